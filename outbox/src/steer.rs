//! What people do to jobs.

use foundation::{Error, Result, Tx};

use crate::{Job, JobId, JobState, Queue, WAKE_CHANNEL};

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

/// Retries every parked job, or those of one kind, and returns how many there were.
pub async fn retry_parked(tx: &mut Tx, kind: Option<&str>) -> Result<usize> {
    let retried = sqlx::query!(
        "UPDATE jobs SET state = 'scheduled', attempts = 0, run_at = billing_now(), finished_at = NULL
         WHERE id IN (SELECT id FROM jobs WHERE state = 'failed' AND finished_at IS NOT NULL AND kind = coalesce($1, kind)
                      FOR UPDATE SKIP LOCKED)
         RETURNING pg_notify($2, queue::text)::text AS woken",
        kind,
        WAKE_CHANNEL,
    );
    Ok(retried.fetch_all(&mut **tx).await?.len())
}

/// A paused queue keeps its jobs, and those that a worker has already taken go on.
pub async fn set_paused(tx: &mut Tx, queue: Queue, paused: bool) -> Result<()> {
    if queue == Queue::Billing && paused {
        return Err(Error::Conflict("billing cannot be paused: live calls would go without their holds".into()));
    }
    let set = sqlx::query!(
        "WITH paused AS (INSERT INTO paused_queues SELECT $1::job_queue WHERE $2 ON CONFLICT DO NOTHING)
         DELETE FROM paused_queues WHERE queue = $1 AND NOT $2 RETURNING pg_notify($3, queue::text)::text AS woken",
        queue as _,
        paused,
        WAKE_CHANNEL,
    );
    Ok(set.fetch_all(&mut **tx).await.map(drop)?)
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
