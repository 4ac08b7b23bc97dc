//! What a person can ask for. Each action checks, writes and enqueues in one transaction.
//!
//! A route, a console page and a command are spellings of these, and hold no rule of their own.
//! An action that makes something takes its id from the caller, so asking again makes no second.

pub mod accounts;
pub mod calls;
pub mod cards;
pub mod checkout;
pub mod disputes;
pub mod fraud;
pub mod heartbeats;
pub mod offers;
pub mod payouts;
pub mod queue;
pub mod recovery;
pub mod refunds;

use billing::Result;

use crate::{Context, Job, JobId};

/// For a request that is a job and nothing else.
pub async fn enqueue(context: &Context, job: &impl Job) -> Result<JobId> {
    let mut tx = context.db.begin().await?;
    let id = job.enqueue(&mut tx).await?;
    tx.commit().await?;
    Ok(id)
}

/// The same for a file. A job that is making it is joined, and a parked one is replaced.
pub async fn join(context: &Context, job: &impl Job) -> Result<JobId> {
    let mut tx = context.db.begin().await?;
    let id = outbox::join_or_enqueue(&mut tx, job).await?;
    tx.commit().await?;
    Ok(id)
}
