//! Events for the platform, written in the transaction that caused them.
//!
//! An event is stored as its JSON and read back as that, so one from any release reads as it was written.

pub mod data;
mod deliver_event;
pub mod endpoints;
mod feed;
mod slots;
mod targets;
mod types;

use billing::{Result, Tx};
use outbox::{JobOrigin, NewJob};
use sqlx::types::Json;

#[allow(deprecated)]
pub use crate::deprecated::News;
pub use deliver_event::DeliverEvent;
pub use feed::{Event, read};
pub use targets::Targets;
pub use types::{EventType, NewEvent, schemas};

billing::id_type!(EventId, "event");

/// Writes an event, and a delivery for each endpoint that takes its type.
pub async fn emit(tx: &mut Tx, new: NewEvent) -> Result<()> {
    let mut batch = EventBatch::default();
    batch.emit(new);
    batch.write(tx).await
}

/// Events and jobs that are gathered, to be written in two statements.
#[derive(Default)]
#[must_use]
pub struct EventBatch {
    events: Vec<(EventId, NewEvent, JobOrigin)>,
    jobs: Vec<NewJob>,
}

impl EventBatch {
    pub fn emit(&mut self, new: NewEvent) {
        self.events.push((EventId::generate(), new, JobOrigin::current()));
    }

    pub fn enqueue(&mut self, job: NewJob) {
        self.jobs.push(job);
    }

    pub async fn write(mut self, tx: &mut Tx) -> Result<()> {
        if !self.events.is_empty() {
            let deliveries = sqlx::query!(
                r#"WITH written AS (INSERT INTO events (id, type, data, created_at)
                                    SELECT *, (SELECT billing_now()) FROM unnest($1::text[], $2::text[], $3::jsonb[]))
                   SELECT id, place AS "place!" FROM webhook_endpoints, unnest($2) WITH ORDINALITY AS new (type, place)
                   WHERE disabled_at IS NULL AND (event_types = '{}' OR type = ANY(event_types))"#,
                self.events.iter().map(|(id, ..)| *id).collect::<Vec<_>>() as _,
                self.events.iter().map(|(_, new, _)| new.kind().name()).collect::<Vec<_>>() as _,
                self.events.iter().map(|(_, new, _)| Json(new)).collect::<Vec<_>>() as _,
            );
            for delivery in deliveries.fetch_all(&mut **tx).await? {
                let (event, _, origin) = &self.events[usize::try_from(delivery.place - 1).unwrap_or_default()];
                let job = DeliverEvent { event: *event, endpoint: delivery.id };
                self.jobs.push(origin.clone().apply(|| NewJob::of(&job, None)));
            }
        }
        outbox::enqueue_all(tx, self.jobs).await.map(drop)
    }
}
