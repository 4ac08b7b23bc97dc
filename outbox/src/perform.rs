//! Runs a claimed job, and records how it went. The worker puts its timeout and its panic guard between the two.

use anyhow::Context as _;

use crate::finish::fail;
use crate::{Claim, Claimed, JobStore, Kind, NotBefore, Origin, Outcome, Park, Result, Retry, Verdict, Workload};

pub async fn attempt<W: Workload>(workload: &W, job: &Claimed, claim: &Claim) -> anyhow::Result<Outcome> {
    // Worth retrying: during a deployment a newer worker may know it.
    let kind = Kind::<W>::named(&job.kind).with_context(|| format!("this worker knows no job of kind {}", job.kind))?;
    let run = async {
        if job.is_in_doubt
            && !kind.runs_in_doubt
            && let Some(waiting) = workload.wait().await?
        {
            return Ok(waiting);
        }
        (kind.run)(job.args.clone(), workload, claim).await
    };
    Origin { request_id: job.request_id.clone(), owner: None }.scope(run).await
}

/// Commits the outcome of an attempt, or else schedules the retry. If neither can be written, the job's lease runs out
/// and it runs again.
pub async fn record<W: Workload>(
    workload: &W,
    store: &JobStore,
    job: &Claimed,
    attempt: anyhow::Result<Outcome>,
) -> Result<Verdict> {
    let error = match attempt {
        Ok(outcome) => match store.finish(job, outcome).await {
            Ok(verdict) => return Ok(verdict),
            Err(error) => error.into(),
        },
        Err(error) => error,
    };
    tracing::warn!(error = format!("{error:#}"), "attempt failed");
    let pause = Kind::<W>::named(&job.kind).map_or(Retry::MONEY, |kind| kind.retry).pause(job.attempts);
    let pause = error.downcast_ref().map_or(pause, |NotBefore(asked)| pause.max(*asked));
    fail(workload.db(), job, &format!("{error:#}"), (!error.is::<Park>()).then_some(pause)).await
}
