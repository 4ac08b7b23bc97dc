//! Keeps this worker's leases alive, stops its runs whose lease has lapsed, and frees those of
//! workers that have gone silent.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::{Duration, Instant, SystemTime};

use outbox::{Claimed, JobId, LEASE};
use sqlx::PgPool;

use crate::wake::Signals;

const RENEW_INTERVAL: Duration = Duration::from_secs(1);

/// A moment on two clocks: the steady one stands still while a machine is suspended.
#[derive(Clone, Copy)]
pub struct Moment(Instant, SystemTime);

impl Moment {
    pub fn now() -> Self {
        Self(Instant::now(), SystemTime::now())
    }

    fn elapsed(self) -> Duration {
        self.0.elapsed().max(self.1.elapsed().unwrap_or_default())
    }
}

/// The runs under way in this process, each with a moment just before its lease was last granted.
#[derive(Default)]
pub struct Leases(Mutex<HashMap<(JobId, i32), Moment>>);

/// Renewal stops when this is dropped, however the run ended.
pub struct Lease<'a> {
    leases: &'a Leases,
    run: (JobId, i32),
}

impl Leases {
    pub fn hold(&self, job: &Claimed, asked_at: Moment) -> Lease<'_> {
        self.runs().insert((job.id, job.runs), asked_at);
        Lease { leases: self, run: (job.id, job.runs) }
    }

    pub async fn keep(self: Arc<Self>, db: PgPool, signals: Arc<Signals>) {
        loop {
            if let Err(error) = self.tend(&db, &signals).await {
                tracing::warn!(%error, "could not tend job leases");
            }
            tokio::time::sleep(RENEW_INTERVAL).await;
        }
    }

    async fn tend(&self, db: &PgPool, signals: &Signals) -> outbox::Result<()> {
        // Nearly every job ends long before it needs a renewal. A lease that has lapsed stays lapsed.
        let is_due = |granted: &Moment| (LEASE / 5..LEASE).contains(&granted.elapsed());
        let due: Vec<_> = self.runs().iter().filter(|(_, granted)| is_due(granted)).map(|(run, _)| *run).collect();
        if !due.is_empty() {
            let asked_at = Moment::now();
            for run in outbox::renewed(db, &due).await? {
                if let Some(granted) = self.runs().get_mut(&run).filter(|granted| is_due(granted)) {
                    *granted = asked_at;
                }
            }
        }
        let recovered = outbox::recover(db).await?;
        if recovered > 0 {
            tracing::info!(recovered, "dispatching jobs again whose lease ran out");
            signals.wake_relays();
        }
        Ok(())
    }

    fn runs(&self) -> MutexGuard<'_, HashMap<(JobId, i32), Moment>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Lease<'_> {
    /// Drives `work` only while the lease lasts. A process that was frozen would otherwise carry on
    /// where it stood, and send a request whose key Stripe may have forgotten by then.
    pub async fn guard<T>(self, work: impl Future<Output = T>) -> Option<T> {
        let mut work = pin!(work);
        std::future::poll_fn(|context| {
            let lasts = self.leases.runs().get(&self.run).is_some_and(|granted| granted.elapsed() < LEASE);
            if lasts { work.as_mut().poll(context).map(Some) } else { Poll::Ready(None) }
        })
        .await
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.leases.runs().remove(&self.run);
    }
}
