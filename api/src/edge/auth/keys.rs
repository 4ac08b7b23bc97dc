//! API keys. They are random and long, so a plain digest is all that needs storing.

use billing::{Time, Ulid};
use gateway::Secret;
use sha2::{Digest, Sha256};
use sqlx::PgPool;

use super::{Caller, Role};

pub(super) const PREFIX: &str = "hf_";

pub struct KeyRecord {
    pub id: String,
    pub name: String,
    pub role: String,
    pub created_at: Time,
    pub revoked_at: Option<Time>,
}

/// Returns the key's id and the key, which cannot be read again. `role` is `service`, `support` or `admin`.
pub async fn create(db: &PgPool, name: &str, role: &str) -> sqlx::Result<(String, Secret)> {
    create_as(db, Ulid::generate(), name, role).await
}

/// Fails if a key has this id.
pub(crate) async fn create_as(db: &PgPool, id: Ulid, name: &str, role: &str) -> sqlx::Result<(String, Secret)> {
    let (id, key) = (id.to_string(), format!("{PREFIX}{}", hex::encode(rand::random::<[u8; 32]>())));
    sqlx::query!("INSERT INTO api_keys (id, name, role, digest) VALUES ($1, $2, $3, $4)", id, name, role, digest(&key))
        .execute(db)
        .await?;
    Ok((id, key.into()))
}

pub async fn list(db: &PgPool) -> sqlx::Result<Vec<KeyRecord>> {
    sqlx::query_as!(KeyRecord, "SELECT id, name, role, created_at, revoked_at FROM api_keys ORDER BY id")
        .fetch_all(db)
        .await
}

/// Returns whether there is such a key.
pub async fn revoke(db: &PgPool, id: &str) -> sqlx::Result<bool> {
    let revoked = sqlx::query!("UPDATE api_keys SET revoked_at = coalesce(revoked_at, now()) WHERE id = $1", id);
    Ok(revoked.execute(db).await?.rows_affected() == 1)
}

pub(super) async fn identify(db: &PgPool, key: &str) -> sqlx::Result<Option<Caller>> {
    let found = sqlx::query!(
        r#"SELECT id AS "id: billing::AccountId", role FROM api_keys WHERE digest = $1 AND revoked_at IS NULL"#,
        digest(key),
    )
    .fetch_optional(db)
    .await?;
    Ok(found.map(|key| Caller::plain(key.id, Role::of_key(&key.role))))
}

fn digest(key: &str) -> Vec<u8> {
    Sha256::digest(key).to_vec()
}
