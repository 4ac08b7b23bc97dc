//! The `Idempotency-Key` under which something was asked for, so that it outlives a restore.

use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;

use crate::{Result, Time, Ulid};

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
