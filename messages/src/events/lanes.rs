//! Each endpoint has lanes of its own, so one that hangs fills those and none of the worker's slots.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Context;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::endpoints::EndpointId;

const FOR_EACH_ENDPOINT: usize = 64;
/// A lane is waited for, in a slot, only at an endpoint that answers within this, and for no longer.
const PROMPT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Lanes(Mutex<HashMap<EndpointId, Arc<Road>>>);

struct Road {
    free: Arc<Semaphore>,
    is_slow: AtomicBool,
}

pub struct Lane {
    road: Arc<Road>,
    entered: Instant,
    _permit: OwnedSemaphorePermit,
}

impl Lanes {
    /// Trades the job's slot for a lane. With none to be had, the attempt fails and backs off.
    pub async fn enter(&self, endpoint: EndpointId) -> anyhow::Result<Lane> {
        let new = || Arc::new(Road { free: Arc::new(Semaphore::new(FOR_EACH_ENDPOINT)), is_slow: false.into() });
        let road = self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(endpoint).or_insert_with(new).clone();
        let patience = if road.is_slow.load(Relaxed) { Duration::ZERO } else { PROMPT };
        let permit = tokio::time::timeout(patience, road.free.clone().acquire_owned())
            .await
            .inspect_err(|_| road.is_slow.store(true, Relaxed))
            .with_context(|| format!("not sent: the endpoint has yet to answer {FOR_EACH_ENDPOINT} deliveries"))??;
        outbox::step_aside();
        Ok(Lane { road, entered: Instant::now(), _permit: permit })
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        self.road.is_slow.store(self.entered.elapsed() > PROMPT, Relaxed);
    }
}
