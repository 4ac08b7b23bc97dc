//! A repeat without a key joins the work that its caller was told is unfinished.
//!
//! Requests that were answered in time stay separate, however alike they are. So a repeat that
//! comes while the first request still waits does not guess: it waits to see how that is answered.

use std::time::Duration;

use billing::Ulid;
use sha2::{Digest, Sha256};
use sqlx::{PgExecutor, PgPool};

use super::Operation;
use crate::edge::auth::Caller;
use crate::edge::{ApiError, App, Result, wait};

/// What one caller asks for. Its repeats are equal.
pub struct Ask(Vec<u8>);

impl Ask {
    pub fn new(caller: &Caller, what: impl serde::Serialize) -> Self {
        Self(Sha256::digest(serde_json::to_vec(&(&caller.account, what)).unwrap_or_default()).to_vec())
    }

    /// Runs `work` under the id of the request that this one repeats, or else its own.
    /// A 5xx leaves it unfinished, and any other answer is its outcome.
    pub async fn run<T, Work>(&self, app: &App, operation: &Operation, work: impl FnOnce(Ulid) -> Work) -> Result<T>
    where
        Work: Future<Output = Result<T>>,
    {
        let patience = app.config.job_wait;
        let turn = wait::until(patience, || self.take_turn(&app.db, operation, patience), Option::is_some).await?;
        let id = turn.ok_or_else(|| ApiError::unavailable("the same request's outcome", "it is still running"))?;

        let outcome = work(id).await;
        let noted = match &outcome {
            Err(error) if error.status.is_server_error() => self.note(&app.db, id, Duration::ZERO).await,
            _ => forget(&app.db, id).await,
        };
        if let Err(error) = noted {
            tracing::warn!(%error, "could not note how the request was answered; a repeat will join it");
        }
        outcome
    }

    /// The requests like this one that were left unfinished in the last 24 hours, oldest first.
    pub async fn unfinished(&self, db: &PgPool) -> Result<Vec<Ulid>> {
        Ok(self.earlier(db).await?.into_iter().filter_map(|(id, is_joinable)| is_joinable.then_some(id)).collect())
    }

    pub async fn leave_unfinished(&self, db: &PgPool, id: Ulid) -> Result<()> {
        Ok(self.note(db, id, Duration::ZERO).await?)
    }

    /// Nothing while an equal request may still be answered in time. The note is made before the
    /// work, so a request whose API dies can be joined too.
    async fn take_turn(&self, db: &PgPool, operation: &Operation, patience: Duration) -> billing::Result<Option<Ulid>> {
        let mut tx = db.begin().await?;
        sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtextextended($1::bytea::text, 0))", self.0)
            .execute(&mut *tx)
            .await?;
        let earlier = if operation.has_key() { Vec::new() } else { self.earlier(&mut *tx).await? };
        if !earlier.is_empty() {
            return Ok(earlier.into_iter().find_map(|(id, is_joinable)| is_joinable.then_some(id)));
        }
        self.note(&mut *tx, operation.id(), patience).await?;
        tx.commit().await?;
        Ok(Some(operation.id()))
    }

    async fn earlier(&self, db: impl PgExecutor<'_>) -> sqlx::Result<Vec<(Ulid, bool)>> {
        let rows = sqlx::query!(
            r#"SELECT operation_id, joinable_at <= statement_timestamp() AS "is_joinable!" FROM unfinished_requests
               WHERE digest = $1 AND created_at > (SELECT billing_now() - interval '24 hours') ORDER BY operation_id"#,
            self.0,
        );
        let rows = rows.fetch_all(db).await?.into_iter();
        Ok(rows.filter_map(|row| Some((row.operation_id.parse().ok()?, row.is_joinable))).collect())
    }

    async fn note(&self, db: impl PgExecutor<'_>, id: Ulid, joinable_in: Duration) -> sqlx::Result<()> {
        let noted = sqlx::query!(
            "INSERT INTO unfinished_requests AS known VALUES ($1, $2, statement_timestamp() + make_interval(secs => $3))
             ON CONFLICT (operation_id) DO UPDATE
             SET joinable_at = least(known.joinable_at, excluded.joinable_at), created_at = excluded.created_at",
            id.to_string(),
            self.0,
            joinable_in.as_secs_f64(),
        );
        noted.execute(db).await.map(drop)
    }
}

async fn forget(db: &PgPool, id: Ulid) -> sqlx::Result<()> {
    sqlx::query!("DELETE FROM unfinished_requests WHERE operation_id = $1", id.to_string()).execute(db).await.map(drop)
}
