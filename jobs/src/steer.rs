//! Which jobs an admin may start or cancel, and what follows from that.

use serde_json::Value;

use crate::{Context, Job, JobId, documents, payouts, upkeep};

/// Enqueues a job that an admin asks for by name.
pub async fn trigger(tx: &mut billing::Tx, name: &str, args: Value) -> billing::Result<JobId> {
    outbox::trigger::<Context>(tx, name, args).await
}

/// Cancels a job for an admin. Cancelling a payout's Transfer cancels the payout.
pub async fn cancel(tx: &mut billing::Tx, id: JobId) -> billing::Result<()> {
    let job = outbox::find(&mut **tx, id).await?;
    if job.kind == upkeep::Tick::KIND {
        return Err(billing::Error::Conflict("a schedule's tick cannot be canceled".into()));
    }
    if job.kind == documents::IssueInvoices::KIND {
        return Err(billing::Error::Conflict("these invoices are owed; pause the queue documents instead".into()));
    }
    if job.kind == payouts::SendTransfer::KIND
        && let Ok(payouts::SendTransfer { payout }) = serde_json::from_value(job.args)
    {
        payouts::cancel(tx, payout).await?;
    }
    outbox::cancel(tx, id).await
}
