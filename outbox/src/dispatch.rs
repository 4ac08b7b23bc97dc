//! Moves jobs from the table to a worker, and back if that worker or Redis loses them.
//!
//! Statements that touch many rows skip locked ones, so they can never deadlock with a job.

use std::time::Duration;

use foundation::{Result, Time};
use serde_json::Value;
use sqlx::PgPool;

use crate::{JobId, LEASE, Queue, interval};

/// A job that this worker alone may finish.
#[derive(Clone, Debug)]
pub struct Claimed {
    pub id: JobId,
    pub kind: String,
    pub queue: Queue,
    pub args: Value,
    pub runs: i32,
    pub attempts: i32,
    pub request_id: Option<String>,
    pub trace: Option<String>,
    pub run_at: Time,
    pub claimed_at: Time,
    /// Whether the database may have lost commits when this was claimed.
    pub is_in_doubt: bool,
}

/// Leases due jobs to Redis, the longest due first. It does not wait for the disk: a job whose lease
/// a crash has undone is only dispatched twice.
pub async fn take_due(db: &PgPool, queue: Queue, most: i64) -> Result<Vec<JobId>> {
    let mut taken = sqlx::query!(
        r#"SELECT id AS "id!: JobId", run_at AS "run_at!" FROM lease_jobs($1, $2, $3), set_config('synchronous_commit', 'off', true)"#,
        queue as _,
        most,
        interval(LEASE),
    )
    .fetch_all(db)
    .await?;
    taken.sort_by_key(|job| (job.run_at, job.id));
    Ok(taken.into_iter().map(|job| job.id).collect())
}

/// How long until the queue's next job is due, if it has one and the clock is running.
pub async fn time_to_next(db: &PgPool, queue: Queue) -> Result<Option<Duration>> {
    let next = sqlx::query!(
        r#"SELECT (SELECT run_at FROM jobs WHERE queue = $1 AND state = 'scheduled' AND lease_until IS NULL
                   ORDER BY run_at LIMIT 1) AS due,
                  billing_now() AS "now!", frozen_at,
                  EXISTS (SELECT FROM paused_queues WHERE queue = $1) AS "is_paused!" FROM clock"#,
        queue as _,
    )
    .fetch_one(db)
    .await?;
    let wait = next.due.filter(|_| !next.is_paused).map(|due| (due - next.now).to_std().unwrap_or_default());
    Ok(wait.filter(|wait| wait.is_zero() || next.frozen_at.is_none()))
}

/// Claims those of `ids` that are still due. However often Redis delivers an id, one claim wins.
/// Of several, locked ones are skipped. A single one is waited for.
pub(crate) async fn claim(db: &PgPool, ids: &[JobId]) -> Result<Vec<Claimed>> {
    Ok(sqlx::query_as!(
        Claimed,
        r#"SELECT id AS "id!: JobId", kind AS "kind!", queue AS "queue!: Queue", args AS "args!", runs AS "runs!",
                  attempts AS "attempts!", request_id, trace, run_at AS "run_at!", (SELECT billing_now()) AS "claimed_at!",
                  NOT (SELECT is_caught_up()) AS "is_in_doubt!"
           FROM claim_jobs($1, $2)"#,
        ids as _,
        interval(LEASE),
    )
    .fetch_all(db)
    .await?)
}

/// Extends the leases of runs that are still under way, and returns those runs.
pub async fn renewed(db: &PgPool, runs: &[(JobId, i32)]) -> Result<Vec<(JobId, i32)>> {
    let (ids, runs): (Vec<JobId>, Vec<i32>) = runs.iter().copied().unzip();
    let renewed = sqlx::query!(
        "UPDATE jobs SET lease_until = statement_timestamp() + $3
         WHERE id IN (SELECT id FROM jobs JOIN unnest($1::text[], $2::int[]) AS mine (id, runs) USING (id, runs)
                      WHERE state::text = 'running' FOR UPDATE OF jobs SKIP LOCKED)
         RETURNING id, runs",
        ids as _,
        &runs,
        interval(LEASE),
    );
    Ok(renewed.fetch_all(db).await?.into_iter().map(|run| (run.id, run.runs)).collect())
}

/// Frees jobs whose lease ran out. A lost run counts as an attempt, so a job that kills every
/// worker it meets is parked in the end.
pub async fn recover(db: &PgPool) -> Result<u64> {
    let recovered = sqlx::query!(
        "UPDATE jobs SET
             lease_until = NULL,
             state = CASE WHEN attempts >= max_attempts THEN 'failed' ELSE 'scheduled' END::job_state,
             finished_at = CASE WHEN attempts >= max_attempts THEN billing_now() END,
             errors = CASE WHEN state = 'running' THEN with_error(errors, attempts, 'its worker went silent') ELSE errors END
         WHERE id = ANY((SELECT lapsed_jobs(5000))::text[])"
    )
    .execute(db)
    .await?;
    Ok(recovered.rows_affected())
}

/// Makes a queue's dispatched jobs due for dispatch again, because Redis may have lost them.
pub async fn forget_dispatches(db: &PgPool, queue: Queue) -> Result<()> {
    sqlx::query!(
        "UPDATE jobs SET lease_until = NULL
         WHERE id = ANY(ARRAY(SELECT id FROM jobs WHERE queue = $1 AND state = 'scheduled' AND lease_until IS NOT NULL
                              FOR UPDATE SKIP LOCKED))",
        queue as _,
    )
    .execute(db)
    .await?;
    Ok(())
}
