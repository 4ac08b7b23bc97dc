//! The record of everything that an admin changes, by page or by API.

use billing::{AccountId, Page, Time};
use percent_encoding::percent_decode_str;
use poem::Request;
use poem::http::StatusCode;
use serde_json::{Map, Value};
use sqlx::PgPool;

use super::auth::Caller;

/// Fields that can hold a secret are not recorded. A URL may carry a password.
const HIDDEN: [&str; 4] = ["secret", "token", "csrf", "url"];
const CHARACTERS_MAX: usize = 2000;

const ID_FIELDS: [&str; 10] = [
    "id",
    "account_id",
    "accountId",
    "buyer_id",
    "call_id",
    "guest_id",
    "host_id",
    "payment_id",
    "seller_id",
    "stripePaymentId",
];
/// In a path, what follows one of these is an id.
const COLLECTIONS: [&str; 6] = ["accounts", "calls", "disputes", "jobs", "offers", "payouts"];

#[derive(Default)]
pub struct Filter {
    /// The id of a person or a record.
    pub about: Option<String>,
    /// A part of who did it, of what they did or of why.
    pub words: Option<String>,
    pub from: Option<Time>,
    pub until: Option<Time>,
}

pub struct Entry {
    pub at: Time,
    /// A token's `sub`, or a key's name and id.
    pub admin: String,
    pub reason: Option<String>,
    pub action: String,
    pub details: String,
    pub request_id: String,
    pub status: Option<i16>,
}

impl Entry {
    /// A page's action by its name, and any other request as it came.
    pub fn deed(&self) -> String {
        let Some(name) = self.action.strip_prefix("POST /admin/") else { return self.action.clone() };
        let words = name.trim_start_matches("actions/").replace('-', " ");
        words.chars().take(1).flat_map(char::to_uppercase).chain(words.chars().skip(1)).collect()
    }

    pub fn was_refused(&self) -> bool {
        self.status.is_some_and(|status| (400..500).contains(&status))
    }
}

pub fn action_of(request: &Request) -> String {
    format!("{} {}", request.method(), request.original_uri().path())
}

/// Returns the entry's id.
pub async fn begin(db: &PgPool, admin: &AccountId, action: String, body: &[u8], request_id: &str) -> sqlx::Result<i64> {
    let mut fields = fields_of(body);
    let reason = ["reason", "memo"].iter().find_map(|name| Some(shortened(fields.remove(*name)?.as_str()?)));
    let about = ids_in(&action, &fields);
    sqlx::query_scalar!(
        "INSERT INTO audit_log (admin_id, action, details, request_id, reason, about)
         VALUES ($1, $2, $3, $4, nullif($5, ''), related_ids($6)) RETURNING id",
        admin as _,
        action,
        shortened(&Value::from(fields).to_string()),
        request_id,
        reason,
        &about,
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

/// Newest first. What `reader` may not see is taken out before words are looked for, or it could be guessed letter by letter.
pub async fn list(db: &PgPool, reader: &Caller, filter: &Filter, page: Page) -> sqlx::Result<Vec<Entry>> {
    let entries = sqlx::query_as!(
        Entry,
        r#"WITH chosen AS (SELECT * FROM audit_log WHERE $3::text IS NULL UNION ALL SELECT * FROM audit_log WHERE about @> ARRAY[$3])
           SELECT at AS "at!", admin AS "admin!", shown.reason, action AS "action!", shown.details AS "details!", request_id AS "request_id!", status
           FROM chosen, LATERAL (
               SELECT coalesce((SELECT nullif(name, '') || ' (' || id || ')' FROM api_keys WHERE id = admin_id), admin_id) AS admin
           ) AS named, LATERAL (
               SELECT CASE WHEN $7 THEN reason ELSE shown_to_support(reason, about) END AS reason,
                      CASE WHEN $7 THEN details ELSE shown_to_support(details, about) END AS details
           ) AS shown
           WHERE ($4::text IS NULL OR strpos(lower(concat_ws(' ', admin, action, shown.details, shown.reason)), lower($4)) > 0)
             AND ($5::timestamptz IS NULL OR at >= $5) AND ($6::timestamptz IS NULL OR at < $6)
           ORDER BY id DESC LIMIT $1 OFFSET $2"#,
        page.limit,
        page.offset,
        filter.about,
        filter.words,
        filter.from,
        filter.until,
        reader.sees_tax_ids(),
    );
    entries.fetch_all(db).await
}

fn shortened(text: &str) -> String {
    text.trim().chars().filter(|c| *c != '\0').take(CHARACTERS_MAX).collect()
}

fn ids_in(action: &str, fields: &Map<String, Value>) -> Vec<String> {
    let segments: Vec<&str> = action.split('/').collect();
    let in_path = segments.windows(2).filter(|pair| COLLECTIONS.contains(&pair[0]));
    let in_body =
        fields.iter().filter(|(name, _)| ID_FIELDS.contains(&name.as_str())).filter_map(|(_, id)| id.as_str());
    let ids =
        in_path.map(|pair| percent_decode_str(pair[1]).decode_utf8_lossy().into_owned()).chain(in_body.map(Into::into));
    ids.filter(|id| id.parse::<AccountId>().is_ok()).collect()
}

fn fields_of(body: &[u8]) -> Map<String, Value> {
    let mut fields: Map<String, Value> = match body.iter().position(|byte| *byte == b'{') {
        Some(start) => serde_json::from_slice(&body[start..]).unwrap_or_default(),
        None => url::form_urlencoded::parse(body).map(|(name, value)| (name.into(), value.into())).collect(),
    };
    fields.retain(|name, _| !HIDDEN.iter().any(|word| name.to_lowercase().contains(word)));
    fields
}
