//! What people do to jobs.

use foundation::{Error, Result, Tx};

use crate::{Job, JobId, JobState, WAKE_CHANNEL};

/// Like enqueuing, but a running job is not asked to run once more, and a parked one is replaced.
pub async fn join_or_enqueue(tx: &mut Tx, job: &impl Job) -> Result<JobId> {
    let alive = sqlx::query!(
        "SELECT id, state FROM jobs WHERE key = $1 AND state IN ('scheduled', 'running', 'failed')",
        job.key()
    );
    match alive.fetch_optional(&mut **tx).await? {
        Some(parked) if parked.state == JobState::Failed => cancel(tx, parked.id).await?,
        Some(alive) => return Ok(alive.id),
        None => {}
    }
    job.enqueue(tx).await
}

/// Runs a parked, cancelled or backing-off job now, with all its attempts.
pub async fn retry(tx: &mut Tx, id: JobId) -> Result<()> {
    let retried = sqlx::query!(
        "UPDATE jobs SET state = 'scheduled', attempts = 0, run_at = billing_now(), finished_at = NULL
         WHERE id = $1 AND (state IN ('failed', 'canceled') OR (state = 'scheduled' AND attempts > 0))
         RETURNING pg_notify($2, queue::text)::text AS woken",
        id as _,
        WAKE_CHANNEL,
    );
    match retried.fetch_optional(&mut **tx).await {
        Ok(Some(_)) => Ok(()),
        Ok(None) => refuse(tx, id, "only a job that has failed or was canceled can be retried").await,
        Err(sqlx::Error::Database(error)) if error.is_unique_violation() => {
            Err(Error::Conflict("a newer job is doing the same work".into()))
        }
        Err(error) => Err(error.into()),
    }
}

pub async fn cancel(tx: &mut Tx, id: JobId) -> Result<()> {
    let canceled = sqlx::query!(
        "UPDATE jobs SET state = 'canceled', lease_until = NULL, finished_at = billing_now()
         WHERE id = $1 AND state IN ('scheduled', 'failed', 'canceled')",
        id as _,
    );
    match canceled.execute(&mut **tx).await?.rows_affected() {
        0 => refuse(tx, id, "a job that is running or done cannot be canceled").await,
        _ => Ok(()),
    }
}

async fn refuse(tx: &mut Tx, id: JobId, why: &str) -> Result<()> {
    crate::find(&mut **tx, id).await?;
    Err(Error::Conflict(why.into()))
}
