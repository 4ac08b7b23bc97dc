//! The console's sessions: a random secret in a cookie, of which only the digest is stored.

use billing::AccountId;
use poem::Request;
use sha2::{Digest, Sha256};
use sqlx::PgPool;

use super::{Caller, Role};
use crate::edge::{ApiError, Result};

pub const COOKIE: &str = "holdfast_admin";
pub const LONGEST_SECONDS: i64 = 12 * 3600;

/// Follows the digest of a session that may only read. An earlier release, to which every session is an admin's, finds none.
const SUPPORT: &[u8] = b"support";

/// Starts an admin's session that ends by `expires` (Unix time), and returns its secret.
pub async fn open(db: &PgPool, admin: &AccountId, expires: Option<i64>) -> sqlx::Result<String> {
    open_for(db, &Caller { expires, ..Caller::plain(admin.clone(), Role::Admin) }).await
}

pub async fn open_for(db: &PgPool, Caller { account: admin, role, expires, .. }: &Caller) -> sqlx::Result<String> {
    let secret = hex::encode(rand::random::<[u8; 32]>());
    let expires = expires.unwrap_or(i64::MAX).min(chrono::Utc::now().timestamp() + LONGEST_SECONDS);
    sqlx::query!(
        "INSERT INTO admin_sessions VALUES ($1, $2, to_timestamp($3::bigint))",
        digests(&secret)[usize::from(*role != Role::Admin)],
        admin as _,
        expires
    )
    .execute(db)
    .await?;
    Ok(secret)
}

pub async fn identify(db: &PgPool, request: &Request) -> Option<Result<Caller>> {
    Some(admin_of(db, cookie(request)?).await)
}

pub async fn admin_of(db: &PgPool, secret: &str) -> Result<Caller> {
    let session = sqlx::query!(
        r#"SELECT admin_id AS "account: AccountId", digest FROM admin_sessions WHERE digest = ANY($1) AND expires_at > now()
           AND NOT EXISTS (SELECT FROM api_keys WHERE id = admin_id AND revoked_at IS NOT NULL)"#,
        &digests(secret)[..],
    );
    let session = session.fetch_optional(db).await?.ok_or_else(|| ApiError::unauthorized("Your session has ended."))?;
    Ok(Caller::plain(session.account, if session.digest == digest(secret) { Role::Admin } else { Role::Support }))
}

/// Only a page of this session knows it. A request with a bearer token needs none.
pub fn csrf_token(request: &Request) -> String {
    let session = cookie(request).filter(|_| super::bearer(request).is_none());
    session.map(|secret| hex::encode(digest(&format!("csrf {secret}")))).unwrap_or_default()
}

pub async fn close(db: &PgPool, request: &Request) -> sqlx::Result<()> {
    let digests = digests(cookie(request).unwrap_or_default());
    let closed = sqlx::query!("DELETE FROM admin_sessions WHERE digest = ANY($1)", &digests[..]);
    closed.execute(db).await.map(drop)
}

fn cookie(request: &Request) -> Option<&str> {
    super::cookie::named(request, COOKIE)
}

fn digests(secret: &str) -> [Vec<u8>; 2] {
    [digest(secret), [&digest(secret), SUPPORT].concat()]
}

fn digest(secret: &str) -> Vec<u8> {
    Sha256::digest(secret).to_vec()
}
