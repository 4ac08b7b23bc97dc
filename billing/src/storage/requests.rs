//! The `Idempotency-Key` under which something was asked for, so that it outlives a restore.

use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;

use crate::{Result, Time, Tx, Ulid};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct KeyedRequest {
    caller: String,
    key: String,
    fingerprint: String,
    at: Time,
}

/// The request that made the call or payout with this id, if it had a key.
pub async fn behind(db: impl PgExecutor<'_>, id: impl Into<Ulid>) -> Result<Option<KeyedRequest>> {
    let request = sqlx::query_as!(
        KeyedRequest,
        r#"SELECT caller, key, encode(fingerprint, 'hex') AS "fingerprint!", created_at AS at
           FROM idempotency_keys WHERE operation_id = $1"#,
        id.into().to_string(),
    );
    Ok(request.fetch_optional(db).await?)
}

impl KeyedRequest {
    /// Knows the key again, unless it has run out. If the request was repeated while the key was
    /// lost, returns the id of what that repeat made.
    pub async fn restore(&self, tx: &mut Tx, id: impl Into<Ulid>) -> Result<Option<Ulid>> {
        let id = id.into().to_string();
        let current = sqlx::query_scalar!(
            "INSERT INTO idempotency_keys AS known (caller, key, fingerprint, operation_id, created_at)
             SELECT $1, $2, decode($3, 'hex'), $4, $5 WHERE $5 > billing_now() - interval '48 hours'
             ON CONFLICT (caller, key) DO UPDATE SET key = known.key WHERE known.fingerprint = excluded.fingerprint
             RETURNING operation_id",
            self.caller,
            self.key,
            self.fingerprint,
            id,
            self.at,
        );
        Ok(current
            .fetch_optional(&mut **tx)
            .await?
            .filter(|current| *current != id)
            .and_then(|other| other.parse().ok()))
    }

    /// From now on the key answers with `id`, and not with what a repeat made.
    pub async fn reclaim(&self, tx: &mut Tx, id: impl Into<Ulid>) -> Result<()> {
        let reclaimed = sqlx::query!(
            "UPDATE idempotency_keys SET operation_id = $3, status = NULL, body = NULL WHERE caller = $1 AND key = $2",
            self.caller,
            self.key,
            id.into().to_string(),
        );
        Ok(reclaimed.execute(&mut **tx).await.map(drop)?)
    }
}
