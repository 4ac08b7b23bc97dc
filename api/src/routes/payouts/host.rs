//! What an earner asks for and sees.

use billing::payouts::{self, PayoutStatus, Request};
use billing::{Filter, Page, earnings};
use poem::web::Data;
use poem_openapi::param::Query;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use super::wire::{PayOut, Payout, PayoutPage};
use crate::edge::auth::{Anyone, ForHost, Host};
use crate::edge::{Body, ListQuery, Operation, Paging, Result, State, wait};
use crate::routes::Tag;
use crate::wire::{Account, Amount, Created, CurrencyCode, created};

#[derive(Object)]
struct NewPayout {
    /// In major units.
    amount: Amount,
    currency: Option<CurrencyCode>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PayoutOverview {
    /// The newest, up to the largest page.
    payouts: Vec<PayOut>,
    /// Unpaid earnings, never below 0.
    open_tracking_sum: i64,
    minimum_payout_amount: i64,
    advance_outstanding: i64,
    currency: String,
}

pub struct HostPayoutRoutes;

#[OpenApi(tag = "Tag::Payouts")]
impl HostPayoutRoutes {
    /// Ask for a payout
    ///
    /// For a host. The balance is debited at once, and restored if the payout fails.
    #[oai(path = "/v1/payments/payout", method = "post", operation_id = "requestPayout")]
    async fn request(
        &self,
        caller: Host,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewPayout>,
    ) -> Result<Created<Payout>> {
        let amount = payouts::payable("amount", body.0.amount.money("amount", CurrencyCode::or_usd(body.0.currency))?)?;
        let started = wait::payout::start(&app, operation.id(), &caller.account, Request::Part(amount)).await??;
        if let Some(refusal) = started.refusal() {
            return Err(refusal);
        }
        // Frontends expect `pending` here, however far the pipeline has got by now.
        let mut payout = Payout::from(started.payout);
        (payout.status, payout.failure_code) = (PayoutStatus::Pending.into(), None);
        Ok(created(payout))
    }

    /// List a host's payouts, newest first
    #[oai(path = "/v1/payments/payouts", method = "get", operation_id = "listPayouts")]
    async fn list(
        &self,
        ForHost(caller): ForHost,
        app: State<'_>,
        Paging(page): Paging,
        query: ListQuery<PayoutStatus>,
    ) -> Result<Json<PayoutPage>> {
        let filter = query.filter(&caller)?;
        Ok(PayoutPage::new(page, filter.page::<payouts::Payout>(&app.db, page).await?))
    }

    /// Get an account's payouts and unpaid earnings, in minor units
    #[oai(path = "/api/payments/payout-status", method = "get", operation_id = "getPayoutStatus")]
    async fn overview(
        &self,
        caller: Anyone,
        app: State<'_>,
        #[oai(name = "accountId")] account: Query<Option<Account>>,
        currency: Query<Option<CurrencyCode>>,
    ) -> Result<Json<PayoutOverview>> {
        let (account, currency, rules) = (caller.about(account.0)?, CurrencyCode::or_usd(currency.0), app.payout_rules);
        let pending = earnings::of(&app.db, &account, currency, 0).await?.pending();
        let filter = Filter { currency: Some(currency), ..Filter::all_of(account.clone()) };
        let newest =
            filter.page::<payouts::Payout>(&app.db, Page { limit: app.config.limits.page_rows, offset: 0 }).await?;
        Ok(Json(PayoutOverview {
            payouts: newest.rows.into_iter().map(Into::into).collect(),
            open_tracking_sum: pending.minor.max(0),
            minimum_payout_amount: rules.threshold(&app.db, &account, currency).await?.minor,
            advance_outstanding: payouts::advance_outstanding(&app.db, &account, pending).await?.minor,
            currency: currency.to_string(),
        }))
    }
}
