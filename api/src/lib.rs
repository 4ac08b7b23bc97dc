//! The HTTP API: authenticate, validate, write a row, enqueue, answer.
//!
//! It moves no money. It calls Stripe only for secrets that go straight to a browser, and to
//! check that something a request names exists.

// A route takes one argument for each of its query parameters.
#![allow(clippy::too_many_arguments)]

mod console;
mod edge;
mod routes;
mod wire;

use std::sync::Arc;
use std::time::Duration;

use gateway::{RedisLink, Stripe};
use poem::listener::TcpAcceptor;
use poem::middleware::CatchPanic;
use poem::{EndpointExt, Route, Server};
use poem_openapi::Tags;
use sqlx::PgPool;
use tokio::net::TcpListener;

pub use console::session::open as open_console_session;
pub use edge::auth;
pub use edge::config::{Config, Limits};
pub use routes::metrics;
pub use routes::spec::document as openapi;

use crate::edge::auth::Tokens;
use crate::edge::error::ApiError;
use crate::routes::{
    accounts, admin_jobs, calls, cards, documents, earnings, events, health, history, job_status, payouts, purchases,
    sales, spec, stripe_webhook, webhook_endpoints,
};

const IDLE_TIMEOUT: Duration = Duration::from_secs(75);

/// What routes work with.
pub(crate) struct App {
    config: Config,
    db: PgPool,
    redis: RedisLink,
    stripe: Stripe,
    tokens: Tokens,
    targets: jobs::events::Targets,
    storage: jobs::documents::Storage,
    payout_rules: billing::payouts::PayoutRules,
}

type State<'a> = poem::web::Data<&'a Arc<App>>;

/// Nested, because poem-openapi takes tuples of up to 16.
macro_rules! route_groups {
    ($([$($group:path),*],)*) => {
        type Routes = ($(($($group,)*),)*);

        fn routes() -> Routes {
            ($(($($group,)*),)*)
        }
    };
}

route_groups! {
    [cards::CardRoutes, calls::CallRoutes],
    [history::HistoryRoutes, earnings::EarningsRoutes, accounts::AccountRoutes],
    [payouts::BankRoutes, payouts::HostPayoutRoutes, payouts::AdminPayoutRoutes, payouts::PayoutStopRoutes],
    [purchases::CatalogRoutes, purchases::CheckoutRoutes, purchases::OfferRoutes, purchases::RefundRoutes],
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
}

/// Serves until `stop`, then gives the requests under way time to finish.
pub async fn serve(
    config: Config,
    context: jobs::Context,
    redis: RedisLink,
    listener: TcpListener,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let grace = config.shutdown_grace;
    metrics::start_counting();
    let tokens = Tokens::new(config.jwt.clone())?;
    let app = Arc::new(App {
        config,
        db: context.db,
        redis,
        stripe: context.stripe,
        tokens,
        payout_rules: context.payout_rules,
        storage: context.storage,
        targets: context.targets,
    });

    let outside_spec = Route::new()
        .at("/files/*path", poem::get(documents::download))
        .at("/metrics", poem::get(metrics::scrape))
        .nest("/admin", console::routes());
    let routes = spec::mount(outside_spec).data(app.clone()).with(CatchPanic::new().with_handler(panicked));
    let endpoint = edge::Edge::new(app, routes).boxed();
    tracing::info!(address = %listener.local_addr()?, "API listening");
    let server = Server::new_with_acceptor(TcpAcceptor::from_tokio(listener)?).idle_timeout(IDLE_TIMEOUT);
    Ok(server.run_with_graceful_shutdown(endpoint, stop, Some(grace)).await?)
}

fn panicked(_: Box<dyn std::any::Any + Send>) -> ApiError {
    ApiError::internal("a handler panicked")
}
