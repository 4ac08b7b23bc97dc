//! A worker's side of the `jobs` table: it claims jobs there, and finishes them.

use std::collections::HashMap;

use foundation::{Batcher, Result};
use sqlx::PgPool;

use crate::dispatch::claim;
use crate::finish::{Ending, finish, finish_plain};
use crate::{Claimed, JobId, Outcome, Run, Verdict};

const BATCH_SIZE_MAX: usize = 256;

/// Claims and completes jobs in batches, so that under load many share one statement and one commit.
pub struct JobStore {
    db: PgPool,
    claims: Batcher<JobId, Claimed>,
    completions: Batcher<Run, ()>,
}

impl JobStore {
    pub fn new(db: PgPool) -> Self {
        Self {
            claims: Batcher::start(BATCH_SIZE_MAX, &db, claim_all),
            completions: Batcher::start(BATCH_SIZE_MAX, &db, complete_all),
            db,
        }
    }

    /// A job that its batch skipped may only have been locked, so it is tried once more by itself.
    pub async fn claim(&self, id: JobId) -> Result<Option<Claimed>> {
        match self.claims.submit(id).await {
            Some(job) => Ok(Some(job)),
            None => Ok(claim(&self.db, &[id]).await?.pop()),
        }
    }

    pub(crate) async fn finish(&self, job: &Claimed, outcome: Outcome) -> Result<Verdict> {
        let is_plain = outcome.tx.is_none() && outcome.ending == Ending::default();
        if outcome.is_recorded || (is_plain && self.completions.submit(job.run()).await.is_some()) {
            return Ok(Verdict::Succeeded);
        }
        finish(&self.db, job.run(), outcome).await
    }
}

async fn claim_all(db: PgPool, ids: Vec<JobId>) -> Result<Vec<Option<Claimed>>> {
    let mut claimed: HashMap<_, _> = claim(&db, &ids).await?.into_iter().map(|job| (job.id, job)).collect();
    Ok(ids.iter().map(|id| claimed.remove(id)).collect())
}

async fn complete_all(db: PgPool, runs: Vec<Run>) -> Result<Vec<Option<()>>> {
    let finished = finish_plain(&db, &runs).await?;
    Ok(runs.iter().map(|run| finished.contains(run).then_some(())).collect())
}
