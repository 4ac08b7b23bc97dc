//! The addresses that events are delivered to.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use billing::{Error, Result, Time, Tx};
use outbox::{Job, JobId};
use sqlx::{PgExecutor, PgPool};

use super::{DeliverEvent, EventId, EventType};

billing::id_type!(EndpointId, "webhook endpoint");

const MOST: usize = 20;

/// It has no `Debug`, because of its secret.
pub struct Endpoint {
    pub id: EndpointId,
    pub url: String,
    pub secret: String,
    /// Empty for every type.
    pub event_types: Vec<String>,
    pub created_at: Time,
}

/// Oldest first.
pub async fn all(db: impl PgExecutor<'_>) -> Result<Vec<Endpoint>> {
    Ok(sqlx::query_as!(Endpoint, "SELECT id, url, secret, event_types, created_at FROM webhook_endpoints ORDER BY id")
        .fetch_all(db)
        .await?)
}

/// If `id` exists already, returns that endpoint.
pub async fn add(db: &PgPool, id: EndpointId, url: &str, types: &[EventType]) -> Result<Endpoint> {
    sqlx::query!(
        "INSERT INTO webhook_endpoints (id, url, secret, event_types) SELECT $1, $2, $3, $4
         WHERE (SELECT count(*) FROM webhook_endpoints) < $5 ON CONFLICT DO NOTHING",
        id as _,
        url,
        format!("whsec_{}", BASE64_STANDARD.encode(rand::random::<[u8; 32]>())),
        types.iter().map(|kind| kind.name()).collect::<Vec<_>>() as _,
        MOST as i64,
    )
    .execute(db)
    .await?;
    let added = all(db).await?.into_iter().find(|endpoint| endpoint.id == id);
    added.ok_or_else(|| Error::Conflict(format!("there are {MOST} webhook endpoints already; delete one first")))
}

pub async fn remove(db: &PgPool, id: EndpointId) -> Result<()> {
    let removed = sqlx::query!("DELETE FROM webhook_endpoints WHERE id = $1", id as _).execute(db).await?;
    (removed.rows_affected() == 1).then_some(()).ok_or(EndpointId::NOT_FOUND)
}

/// Delivers an event again, now, to every endpoint that takes its type.
pub async fn replay(tx: &mut Tx, event: EventId) -> Result<Vec<JobId>> {
    let kind = super::feed::find(&mut **tx, event).await?.kind;
    let mut jobs = Vec::new();
    for endpoint in all(&mut **tx)
        .await?
        .into_iter()
        .filter(|endpoint| endpoint.event_types.is_empty() || endpoint.event_types.contains(&kind))
    {
        let delivery = DeliverEvent { event, endpoint: endpoint.id };
        outbox::withdraw(tx, &[delivery.key()]).await?;
        jobs.push(outbox::join_or_enqueue(tx, &delivery).await?);
    }
    Ok(jobs)
}
