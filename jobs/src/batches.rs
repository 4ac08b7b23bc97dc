//! The work that this process does for many requests or jobs at once.

use std::time::Instant;

use billing::CallId;
use billing::calls::{Call, WindowStatus};
use outbox::Batcher;
use sqlx::PgPool;

use crate::actions::heartbeats;
use crate::calls::turns::{self, Taken, Turn};
use crate::stripe_events;

/// Bounds how long a batch keeps its locks.
const MOST: usize = 128;

#[derive(Clone)]
pub struct Batches {
    pub(crate) turns: Batcher<Turn, Taken>,
    pub(crate) reads: Batcher<CallId, Call>,
    pub(crate) heartbeats: Batcher<(CallId, Instant), ()>,
    /// From a PaymentIntent to the status of its window.
    pub(crate) holds: Batcher<String, Option<WindowStatus>>,
}

impl Batches {
    pub fn start(db: &PgPool) -> Self {
        Self {
            turns: Batcher::start(MOST, db, turns::take_all),
            reads: Batcher::start(MOST, db, heartbeats::find_all),
            heartbeats: Batcher::start(MOST, db, heartbeats::record_all),
            holds: Batcher::resting(stripe_events::BETWEEN_LOOKS, MOST, db, stripe_events::look_up_holds),
        }
    }
}
