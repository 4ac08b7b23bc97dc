//! One claim of a job, and a transaction that the runs of several jobs share.

use foundation::{Error, Result, Tx};
use sqlx::PgPool;

use crate::finish::record_ends;
use crate::{Claimed, Job, JobId, Outcome};

/// It waits only briefly for a lock, and then each of its jobs goes alone. Its statements look rows up by
/// their keys, so one plan serves batches of every size, and none that was made for a small table scans it.
const BEGIN_SHARED: &str = "BEGIN; SET LOCAL lock_timeout = '100ms'; SET LOCAL plan_cache_mode = force_generic_plan;
    SET LOCAL enable_seqscan = off; SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off";

tokio::task_local! {
    static CURRENT: (&'static str, Run);
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Run {
    pub(crate) job: JobId,
    pub(crate) number: i32,
}

impl Claimed {
    pub(crate) fn run(&self) -> Run {
        Run { job: self.id, number: self.runs }
    }
}

impl Run {
    /// The run that this task is, unless `J` is only being run as a step of another job.
    pub fn of<J: Job>() -> Option<Self> {
        CURRENT.try_with(|current| *current).ok().filter(|(kind, _)| *kind == J::KIND).map(|(_, run)| run)
    }

    pub(crate) async fn scope<T>(self, kind: &'static str, work: impl Future<Output = T>) -> T {
        CURRENT.scope((kind, self), work).await
    }
}

impl Outcome {
    /// For a job whose writes were in a shared transaction. Its end was too, if it had a run of its own.
    pub fn shared(run: Option<Run>) -> Self {
        Self { is_recorded: run.is_some(), ..Self::default() }
    }
}

pub async fn begin_shared(db: &PgPool) -> Result<Tx> {
    Ok(db.begin_with(BEGIN_SHARED).await?)
}

/// Commits together with the ends of `runs`, unless any of them has lost its job.
pub async fn commit_shared(mut tx: Tx, runs: &[Run]) -> Result<()> {
    if !runs.is_empty() && record_ends(&mut *tx, runs, None, None).await? < runs.len() {
        return Err(Error::Conflict("another run has taken one of its jobs".into()));
    }
    Ok(tx.commit().await?)
}
