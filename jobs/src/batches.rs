//! The work that this process does for many requests or jobs at once.

use std::time::Instant;

use billing::CallId;
use billing::calls::Call;
use outbox::Batcher;
use sqlx::PgPool;

use crate::actions::heartbeats;
use crate::calls::CallUpdater;
use crate::stripe_events::Echoes;

const BATCH_SIZE_MAX: usize = 128;

#[derive(Clone)]
pub struct Batches {
    pub(crate) calls: CallUpdater,
    /// Reads the calls of single heartbeats.
    pub(crate) reads: Batcher<CallId, Call>,
    pub(crate) heartbeats: Batcher<(CallId, Instant), ()>,
    pub(crate) echoes: Echoes,
}

impl Batches {
    pub fn start(db: &PgPool) -> Self {
        Self {
            calls: CallUpdater::start(db),
            reads: Batcher::start(BATCH_SIZE_MAX, db, heartbeats::find_all),
            heartbeats: Batcher::start(BATCH_SIZE_MAX, db, heartbeats::record_all),
            echoes: Echoes::start(db),
        }
    }
}
