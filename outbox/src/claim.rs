//! What a running job holds: the right to finish its row, and one of its worker's slots.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{Claimed, JobId};

/// Names one claim of a job. Only the latest can finish the job.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Run {
    pub(crate) job: JobId,
    pub(crate) number: i32,
}

/// The default is for a job that is run by hand, with no row and no slot.
#[derive(Default)]
pub struct Claim {
    run: Option<Run>,
    slot: Mutex<Option<Box<dyn Send>>>,
    /// What the slot was traded for.
    permit: OnceLock<OwnedSemaphorePermit>,
}

impl Claimed {
    pub(crate) fn run(&self) -> Run {
        Run { job: self.id, number: self.runs }
    }
}

impl Claim {
    /// The worker starts another job once `slot` is dropped.
    pub fn new(job: &Claimed, slot: impl Send + 'static) -> Self {
        Self { run: Some(job.run()), slot: Mutex::new(Some(Box::new(slot))), permit: OnceLock::new() }
    }

    pub fn run(&self) -> Option<Run> {
        self.run
    }

    /// Releases the slot in exchange for a permit of `limit`, which the job keeps until it ends.
    pub async fn trade_slot(&self, limit: &Arc<Semaphore>) {
        if self.permit.get().is_none()
            && let Ok(permit) = limit.clone().acquire_owned().await
        {
            let _ = self.permit.set(permit);
            self.release_slot();
        }
    }

    /// Lets the worker start another job while this one goes on. The caller must have a limit of its own.
    pub fn release_slot(&self) {
        self.slot.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}
