//! The list of events that the platform polls.

use billing::{Error, Result, Time};
use serde_json::Value;
use sqlx::PgPool;

use super::{EventId, EventType};

/// Events that one read puts in order. A longer backlog is worked off over several.
const PLACED_AT_ONCE: i64 = 5000;

#[derive(Clone, Debug, serde::Serialize)]
pub struct Event {
    pub id: EventId,
    #[serde(rename = "type")]
    pub kind: String,
    pub timestamp: Time,
    pub data: Value,
}

pub(super) async fn find(db: impl sqlx::PgExecutor<'_>, id: EventId) -> Result<Event> {
    let event = sqlx::query_as!(
        Event,
        "SELECT id, type AS kind, created_at AS timestamp, data FROM events WHERE id = $1",
        id as _
    );
    event.fetch_optional(db).await?.ok_or(EventId::NOT_FOUND)
}

/// The events that follow `after`, oldest first.
pub async fn read(db: &PgPool, after: Option<EventId>, kind: Option<EventType>, limit: i64) -> Result<Vec<Event>> {
    while place(db).await? == PLACED_AT_ONCE.unsigned_abs() {}
    let position = match after {
        None => 0,
        Some(id) => sqlx::query_scalar!("SELECT position FROM events WHERE id = $1", id as _)
            .fetch_optional(db)
            .await?
            .flatten()
            .ok_or_else(|| Error::invalid("after", "no such event"))?,
    };
    Ok(sqlx::query_as!(
        Event,
        "SELECT id, type AS kind, created_at AS timestamp, data FROM events
         WHERE position > $1 AND ($2::text IS NULL OR type = $2) ORDER BY position LIMIT $3",
        position,
        kind.map(EventType::name),
        limit,
    )
    .fetch_all(db)
    .await?)
}

/// Gives committed events their place in the list. Only one transaction does so at a time, so
/// positions become visible in order, however late an event's own transaction committed.
async fn place(db: &PgPool) -> Result<u64> {
    let mut tx = db.begin().await?;
    sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtext('holdfast event order'))").execute(&mut *tx).await?;
    let placed = sqlx::query!(
        "UPDATE events SET position = (SELECT coalesce(max(position), 0) FROM events) + unplaced.rank
         FROM (SELECT id, row_number() OVER (ORDER BY written) AS rank
               FROM (SELECT id, written FROM events WHERE position IS NULL ORDER BY written LIMIT $1) AS oldest) AS unplaced
         WHERE events.id = unplaced.id",
        PLACED_AT_ONCE,
    )
    .execute(&mut *tx)
    .await?;
    tx.commit().await?;
    Ok(placed.rows_affected())
}
