//! Runs a claimed job, and records how it went.

use std::panic::AssertUnwindSafe;

use anyhow::{Context as _, anyhow};
use futures::FutureExt;

use crate::finish::fail;
use crate::{Claimed, Desk, Kind, NotBefore, Origin, Park, Result, Retry, Verdict, Workload};

/// If even its failure cannot be recorded, its lease runs out and it runs again.
pub async fn perform<W: Workload>(workload: &W, desk: &Desk, job: &Claimed) -> Result<Verdict> {
    let origin = Origin { request_id: job.request_id.clone(), owner: None };
    let error = match origin.scope(attempt(workload, desk, job)).await {
        Ok(verdict) => return Ok(verdict),
        Err(error) => error,
    };
    tracing::warn!(error = format!("{error:#}"), "attempt failed");
    let pause = Kind::<W>::named(&job.kind).map_or(Retry::MONEY, |kind| kind.retry).pause(job.attempts);
    let pause = error.downcast_ref().map_or(pause, |NotBefore(asked)| pause.max(*asked));
    fail(workload.db(), job, &format!("{error:#}"), (!error.is::<Park>()).then_some(pause)).await
}

async fn attempt<W: Workload>(workload: &W, desk: &Desk, job: &Claimed) -> anyhow::Result<Verdict> {
    // Worth retrying: during a deployment a newer worker may know it.
    let kind = Kind::<W>::named(&job.kind).with_context(|| format!("this worker knows no job of kind {}", job.kind))?;
    if job.is_in_doubt
        && !kind.runs_in_doubt
        && let Some(waiting) = workload.wait().await?
    {
        return Ok(desk.finish(job, waiting).await?);
    }
    let run = AssertUnwindSafe(job.run().scope(kind.name, (kind.run)(job.args.clone(), workload))).catch_unwind();
    let outcome = tokio::time::timeout(job.queue.timeout(), run)
        .await
        .map_err(|_| anyhow!("timed out after {:?}", job.queue.timeout()))?
        .map_err(|_| anyhow!("panicked; the worker's log has the message"))??;
    Ok(desk.finish(job, outcome).await?)
}
