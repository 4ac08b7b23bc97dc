//! Reads jobs for the people who wait on them.

use billing::{Result, Time};
use serde::Deserialize;
use serde_json::Value;
use sqlx::PgExecutor;
use sqlx::types::Json;

use super::JobState;
use crate::{JobId, Queue};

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

#[derive(Clone, Debug, Deserialize)]
pub struct AttemptError {
    pub attempt: i32,
    pub at: Time,
    pub message: String,
}

pub async fn find(db: impl PgExecutor<'_>, id: JobId) -> Result<JobRecord> {
    sqlx::query_as!(
        JobRecord,
        r#"SELECT id, kind, key, queue, args, state, run_at, attempts, max_attempts, errors AS "errors: _", result,
                  owner, request_id, created_at, finished_at
           FROM jobs WHERE id = $1"#,
        id as _,
    )
    .fetch_optional(db)
    .await?
    .ok_or(JobId::NOT_FOUND)
}

/// Whether any job whose key starts with `prefix` has yet to succeed.
pub(crate) async fn any_alive(db: impl PgExecutor<'_>, prefix: &str) -> Result<bool> {
    let alive = sqlx::query_scalar!(
        "SELECT 1 FROM jobs WHERE key >= $1 AND key < $1 || chr(1114111) AND state IN ('scheduled', 'running', 'failed') LIMIT 1",
        prefix,
    );
    Ok(alive.fetch_optional(db).await?.is_some())
}
