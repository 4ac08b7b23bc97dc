//! The record of everything that an admin changes, by page or by API.

use billing::{AccountId, Page, Time};
use poem::Request;
use poem::http::StatusCode;
use serde_json::Value;
use sqlx::PgPool;

/// Fields that can hold a secret are not recorded. A URL may carry a password.
const HIDDEN: [&str; 4] = ["secret", "token", "csrf", "url"];
const LONGEST: usize = 2000;

pub struct Entry {
    pub at: Time,
    pub admin_id: String,
    pub action: String,
    pub details: String,
    pub request_id: String,
    pub status: Option<i16>,
}

pub fn action_of(request: &Request) -> String {
    format!("{} {}", request.method(), request.original_uri().path())
}

/// Returns the entry's id.
pub async fn begin(db: &PgPool, admin: &AccountId, action: String, body: &[u8], request_id: &str) -> sqlx::Result<i64> {
    sqlx::query_scalar!(
        "INSERT INTO audit_log (admin_id, action, details, request_id) VALUES ($1, $2, $3, $4) RETURNING id",
        admin as _,
        action,
        details(body),
        request_id,
    )
    .fetch_one(db)
    .await
}

pub async fn finish(db: &PgPool, id: i64, status: StatusCode) {
    let finished =
        sqlx::query!("UPDATE audit_log SET status = $2 WHERE id = $1", id, i16::try_from(status.as_u16()).ok());
    if let Err(error) = finished.execute(db).await {
        tracing::warn!(%error, "could not add the status to the audit log");
    }
}

pub async fn list(db: &PgPool, page: Page) -> sqlx::Result<Vec<Entry>> {
    let entries = sqlx::query_as!(
        Entry,
        "SELECT at, admin_id, action, details, request_id, status FROM audit_log ORDER BY id DESC LIMIT $1 OFFSET $2",
        page.limit,
        page.offset,
    );
    entries.fetch_all(db).await
}

fn details(body: &[u8]) -> String {
    let mut fields: serde_json::Map<String, Value> = match body.iter().position(|byte| *byte == b'{') {
        Some(start) => serde_json::from_slice(&body[start..]).unwrap_or_default(),
        None => url::form_urlencoded::parse(body).map(|(name, value)| (name.into(), value.into())).collect(),
    };
    fields.retain(|name, _| !HIDDEN.iter().any(|word| name.to_lowercase().contains(word)));
    Value::from(fields).to_string().chars().take(LONGEST).collect()
}
