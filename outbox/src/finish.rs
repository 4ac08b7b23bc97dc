//! Records how a run ended. Only the latest claim of a job may do so.

use std::collections::HashSet;
use std::time::Duration;

use foundation::{Result, Time};
use serde_json::Value;
use sqlx::{PgExecutor, PgPool};

use crate::{Claimed, JobId, JobState, Outcome, Run, WAKE_CHANNEL, WAKE_WITHIN, Wait, interval};

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Verdict {
    Succeeded,
    Retrying,
    Parked,
    /// The lease ran out and another run has the job, so this one's writes were rolled back.
    Superseded,
}

/// What a run that went well leaves on its row.
#[derive(Default, PartialEq)]
pub(crate) struct Ending {
    pub result: Option<Value>,
    pub again_at: Option<Time>,
    pub waits_for: Option<Wait>,
}

pub(crate) async fn finish(db: &PgPool, run: Run, outcome: Outcome) -> Result<Verdict> {
    let still_ours = match outcome.tx {
        None => record_ends(db, &[run], outcome.ending).await? == 1,
        Some(mut tx) => {
            let still_ours = record_ends(&mut *tx, &[run], outcome.ending).await? == 1;
            if still_ours {
                tx.commit().await?;
            }
            still_ours
        }
    };
    Ok(if still_ours { Verdict::Succeeded } else { Verdict::Superseded })
}

/// Returns how many of them still had their job.
pub(crate) async fn record_ends(db: impl PgExecutor<'_>, runs: &[Run], ending: Ending) -> Result<usize> {
    let (ids, numbers): (Vec<JobId>, Vec<i32>) = runs.iter().map(|run| (run.job, run.number)).unzip();
    let ended = sqlx::query!(
        "UPDATE jobs SET
             state = CASE WHEN least(rerun_at, $3) IS NULL THEN 'succeeded' ELSE 'scheduled' END::job_state,
             finished_at = CASE WHEN least(rerun_at, $3) IS NULL THEN (SELECT billing_now()) END,
             attempts = CASE WHEN least(rerun_at, $3) IS NULL THEN attempts ELSE 0 END,
             run_at = coalesce(least(rerun_at, $3), run_at),
             rerun_at = NULL, lease_until = NULL, result = coalesce($4, result), waits_for = $7
         WHERE id = ANY((SELECT $1::text[])::text[]) AND runs = ($2::int[])[array_position($1, id::text)]
           AND state::text = 'running'
         RETURNING CASE WHEN state = 'scheduled' AND run_at < (SELECT billing_now() + $6)
                        THEN pg_notify($5, queue::text)::text END AS woken",
        ids as _,
        &numbers,
        ending.again_at,
        ending.result,
        WAKE_CHANNEL,
        interval(WAKE_WITHIN),
        ending.waits_for as _,
    );
    Ok(ended.fetch_all(db).await?.len())
}

/// Marks runs that wrote nothing as succeeded, and returns those. A job that is locked or was
/// asked for again is left to [`finish`].
pub(crate) async fn finish_plain(db: &PgPool, runs: &[Run]) -> Result<HashSet<Run>> {
    let (ids, numbers): (Vec<JobId>, Vec<i32>) = runs.iter().map(|run| (run.job, run.number)).unzip();
    let finished = sqlx::query_as!(
        Run,
        r#"SELECT id AS "job!: JobId", runs AS "number!" FROM finish_jobs($1, $2)"#,
        ids as _,
        &numbers,
    );
    Ok(finished.fetch_all(db).await?.into_iter().collect())
}

/// Schedules a retry after `pause`. Without a pause, or with no attempts left, parks the job.
pub(crate) async fn fail(db: &PgPool, job: &Claimed, message: &str, pause: Option<Duration>) -> Result<Verdict> {
    let row = sqlx::query!(
        "UPDATE jobs SET
             state = CASE WHEN $4::interval IS NULL OR attempts >= max_attempts THEN 'failed' ELSE 'scheduled' END::job_state,
             finished_at = CASE WHEN $4 IS NULL OR attempts >= max_attempts THEN billing_now() END,
             run_at = coalesce(billing_now() + $4, run_at),
             rerun_at = NULL, lease_until = NULL, waits_for = NULL, errors = with_error(errors, attempts, $3)
         WHERE id = $1 AND runs = $2 AND state::text = 'running'
         RETURNING state, pg_notify($5, queue::text)::text AS woken",
        job.id as _,
        job.runs,
        message.replace('\0', " "),
        pause.map(interval),
        WAKE_CHANNEL,
    )
    .fetch_optional(db)
    .await?;
    Ok(match row.map(|row| row.state) {
        None => Verdict::Superseded,
        Some(JobState::Failed) => Verdict::Parked,
        Some(_) => Verdict::Retrying,
    })
}

/// Deletes up to `batch` jobs that ended over a week ago, and returns whether there may be more.
/// Parked ones stay until an admin deals with them.
pub async fn delete_finished(db: &PgPool, batch: i64) -> Result<bool> {
    let deleted = sqlx::query!(
        "DELETE FROM jobs WHERE id IN (SELECT id FROM jobs
             WHERE state IN ('succeeded', 'canceled') AND finished_at < (SELECT billing_now() - interval '7 days') LIMIT $1)",
        batch,
    );
    Ok(deleted.execute(db).await?.rows_affected() == batch.unsigned_abs())
}
