//! Names of earlier releases.
#![allow(deprecated)]

use std::panic::AssertUnwindSafe;

use anyhow::{Context as _, anyhow};
use foundation::{Result, Tx};
use futures::FutureExt;
use sqlx::PgPool;

use crate::{Claim, Claimed, Job, JobId, JobOrigin, JobStore, Kind, NewJob, Outcome, Run, Verdict, Workload};

#[deprecated(note = "use `JobOrigin`")]
pub type Cause = JobOrigin;

#[deprecated(note = "use `JobStore`")]
pub type Desk = JobStore;

#[deprecated(note = "use `attempt` and `record`, with a timeout and a panic guard around the first")]
pub async fn perform<W: Workload>(workload: &W, store: &JobStore, job: &Claimed) -> Result<Verdict> {
    let claim = Claim::new(job, ());
    let guarded = AssertUnwindSafe(crate::attempt(workload, job, &claim)).catch_unwind();
    let attempt = match tokio::time::timeout(job.queue.timeout(), guarded).await {
        Ok(Ok(attempt)) => attempt,
        Ok(Err(_)) => Err(anyhow!("panicked; the worker's log has the message")),
        Err(_) => Err(anyhow!("timed out after {:?}", job.queue.timeout())),
    };
    crate::record(workload, store, job, attempt).await
}

#[deprecated(note = "use `renewed`")]
pub async fn renew(db: &PgPool, runs: &[(JobId, i32)]) -> Result<()> {
    crate::renewed(db, runs).await.map(drop)
}

#[deprecated(note = "put the work in a function, and call that")]
pub async fn run_now<W: Workload>(workload: &W, job: &NewJob) -> anyhow::Result<()> {
    let (name, args) = job.kind_and_args();
    let kind = Kind::<W>::named(name).context("the job is not registered")?;
    Ok((kind.run)(args, workload, &Claim::default()).await?.save().await?)
}

#[deprecated(note = "use `Outcome::waiting_for` and `Wait::end`")]
pub async fn wake_waiting(tx: &mut Tx, result: &str) -> Result<()> {
    let woken = sqlx::query!(
        "UPDATE jobs SET run_at = least(run_at, billing_now()), result = NULL
         WHERE id IN (SELECT id FROM jobs WHERE state = 'scheduled' AND lease_until IS NULL AND result = to_jsonb($1::text)
                      FOR UPDATE SKIP LOCKED)
         RETURNING pg_notify($2, queue::text)::text AS woken",
        result,
        crate::WAKE_CHANNEL,
    );
    Ok(woken.fetch_all(&mut **tx).await.map(drop)?)
}

#[deprecated(note = "give the slot to `Claim::new`")]
pub async fn occupying<T>(_slot: impl Send + 'static, work: impl Future<Output = T>) -> T {
    work.await
}

/// The job keeps its slot until it ends.
#[deprecated(note = "use `Claim::release_slot`")]
pub fn step_aside() {}

/// The job keeps its slot until it ends.
#[deprecated(note = "use `Claim::trade_slot`")]
pub fn step_aside_to(_place: impl Send + 'static) {}

impl Run {
    /// Always `None`, with which a job is finished after its shared commit and not within it.
    #[deprecated(note = "use `Claim::run` in `Job::run_claimed`")]
    #[allow(clippy::extra_unused_type_parameters)]
    pub fn of<J: Job>() -> Option<Self> {
        None
    }
}

impl Outcome {
    #[deprecated(note = "put the work in a function that returns its transaction, and commit that")]
    pub async fn save(self) -> Result<()> {
        if let Some(tx) = self.tx {
            tx.commit().await?;
        }
        Ok(())
    }
}

impl NewJob {
    #[deprecated(note = "keep the job itself")]
    pub fn kind_and_args(&self) -> (&'static str, serde_json::Value) {
        (self.kind, self.args.clone())
    }
}
