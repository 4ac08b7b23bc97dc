//! The work that this process does for many requests or jobs at once.

use outbox::Batcher;
use sqlx::PgPool;

use crate::calls::turns::{self, Taken, Turn};

/// Bounds how long a batch keeps its locks.
const MOST: usize = 128;

#[derive(Clone)]
pub struct Batches {
    pub(crate) turns: Batcher<Turn, Taken>,
}

impl Batches {
    pub fn start(db: &PgPool) -> Self {
        Self { turns: Batcher::start(MOST, db, turns::take_all) }
    }
}
