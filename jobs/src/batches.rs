//! The work that this process does for many requests or jobs at once.

use std::time::Instant;

use billing::CallId;
use billing::calls::{Call, WindowStatus};
use outbox::Batcher;
use sqlx::PgPool;

use crate::actions::heartbeats;
use crate::calls::CallUpdater;
use crate::stripe_events;

/// Bounds how long a batch keeps its locks.
const BATCH_SIZE_MAX: usize = 128;

#[derive(Clone)]
pub struct Batches {
    pub(crate) calls: CallUpdater,
    pub(crate) reads: Batcher<CallId, Call>,
    pub(crate) heartbeats: Batcher<(CallId, Instant), ()>,
    /// From a PaymentIntent to the status of its window.
    pub(crate) holds: Batcher<String, Option<WindowStatus>>,
}

impl Batches {
    pub fn start(db: &PgPool) -> Self {
        Self {
            calls: CallUpdater::start(db),
            reads: Batcher::start(BATCH_SIZE_MAX, db, heartbeats::find_all),
            heartbeats: Batcher::start(BATCH_SIZE_MAX, db, heartbeats::record_all),
            holds: Batcher::resting(stripe_events::BETWEEN_LOOKS, BATCH_SIZE_MAX, db, stripe_events::look_up_holds),
        }
    }
}
