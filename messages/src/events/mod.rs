//! Events for the platform, written in the transaction that caused them.
//!
//! An event is stored as its JSON and read back as that, so one from any release reads as it was written.

pub mod data;
mod deliver_event;
pub mod endpoints;
mod feed;
mod lanes;
mod targets;
mod types;

use billing::{Result, Tx};
use outbox::NewJob;
use sqlx::types::Json;

pub use deliver_event::DeliverEvent;
pub use feed::{Event, read};
pub use targets::Targets;
pub use types::{EventType, NewEvent, schemas};

billing::id_type!(EventId, "event");

/// Writes an event, and a delivery for each endpoint that takes its type.
pub async fn emit(tx: &mut Tx, new: NewEvent) -> Result<()> {
    let event = EventId::generate();
    let endpoints = sqlx::query_scalar!(
        "WITH written AS (INSERT INTO events (id, type, data) VALUES ($1, $2, $3))
         SELECT id FROM webhook_endpoints WHERE disabled_at IS NULL AND (event_types = '{}' OR $2 = ANY(event_types))",
        event as _,
        new.kind().name(),
        Json(&new) as _,
    );
    let endpoints = endpoints.fetch_all(&mut **tx).await?.into_iter();
    let deliveries = endpoints.map(|endpoint| NewJob::of(&DeliverEvent { event, endpoint }, None));
    outbox::enqueue_all(tx, deliveries.collect()).await.map(drop)
}
