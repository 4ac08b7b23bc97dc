//! Reads jobs for the people who wait on them.

use std::time::Duration;

use foundation::{Result, Time};
use serde::Deserialize;
use serde_json::Value;
use sqlx::types::Json;
use sqlx::{PgExecutor, PgPool};

use crate::{Job, JobId, JobState, Queue};

#[derive(Clone, Debug)]
pub struct JobRecord {
    pub id: JobId,
    pub kind: String,
    pub key: String,
    pub queue: Queue,
    pub args: Value,
    pub state: JobState,
    pub run_at: Time,
    pub attempts: i32,
    pub max_attempts: i32,
    pub errors: Json<Vec<AttemptError>>,
    pub result: Option<Value>,
    pub owner: Option<String>,
    pub request_id: Option<String>,
    pub created_at: Time,
    pub finished_at: Option<Time>,
}

impl JobRecord {
    pub fn may_retry(&self) -> bool {
        matches!(self.state, JobState::Failed | JobState::Canceled)
            || (self.state == JobState::Scheduled && self.attempts > 0)
    }
}

#[derive(Clone, Debug, Deserialize)]
pub struct AttemptError {
    pub attempt: i32,
    pub at: Time,
    pub message: String,
}

pub async fn find(db: impl PgExecutor<'_>, id: JobId) -> Result<JobRecord> {
    find_all(db, &[id]).await?.pop().ok_or(JobId::NOT_FOUND)
}

pub(crate) async fn find_all(db: impl PgExecutor<'_>, ids: &[JobId]) -> Result<Vec<JobRecord>> {
    Ok(sqlx::query_as!(
        JobRecord,
        r#"SELECT id, kind, key, queue, args, state, run_at, attempts, max_attempts, errors AS "errors: _", result,
                  owner, request_id, created_at, finished_at
           FROM jobs WHERE id = ANY($1) ORDER BY id DESC"#,
        ids as _,
    )
    .fetch_all(db)
    .await?)
}

/// Whether any job whose key starts with `prefix` has yet to succeed.
pub async fn any_alive(db: impl PgExecutor<'_>, prefix: &str) -> Result<bool> {
    let alive = sqlx::query_scalar!(
        "SELECT 1 FROM jobs WHERE key >= $1 AND key < $1 || chr(1114111) AND state IN ('scheduled', 'running', 'failed') LIMIT 1",
        prefix,
    );
    Ok(alive.fetch_optional(db).await?.is_some())
}

/// Whether a job of this kind has yet to succeed whose arguments contain those of `job`, and whose key is no higher.
pub async fn any_alive_with<J: Job>(db: impl PgExecutor<'_>, job: &J) -> Result<bool> {
    let alive = sqlx::query_scalar!(
        "SELECT 1 FROM jobs WHERE key > $1 || ':' AND key <= $2 AND state IN ('scheduled', 'running', 'failed') AND args @> $3
         ORDER BY key DESC LIMIT 1",
        J::KIND,
        job.key(),
        Json(job) as _,
    );
    Ok(alive.fetch_optional(db).await?.is_some())
}

pub async fn count_alive(db: impl PgExecutor<'_>, prefix: &str) -> Result<i64> {
    let alive = sqlx::query_scalar!(
        r#"SELECT count(*) AS "alive!" FROM jobs
           WHERE key >= $1 AND key < $1 || chr(1114111) AND state IN ('scheduled', 'running', 'failed')"#,
        prefix,
    );
    Ok(alive.fetch_one(db).await?)
}

pub async fn is_alive(db: impl PgExecutor<'_>, key: &str) -> Result<bool> {
    let alive =
        sqlx::query_scalar!("SELECT 1 FROM jobs WHERE key = $1 AND state IN ('scheduled', 'running', 'failed')", key);
    Ok(alive.fetch_optional(db).await?.is_some())
}

/// When the job with this key, if it has yet to succeed, is or was due.
pub async fn due_at(db: impl PgExecutor<'_>, key: &str) -> Result<Option<Time>> {
    let due = sqlx::query_scalar!(
        "SELECT run_at FROM jobs WHERE key = $1 AND state IN ('scheduled', 'running', 'failed')",
        key
    );
    Ok(due.fetch_optional(db).await?)
}

/// The lowest subject among the jobs of this kind that have yet to succeed.
pub async fn first_subject(db: impl PgExecutor<'_>, kind: &str) -> Result<Option<String>> {
    let first = sqlx::query_scalar!(
        "SELECT substr(min(key), length($1) + 2) FROM jobs
         WHERE key > $1 || ':' AND key < $1 || ';' AND state IN ('scheduled', 'running', 'failed')",
        kind,
    );
    Ok(first.fetch_one(db).await?)
}

/// The subjects of jobs of this kind that are waiting or running.
pub async fn subjects_under_way(db: impl PgExecutor<'_>, kind: &str, most: i64) -> Result<Vec<String>> {
    let subjects = sqlx::query_scalar!(
        r#"SELECT substr(key, length($1) + 2) AS "subject!" FROM jobs
           WHERE key > $1 || ':' AND key < $1 || ';' AND state IN ('scheduled', 'running') LIMIT $2"#,
        kind,
        most,
    );
    Ok(subjects.fetch_all(db).await?)
}

/// The first cancelled jobs of these kinds whose ids follow `after`.
pub async fn canceled(db: &PgPool, kinds: &[&str], after: &str, most: i64) -> Result<Vec<JobRecord>> {
    let ids = sqlx::query_scalar!(
        "SELECT id FROM jobs WHERE state = 'canceled' AND kind = ANY($1) AND id > $2 ORDER BY id LIMIT $3",
        kinds as _,
        after,
        most,
    );
    find_all(db, &ids.fetch_all(db).await?).await
}

pub async fn is_parked(db: impl PgExecutor<'_>, key: &str) -> Result<bool> {
    let parked = sqlx::query_scalar!("SELECT 1 FROM jobs WHERE key = $1 AND state = 'failed'", key);
    Ok(parked.fetch_optional(db).await?.is_some())
}

pub struct QueueState {
    pub queue: Queue,
    /// Jobs that are due and not started.
    pub due: i64,
    pub lateness: Duration,
    pub parked: i64,
    pub is_paused: bool,
}

pub async fn queues(db: &PgPool) -> Result<Vec<QueueState>> {
    let rows = sqlx::query!(
        r#"WITH due AS (SELECT queue, run_at FROM jobs WHERE state = 'scheduled' AND lease_until IS NULL AND run_at <= (SELECT billing_now())
                        UNION ALL SELECT queue, run_at FROM jobs WHERE state = 'scheduled' AND lease_until IS NOT NULL)
           SELECT name AS "queue!", count(run_at) AS "due!", min(run_at) AS oldest, billing_now() AS "now!",
                  (SELECT count(*) FROM jobs WHERE state = 'failed' AND finished_at IS NOT NULL AND queue = name) AS "parked!",
                  EXISTS (SELECT FROM paused_queues WHERE queue = name) AS "is_paused!"
           FROM unnest(enum_range(NULL::job_queue)) AS name LEFT JOIN due ON queue = name GROUP BY name ORDER BY name"#
    );
    let states = rows.fetch_all(db).await?.into_iter().map(|row| QueueState {
        lateness: row.oldest.and_then(|oldest| (row.now - oldest).to_std().ok()).unwrap_or_default(),
        queue: row.queue,
        due: row.due,
        parked: row.parked,
        is_paused: row.is_paused,
    });
    Ok(states.collect())
}
