//! `Idempotency-Key`: the same request again has one effect, and gets the first answer.
//!
//! The key fixes an operation id before the route runs, and routes use that id for what they
//! create. So a request that died between its commit and its answer is safe to run again.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use billing::Ulid;
use poem::http::StatusCode;
use poem::{Request, Response};
use serde_json::Value;
use sha2::{Digest, Sha256};
use sqlx::PgPool;

use crate::edge::auth::Caller;
use crate::edge::{ApiError, Result};

const HEADER: &str = "Idempotency-Key";

/// One intended effect of a request, however often it is sent.
#[derive(Clone)]
pub struct Operation {
    id: Ulid,
    pub arrived: Instant,
    keyed: bool,
    secret: Arc<AtomicBool>,
}

impl Operation {
    pub(super) fn new(id: Ulid, arrived: Instant) -> Self {
        Self { id, arrived, keyed: false, secret: Arc::default() }
    }

    /// For a request that brings its own id.
    pub fn repeatable(id: Ulid) -> Self {
        Self { keyed: true, ..Self::new(id, Instant::now()) }
    }

    pub fn id<Id: From<Ulid>>(&self) -> Id {
        self.id.into()
    }

    /// Whether a repeat of this request would have the same id.
    pub fn has_key(&self) -> bool {
        self.keyed
    }

    /// Keeps the answer out of the database. A replay runs the route again, under the same id.
    pub fn answers_with_secret(&self) {
        self.secret.store(true, Ordering::Relaxed);
    }
}

pub struct Key {
    /// Empty without a token, which no account id can be.
    caller: String,
    key: String,
    fingerprint: Vec<u8>,
}

enum Turn {
    Run(Ulid),
    Replay(Response),
}

impl Key {
    pub fn of(request: &Request, caller: Option<&Caller>, body: &[u8]) -> Result<Option<Self>> {
        let Some(key) = request.headers().get(HEADER) else { return Ok(None) };
        let key = key.to_str().map(str::trim).ok().filter(|key| (1..=255).contains(&key.len()));
        let key = key.ok_or_else(|| ApiError::invalid(HEADER, "must be 1 to 255 ASCII characters"))?;
        if caller.is_none() && uuid::Uuid::try_parse(key).is_err() {
            return Err(ApiError::invalid(HEADER, "must be a UUID when no token is sent"));
        }
        // Key order and spacing make no other request.
        let canonical = serde_json::from_slice::<Value>(body).map(|mut json| {
            json.sort_all_objects();
            json.to_string()
        });
        let body = canonical.as_ref().map_or(body, String::as_bytes);
        let role = format!("\n{:?}\n", caller.map(|caller| caller.role));
        let fingerprint = Sha256::new().chain_update(request.uri().to_string()).chain_update(role).chain_update(body);
        let caller = caller.map(|caller| caller.account.to_string()).unwrap_or_default();
        Ok(Some(Self { caller, key: key.to_owned(), fingerprint: fingerprint.finalize().to_vec() }))
    }

    pub async fn run_once<Run>(
        self,
        db: &PgPool,
        arrived: Instant,
        run: impl FnOnce(Operation) -> Run,
    ) -> Result<Response>
    where
        Run: Future<Output = Response>,
    {
        let operation = match self.take_turn(db).await? {
            Turn::Replay(response) => return Ok(response),
            Turn::Run(id) => Operation { keyed: true, ..Operation::new(id, arrived) },
        };
        let mut response = run(operation.clone()).await;

        let status = response.status();
        let is_last_word = status != StatusCode::ACCEPTED && !status.is_server_error();
        let body = response.take_body().into_vec().await.map_err(ApiError::internal)?;
        let kept = (is_last_word && !operation.secret.load(Ordering::Relaxed)).then_some(&body[..]);
        let stored = sqlx::query!(
            "UPDATE idempotency_keys SET lease_until = NULL, status = $3, body = $4
             WHERE caller = $1 AND key = stored_key($1, $2) AND status IS NULL",
            self.caller,
            self.key,
            kept.and(i16::try_from(status.as_u16()).ok()),
            kept,
        );
        if let Err(error) = stored.execute(db).await {
            tracing::warn!(%error, "could not store the answer; a repeat will run the request again");
        }
        response.set_body(body);
        Ok(response)
    }

    async fn take_turn(&self, db: &PgPool) -> Result<Turn> {
        let taken = sqlx::query_scalar!(
            "INSERT INTO idempotency_keys AS known (caller, key, fingerprint, operation_id, lease_until)
             VALUES ($1, stored_key($1, $2), $3, $4, now() + interval '15 seconds')
             ON CONFLICT (caller, key) DO UPDATE SET lease_until = excluded.lease_until
             WHERE known.fingerprint = $3 AND known.status IS NULL AND coalesce(known.lease_until < now(), true)
             RETURNING operation_id",
            self.caller,
            self.key,
            self.fingerprint,
            Ulid::generate().to_string(),
        )
        .fetch_optional(db)
        .await?;
        if let Some(id) = taken {
            return Ok(Turn::Run(id.parse().map_err(ApiError::internal)?));
        }
        let first = sqlx::query!(
            "SELECT fingerprint, status, body FROM idempotency_keys WHERE caller = $1 AND key = stored_key($1, $2)",
            self.caller,
            self.key,
        )
        .fetch_one(db)
        .await?;
        if first.fingerprint != self.fingerprint {
            return Err(ApiError::conflict(format!("{HEADER}: was first used for a different request")));
        }
        let Some(status) = first.status.and_then(|status| StatusCode::from_u16(status.unsigned_abs()).ok()) else {
            return Err(ApiError::conflict(format!("{HEADER}: the first request is still running")).retry_after(1));
        };
        let response = Response::builder().status(status).header("Idempotent-Replayed", "true");
        Ok(Turn::Replay(response.content_type("application/json; charset=utf-8").body(first.body.unwrap_or_default())))
    }
}
