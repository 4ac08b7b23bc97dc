//! The work that this process does for many requests or jobs at once.

use std::sync::Arc;
use std::time::Instant;

use billing::CallId;
use billing::calls::{Call, WindowStatus};
use outbox::Batcher;
use sqlx::PgPool;

use crate::actions::heartbeats;
use crate::calls::turns::Turns;
use crate::stripe_events;

/// Bounds how long a batch keeps its locks.
const MOST: usize = 128;

#[derive(Clone)]
pub struct Batches {
    pub(crate) turns: Arc<Turns>,
    pub(crate) reads: Batcher<CallId, Call>,
    pub(crate) heartbeats: Batcher<(CallId, Instant), ()>,
    /// From a PaymentIntent to the status of its window.
    pub(crate) holds: Batcher<String, Option<WindowStatus>>,
}

impl Batches {
    pub fn start(db: &PgPool) -> Self {
        Self {
            turns: Arc::new(Turns::start(db)),
            reads: Batcher::start(MOST, db, heartbeats::find_all),
            heartbeats: Batcher::start(MOST, db, heartbeats::record_all),
            holds: Batcher::resting(stripe_events::BETWEEN_LOOKS, MOST, db, stripe_events::look_up_holds),
        }
    }
}
