//! Each endpoint has slots of its own for deliveries. One that hangs fills those, and none of the worker's.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Context;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::endpoints::EndpointId;

const SLOTS_PER_ENDPOINT: usize = 64;
/// An endpoint that takes longer than this is slow. A delivery waits this long for a free slot, and not at all at a
/// slow endpoint, since it holds one of the worker's slots meanwhile.
const SLOW_AFTER: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Slots(Mutex<HashMap<EndpointId, Arc<EndpointSlots>>>);

struct EndpointSlots {
    free: Arc<Semaphore>,
    is_slow: AtomicBool,
}

pub struct Slot {
    endpoint: Arc<EndpointSlots>,
    taken_at: Instant,
    _permit: OwnedSemaphorePermit,
}

impl Slots {
    /// Fails if none is free, and the delivery then backs off.
    pub async fn acquire(&self, id: EndpointId) -> anyhow::Result<Slot> {
        let new =
            || Arc::new(EndpointSlots { free: Arc::new(Semaphore::new(SLOTS_PER_ENDPOINT)), is_slow: false.into() });
        let endpoint = self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(id).or_insert_with(new).clone();
        let patience = if endpoint.is_slow.load(Relaxed) { Duration::ZERO } else { SLOW_AFTER };
        let permit = tokio::time::timeout(patience, endpoint.free.clone().acquire_owned())
            .await
            .inspect_err(|_| endpoint.is_slow.store(true, Relaxed))
            .with_context(|| format!("not sent: the endpoint has yet to answer {SLOTS_PER_ENDPOINT} deliveries"))??;
        Ok(Slot { endpoint, taken_at: Instant::now(), _permit: permit })
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.endpoint.is_slow.store(self.taken_at.elapsed() > SLOW_AFTER, Relaxed);
    }
}
