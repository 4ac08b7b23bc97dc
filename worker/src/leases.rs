//! Keeps this worker's leases alive, and frees those of workers that have gone silent.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jobs::JobId;
use jobs::outbox::{self, Claimed, LEASE};
use sqlx::PgPool;

use crate::wake::Signals;

const EVERY: Duration = Duration::from_secs(1);

/// The runs under way in this process, and when each began.
#[derive(Default)]
pub struct Leases(Mutex<HashMap<(JobId, i32), Instant>>);

/// Renewal stops when this is dropped, however the run ended.
pub struct Lease<'a> {
    leases: &'a Leases,
    run: (JobId, i32),
}

impl Leases {
    pub fn hold(&self, job: &Claimed) -> Lease<'_> {
        self.runs().insert((job.id, job.runs), Instant::now());
        Lease { leases: self, run: (job.id, job.runs) }
    }

    pub async fn keep(self: Arc<Self>, db: PgPool, signals: Arc<Signals>) {
        loop {
            if let Err(error) = self.tend(&db, &signals).await {
                tracing::warn!(%error, "could not tend job leases");
            }
            tokio::time::sleep(EVERY).await;
        }
    }

    async fn tend(&self, db: &PgPool, signals: &Signals) -> billing::Result<()> {
        // Nearly every job ends long before it needs a renewal.
        let slow: Vec<_> =
            self.runs().iter().filter(|(_, began)| began.elapsed() > LEASE / 5).map(|(run, _)| *run).collect();
        if !slow.is_empty() {
            outbox::renew(db, &slow).await?;
        }
        let recovered = outbox::recover(db).await?;
        if recovered > 0 {
            tracing::info!(recovered, "dispatching jobs again whose lease ran out");
            signals.wake_relays();
        }
        Ok(())
    }

    fn runs(&self) -> MutexGuard<'_, HashMap<(JobId, i32), Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.leases.runs().remove(&self.run);
    }
}
