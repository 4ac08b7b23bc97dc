//! A refund, until Stripe has accepted or refused it.

use billing::reversals::parts::{self, Made, Source};
use billing::reversals::{self, Reversal, ReversalStatus};
use billing::{Money, PaymentId, ReversalId};
use jobs::actions;
use serde_json::json;

use crate::edge::auth::Caller;
use crate::edge::{ApiError, App, Ask, Operation, Result};

/// Returns our id for the refund, and Stripe's.
pub async fn in_full(
    app: &App,
    admin: &Caller,
    operation: &Operation,
    payment: PaymentId,
) -> Result<(ReversalId, String)> {
    Ask::new(admin, ("refund", payment)).run(app, operation, |id| once(app, id.into(), payment)).await
}

async fn once(app: &App, id: ReversalId, payment: PaymentId) -> Result<(ReversalId, String)> {
    let (id, job) = actions::refunds::in_full(app, id, payment).await?;
    let read = || reversals::find(&app.db, payment, id);
    match super::until(app.config.job_wait, read, |refund| !refund.awaits_stripe()).await? {
        Reversal { stripe_id: Some(_), status: ReversalStatus::Failed, .. } => Err(ApiError::stripe(
            "Stripe accepted the refund, and then failed it",
            json!({ "stripe_code": "refund_failed" }),
        )),
        Reversal { stripe_id: Some(stripe_id), .. } => Ok((id, stripe_id)),
        Reversal { failure_code: Some(code), .. } => {
            Err(ApiError::stripe(format!("Stripe refused the refund: {code}"), json!({ "stripe_code": code })))
        }
        _ => Err(ApiError::still_running(job)),
    }
}

/// The request for this refund that `admin` has not had the outcome of, and its amount.
pub async fn unfinished(
    app: &App,
    admin: &Caller,
    source: Source,
    amount: Option<Money>,
) -> Result<Option<(billing::Ulid, Money)>> {
    let Some(amount) = amount else { return Ok(None) };
    Ok(ask(admin, source, Some(amount)).unfinished(&app.db).await?.first().map(|id| (*id, amount)))
}

fn ask(admin: &Caller, source: Source, amount: Option<Money>) -> Ask {
    Ask::new(admin, ("refund part", source, amount))
}

/// One refund for each payment that it comes from. Some may have failed, and if all have, that is a 402.
pub async fn in_part(
    app: &App,
    admin: &Caller,
    operation: &Operation,
    (source, amount): (Source, Option<Money>),
    reason: Option<&str>,
) -> Result<Vec<Made>> {
    let is_under_way = |made: &[Made]| made.iter().any(|one| one.status == ReversalStatus::Requested);
    let refund = |id| async move {
        let jobs = actions::refunds::in_part(app, id, source, amount, reason).await?;
        let made =
            super::until(app.config.job_wait, || parts::made_by(&app.db, id), |made| !is_under_way(made)).await?;
        if let Some(job) = jobs.first().filter(|_| is_under_way(&made)) {
            return Err(ApiError::still_running(*job));
        }
        if made.iter().all(|one| one.status == ReversalStatus::Failed) {
            let code = made.first().and_then(|one| one.failure_code.as_deref()).unwrap_or("refund_failed");
            return Err(ApiError::stripe(format!("Stripe refused the refund: {code}"), json!({ "stripe_code": code })));
        }
        Ok(made)
    };
    ask(admin, source, amount).run(app, operation, refund).await
}
