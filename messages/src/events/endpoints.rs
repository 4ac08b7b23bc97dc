//! The addresses that events are delivered to.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use billing::{Error, Result, Time, Tx, Ulid, findings};
use outbox::{Job, JobId};
use sqlx::{PgExecutor, PgPool};

use super::{DeliverEvent, EventId, EventType};

billing::id_type!(EndpointId, "webhook endpoint");

const ENDPOINTS_MAX: usize = 20;
/// Each adds a signature to every delivery.
const DAILY_ROTATIONS_MAX: usize = 5;

/// It has no `Debug`, because of its secret.
pub struct Endpoint {
    pub id: EndpointId,
    pub url: String,
    pub secret: String,
    /// Empty for every type.
    pub event_types: Vec<String>,
    pub created_at: Time,
    /// Since it answered 410.
    pub disabled_at: Option<Time>,
    /// Replaced less than a day ago, and still signing.
    pub retiring_secrets: Vec<String>,
}

/// Oldest first.
pub async fn all(db: impl PgExecutor<'_>) -> Result<Vec<Endpoint>> {
    select(db, None).await
}

pub(super) async fn lookup(db: impl PgExecutor<'_>, id: EndpointId) -> Result<Option<Endpoint>> {
    Ok(select(db, Some(id)).await?.pop())
}

async fn select(db: impl PgExecutor<'_>, id: Option<EndpointId>) -> Result<Vec<Endpoint>> {
    let endpoints = sqlx::query_as!(
        Endpoint,
        r#"SELECT id, url, secret, event_types, created_at, disabled_at,
                  ARRAY(SELECT secret FROM retired_webhook_secrets
                        WHERE endpoint_id = id AND retired_at > billing_now() - interval '1 day') AS "retiring_secrets!"
           FROM webhook_endpoints WHERE $1::text IS NULL OR id = $1 ORDER BY id"#,
        id as _,
    );
    Ok(endpoints.fetch_all(db).await?)
}

fn new_secret() -> String {
    format!("whsec_{}", BASE64_STANDARD.encode(rand::random::<[u8; 32]>()))
}

/// If `id` exists already, returns that endpoint.
pub async fn add(db: &PgPool, id: EndpointId, url: &str, types: &[EventType]) -> Result<Endpoint> {
    sqlx::query!(
        "INSERT INTO webhook_endpoints (id, url, secret, event_types) SELECT $1, $2, $3, $4
         WHERE (SELECT count(*) FROM webhook_endpoints) < $5 ON CONFLICT DO NOTHING",
        id as _,
        url,
        new_secret(),
        types.iter().map(|kind| kind.name()).collect::<Vec<_>>() as _,
        ENDPOINTS_MAX as i64,
    )
    .execute(db)
    .await?;
    lookup(db, id).await?.ok_or_else(|| {
        Error::Conflict(format!("there are {ENDPOINTS_MAX} webhook endpoints already; delete one first"))
    })
}

pub async fn remove(db: &PgPool, id: EndpointId) -> Result<()> {
    let mut tx = db.begin().await?;
    let removed = sqlx::query!("DELETE FROM webhook_endpoints WHERE id = $1", id as _).execute(&mut *tx).await?;
    findings::clear(&mut tx, &[finding_about(id)]).await?;
    tx.commit().await?;
    (removed.rows_affected() == 1).then_some(()).ok_or(EndpointId::NOT_FOUND)
}

/// Returns the secret that signs from now on. The same `rotation` again changes nothing.
pub async fn rotate(db: &PgPool, id: EndpointId, rotation: Ulid) -> Result<String> {
    let mut tx = db.begin().await?;
    sqlx::query!("SELECT FROM webhook_endpoints WHERE id = $1 FOR UPDATE", id as _).execute(&mut *tx).await?;
    // Kept for longer than a request can be repeated under its key.
    sqlx::query!(
        "WITH forgotten AS (DELETE FROM retired_webhook_secrets
                            WHERE endpoint_id = $1 AND retired_at < billing_now() - interval '3 days'),
              retired AS (INSERT INTO retired_webhook_secrets SELECT $2, id, secret FROM webhook_endpoints WHERE id = $1
                          ON CONFLICT DO NOTHING RETURNING endpoint_id)
         UPDATE webhook_endpoints SET secret = $3 FROM retired WHERE id = endpoint_id",
        id as _,
        rotation.to_string(),
        new_secret(),
    )
    .execute(&mut *tx)
    .await?;
    let endpoint = lookup(&mut *tx, id).await?.ok_or(EndpointId::NOT_FOUND)?;
    if endpoint.retiring_secrets.len() > DAILY_ROTATIONS_MAX {
        return Err(Error::Conflict(format!("a secret can be rotated {DAILY_ROTATIONS_MAX} times a day")));
    }
    tx.commit().await?;
    Ok(endpoint.secret)
}

pub(super) async fn disable(tx: &mut Tx, id: EndpointId) -> Result<()> {
    let disabled = sqlx::query!(
        "UPDATE webhook_endpoints SET disabled_at = billing_now() WHERE id = $1 AND disabled_at IS NULL",
        id as _
    );
    if disabled.execute(&mut **tx).await?.rows_affected() == 1 {
        let remedy = format!("answered 410, and gets no events until POST /v1/webhook-endpoints/{id}/enable");
        findings::record(tx, &finding_about(id), &remedy).await?;
    }
    Ok(())
}

pub async fn enable(db: &PgPool, id: EndpointId) -> Result<Endpoint> {
    let mut tx = db.begin().await?;
    sqlx::query!("UPDATE webhook_endpoints SET disabled_at = NULL WHERE id = $1", id as _).execute(&mut *tx).await?;
    findings::clear(&mut tx, &[finding_about(id)]).await?;
    let endpoint = lookup(&mut *tx, id).await?.ok_or(EndpointId::NOT_FOUND)?;
    tx.commit().await?;
    Ok(endpoint)
}

fn finding_about(id: EndpointId) -> String {
    format!("webhook endpoint {id}")
}

/// Delivers an event again, now, to every enabled endpoint that takes its type.
pub async fn replay(tx: &mut Tx, event: EventId) -> Result<Vec<JobId>> {
    let kind = super::feed::find(&mut **tx, event).await?.kind;
    let mut jobs = Vec::new();
    for endpoint in all(&mut **tx)
        .await?
        .into_iter()
        .filter(|endpoint| endpoint.disabled_at.is_none())
        .filter(|endpoint| endpoint.event_types.is_empty() || endpoint.event_types.contains(&kind))
    {
        let delivery = DeliverEvent { event, endpoint: endpoint.id };
        outbox::withdraw(tx, &[delivery.key()]).await?;
        jobs.push(outbox::join_or_enqueue(tx, &delivery).await?);
    }
    Ok(jobs)
}
