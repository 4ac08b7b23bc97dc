//! Payouts that an admin or a scheduler starts.

use billing::Money;
use billing::payouts::{self, Obstacle, PayoutStatus, Request};
use jobs::actions;
use jobs::payouts::{ProcessPayouts, RunReport};
use poem::web::Data;
use poem_openapi::payload::Json;
use poem_openapi::{Enum, Object, OpenApi};

use super::wire::{PayOut, PayoutPage};
use crate::edge::auth::{Admin, Cron};
use crate::edge::{ApiError, Body, ListQuery, Operation, Paging, Result, State, wait};
use crate::routes::Tag;
use crate::wire::{Account, CurrencyCode};

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct NewAdminPayout {
    account_id: Account,
    /// Says what would happen, and changes nothing.
    dry_run: Option<bool>,
    currency: Option<CurrencyCode>,
}

#[derive(Enum)]
#[oai(rename_all = "snake_case")]
enum AdminPayoutStatus {
    Success,
    BelowThreshold,
    Error,
}

#[derive(Object)]
#[oai(rename_all = "camelCase", skip_serializing_if_is_none)]
struct AdminPayout {
    status: AdminPayoutStatus,
    /// In minor units: what was paid, or what is available.
    amount: Option<i64>,
    transfer_id: Option<String>,
    error: Option<String>,
}

impl AdminPayout {
    fn success(amount: Money, transfer_id: Option<String>) -> Self {
        Self { status: AdminPayoutStatus::Success, amount: Some(amount.minor), transfer_id, error: None }
    }

    fn error(error: impl ToString) -> Self {
        Self { status: AdminPayoutStatus::Error, amount: None, transfer_id: None, error: Some(error.to_string()) }
    }

    fn blocked(obstacle: Obstacle) -> Self {
        match obstacle {
            Obstacle::BelowThreshold(available) => {
                Self { status: AdminPayoutStatus::BelowThreshold, ..Self::success(available, None) }
            }
            other => Self::error(other),
        }
    }
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct NewAdvance {
    account_id: Account,
    #[oai(validator(minimum(value = "1"), maximum(value = "999999999999")))]
    amount_cent: i64,
    currency: Option<CurrencyCode>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct Advance {
    pay_out: PayOut,
    stripe_transfer_id: String,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PayoutRunError {
    account_id: String,
    error: String,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PayoutRun {
    /// The run took place. `errors` lists the accounts that Stripe refused.
    success: bool,
    message: String,
    processed_count: i64,
    /// Positive balances that are below their threshold, whose payouts are not enabled, or for which there is no bank.
    skipped_count: i64,
    /// Payouts that wait for the platform's own funds, for up to 7 days.
    waiting_count: i64,
    errors: Vec<PayoutRunError>,
}

pub struct AdminPayoutRoutes;

#[OpenApi(tag = "Tag::Payouts")]
impl AdminPayoutRoutes {
    /// List everyone's payouts, newest first
    ///
    /// For an admin or support.
    #[oai(path = "/v1/admin/payouts", method = "get", operation_id = "listAllPayouts")]
    async fn list(
        &self,
        caller: Admin,
        app: State<'_>,
        Paging(page): Paging,
        query: ListQuery<PayoutStatus>,
    ) -> Result<Json<PayoutPage>> {
        let scope = query.whose.scope(&caller, query.currency, &query.dates)?;
        Ok(PayoutPage::new(page, payouts::list(&app.db, &scope, query.status, page).await?))
    }

    /// Pay an account its whole available balance
    ///
    /// For an admin. The account's threshold applies.
    #[oai(path = "/api/payments/admin/do-payout", method = "post", operation_id = "payOutAccount")]
    async fn pay(
        &self,
        caller: Admin,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewAdminPayout>,
    ) -> Result<Json<AdminPayout>> {
        let (account, request) = (body.0.account_id.0, Request::Whole(CurrencyCode::or_usd(body.0.currency), None));
        if body.0.dry_run == Some(true) {
            let plan = actions::payouts::dry_run(&app, &account, request).await?;
            return Ok(Json(plan.map_or_else(AdminPayout::blocked, |(amount, _)| AdminPayout::success(amount, None))));
        }
        Ok(Json(match wait::payout::decide(&app, &caller, &operation, &account, request).await? {
            Err(obstacle) => AdminPayout::blocked(obstacle),
            Ok(started) => match started.refusal() {
                Some(refusal) => AdminPayout::error(refusal),
                None => AdminPayout::success(started.payout.money(), Some(started.transfer()?)),
            },
        }))
    }

    /// Pay an account ahead of its earnings
    ///
    /// For an admin. The balance may go negative, and later earnings repay it first. After a 503 the same account and
    /// amount answer with that advance, even without a key, for 24 hours or until this caller has had its outcome.
    #[oai(path = "/api/payments/admin/advance-payout", method = "post", operation_id = "advancePayout")]
    async fn advance(
        &self,
        caller: Admin,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewAdvance>,
    ) -> Result<Json<Advance>> {
        let amount =
            payouts::payable("amountCent", Money::new(body.0.amount_cent, CurrencyCode::or_usd(body.0.currency)))?;
        let started =
            wait::payout::decide(&app, &caller, &operation, &body.0.account_id.0, Request::Advance(amount)).await??;
        Ok(Json(Advance { stripe_transfer_id: started.transfer()?, pay_out: started.payout.into() }))
    }

    /// Pay every enabled account that has reached its threshold
    ///
    /// The bearer token is `CRON_SECRET`. Workers also do this by themselves at 14:00 UTC, as `PAYOUT_SCHEDULE` says.
    #[oai(path = "/api/payments/process-payouts", method = "get", operation_id = "processPayouts")]
    async fn process(&self, _caller: Cron, app: State<'_>) -> Result<Json<PayoutRun>> {
        let job = actions::enqueue(&app, &ProcessPayouts::default()).await?;
        let report = wait::until(app.config.job_wait, || jobs::payouts::report(&app.db, job), Option::is_some).await?;
        let RunReport { tally, skipped } = report.ok_or(ApiError::still_running(job))?;
        Ok(Json(PayoutRun {
            success: true,
            message: format!("{} paid, {skipped} skipped, {} refused", tally.transferred, tally.refused.len()),
            processed_count: tally.transferred,
            skipped_count: skipped,
            waiting_count: tally.waiting,
            errors: tally
                .refused
                .into_iter()
                .map(|(account, error)| PayoutRunError { account_id: account.to_string(), error })
                .collect(),
        }))
    }
}
