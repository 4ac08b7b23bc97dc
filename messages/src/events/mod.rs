//! Events for the platform, written in the transaction that caused them.

mod deliver_event;
pub mod endpoints;
mod feed;
mod targets;

use billing::{Result, Tx};
use outbox::NewJob;
use serde_json::Value;

pub use deliver_event::DeliverEvent;
pub use feed::{Event, read};
pub use targets::Targets;

billing::id_type!(EventId, "event");

macro_rules! event_types {
    ($($variant:ident = $name:literal,)*) => {
        foundation::choices! {
            pub enum EventType { $($variant = $name,)* }
        }

        impl EventType {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

event_types! {
    CallStarted = "call.started",
    CallHoldFailed = "call.hold_failed",
    CallEnded = "call.ended",
    PaymentSucceeded = "payment.succeeded",
    PaymentFailed = "payment.failed",
    PaymentExpired = "payment.expired",
    PaymentRefunded = "payment.refunded",
    PaymentDisputed = "payment.disputed",
    PaymentRefundFailed = "payment.refund_failed",
    PaymentDisputeWon = "payment.dispute_won",
    OfferReleased = "offer.released",
    PayoutPaid = "payout.paid",
    PayoutFailed = "payout.failed",
    PayoutRouteChanged = "payout_route.changed",
    InvoiceReady = "invoice.ready",
}

/// Writes an event, and a delivery for each endpoint that takes its type.
pub async fn emit(tx: &mut Tx, kind: EventType, data: Value) -> Result<()> {
    let event = EventId::generate();
    let endpoints = sqlx::query_scalar!(
        "WITH written AS (INSERT INTO events (id, type, data) VALUES ($1, $2, $3))
         SELECT id FROM webhook_endpoints WHERE event_types = '{}' OR $2 = ANY(event_types)",
        event as _,
        kind.name(),
        data,
    )
    .fetch_all(&mut **tx)
    .await?;
    outbox::enqueue_all(
        tx,
        endpoints.into_iter().map(|endpoint| NewJob::of(&DeliverEvent { event, endpoint }, None)).collect(),
    )
    .await?;
    Ok(())
}

/// `data` with the fields of `more` added.
pub fn merged(mut data: Value, more: Value) -> Value {
    if let (Some(data), Value::Object(more)) = (data.as_object_mut(), more) {
        data.extend(more);
    }
    data
}
