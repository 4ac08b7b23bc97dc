//! A refund, until Stripe has accepted or refused it.

use billing::reversals::{self, Reversal, ReversalStatus};
use billing::{PaymentId, ReversalId};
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
