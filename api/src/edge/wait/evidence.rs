//! An answer to a dispute, until Stripe has taken or refused it.

use billing::disputes::{self, Dispute};
use jobs::actions;
use serde_json::json;

use crate::edge::{ApiError, App, Operation, Result};

pub async fn send(app: &App, operation: &Operation, id: &str, text: Option<&str>, submit: bool) -> Result<Dispute> {
    let read = || disputes::find(&app.db, id);
    let job = actions::disputes::answer(app, operation.id(), &read().await?, text, submit).await?;
    match super::until(app.config.job_wait, read, |dispute| !dispute.awaits_sending()).await? {
        dispute if dispute.awaits_sending() => Err(ApiError::still_running(job)),
        Dispute { refusal: Some(why), status, .. } if status.needs_answer() => {
            Err(ApiError::stripe(format!("Stripe refused the evidence: {why}"), json!({})))
        }
        Dispute { refusal: Some(why), .. } => Err(ApiError::conflict(why)),
        dispute => Ok(dispute),
    }
}
