//! A file or folder per resource. A route authenticates, validates, calls one action and answers.

// A route takes one argument for each of its query parameters.
#![allow(clippy::too_many_arguments)]

mod accounts;
mod admin_jobs;
mod back_office;
mod calls;
mod card_setups;
mod cards;
mod documents;
mod earnings;
mod events;
mod fraud;
mod health;
mod history;
mod job_status;
pub mod metrics;
mod payouts;
mod purchases;
mod sales;
pub mod spec;
mod stripe_webhook;
mod webhook_endpoints;
pub(crate) mod worker;

use poem::Route;
use poem_openapi::Tags;

/// Nested, because poem-openapi takes tuples of up to 16.
macro_rules! route_groups {
    ($([$($group:path),*],)*) => {
        type Routes = ($(($($group),*),)*);

        fn all() -> Routes {
            ($(($($group),*),)*)
        }
    };
}

route_groups! {
    [card_setups::CardSetupRoutes, cards::CardRoutes, calls::CallRoutes],
    [history::HistoryRoutes, earnings::EarningsRoutes, accounts::AccountRoutes],
    [payouts::BankRoutes, payouts::ConnectedAccountRoutes],
    [payouts::HostPayoutRoutes, payouts::AdminPayoutRoutes, payouts::PayoutStopRoutes],
    [purchases::CatalogRoutes, purchases::CheckoutRoutes, purchases::OfferRoutes, purchases::RefundRoutes],
    [back_office::SearchRoutes, back_office::PartialRefundRoutes, back_office::AdjustmentRoutes, back_office::DisputeRoutes],
    [back_office::ReportRoutes, back_office::EarnerRoutes, back_office::QueueRoutes, back_office::RecoveryRoutes],
    [fraud::ReviewRoutes, fraud::BlockRoutes, fraud::SuspensionRoutes],
[documents::ExportRoutes, documents::InvoiceRoutes],
    [sales::SaleRoutes, events::EventRoutes, webhook_endpoints::WebhookEndpointRoutes],
    [job_status::JobRoutes, admin_jobs::AdminJobRoutes, stripe_webhook::StripeWebhookRoutes, health::HealthRoutes],
}

#[derive(Tags)]
enum Tag {
    /// Save a card for later calls.
    Cards,
    /// Calls billed by the minute against rolling card holds.
    Calls,
    /// What an account paid and earned.
    History,
    /// Bank accounts, and paying earners.
    Payouts,
    /// Products, offers in escrow, and refunds.
    Purchases,
    /// The platform's own sales.
    Sales,
    /// Invoices and exports.
    Documents,
    /// What happened, for the platform's backend.
    Events,
    /// Jobs, health checks and Stripe's webhooks.
    Operations,
    /// Support, disputes and the books.
    #[oai(rename = "Back office")]
    BackOffice,
    /// Reviews, blocked cards and suspended accounts.
    Fraud,
}

/// Adds every route, in the spec or outside it.
pub fn mount(route: Route) -> Route {
    spec::mount(route.at("/files/*path", poem::get(documents::download)).at("/metrics", poem::get(metrics::scrape)))
}
