//! A transaction in which several jobs write their outcomes and finish.

use foundation::{Error, Result, Tx};
use sqlx::PgPool;

use crate::finish::{Ending, record_ends};
use crate::{Outcome, Run};

/// The lock timeout keeps one job from delaying the others. The statements look rows up by their keys, so one plan
/// serves batches of every size. The other settings keep a plan that was made for a small table from scanning it.
const BEGIN_SHARED: &str = "BEGIN; SET LOCAL lock_timeout = '100ms'; SET LOCAL plan_cache_mode = force_generic_plan;
    SET LOCAL enable_seqscan = off; SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off";

impl Outcome {
    /// For a job whose `run` was given to [`commit_shared`], which has finished it.
    pub fn shared(run: Option<Run>) -> Self {
        Self { is_recorded: run.is_some(), ..Self::default() }
    }
}

pub async fn begin_shared(db: &PgPool) -> Result<Tx> {
    Ok(db.begin_with(BEGIN_SHARED).await?)
}

/// Finishes `runs` and commits. Fails if a later run has claimed any of their jobs.
pub async fn commit_shared(mut tx: Tx, runs: &[Run]) -> Result<()> {
    if !runs.is_empty() && record_ends(&mut *tx, runs, Ending::default()).await? < runs.len() {
        return Err(Error::Conflict("another run has taken one of its jobs".into()));
    }
    Ok(tx.commit().await?)
}
