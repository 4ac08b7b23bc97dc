use billing::disputes::Dispute;
use billing::{Result, Ulid};

use crate::disputes::SendEvidence;
use crate::{Context, Job, JobId};

/// Saves a draft at Stripe, or submits the evidence.
pub async fn answer(
    context: &Context,
    asked_in: Ulid,
    dispute: &Dispute,
    text: Option<&str>,
    submit: bool,
) -> Result<JobId> {
    let mut tx = context.db.begin().await?;
    dispute.answer(&mut tx, asked_in, text, submit).await?;
    let job = SendEvidence { dispute: dispute.id }.enqueue(&mut tx).await?;
    tx.commit().await?;
    Ok(job)
}
