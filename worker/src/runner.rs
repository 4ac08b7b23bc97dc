//! Claims a delivered job and runs it on a task of its own, which no Redis fault can cut short.

use std::sync::Arc;
use std::time::Instant;

use outbox::{Desk, JobId, Verdict, Workload, telemetry};
use serde_json::Value;
use tokio::sync::Semaphore;
use tokio_util::task::TaskTracker;
use tracing::Instrument;

use crate::leases::{Leases, Moment};

pub struct Runner<W> {
    workload: Arc<W>,
    leases: Arc<Leases>,
    desk: Desk,
    running: TaskTracker,
}

impl<W: Workload> Runner<W> {
    pub fn new(workload: Arc<W>, leases: Arc<Leases>) -> Arc<Self> {
        Arc::new(Self { desk: Desk::new(workload.db().clone()), workload, leases, running: TaskTracker::new() })
    }

    /// Starts each job that `task` names as soon as there is a slot for it.
    pub async fn deliver(self: Arc<Self>, task: Value, slots: Arc<Semaphore>) {
        let named = if let Value::Array(ids) = task { ids } else { vec![task] };
        for id in named {
            match serde_json::from_value(id) {
                Ok(id) => {
                    let (runner, slot) = (self.clone(), slots.clone().acquire_owned().await);
                    self.running.spawn(outbox::occupying(slot, async move { runner.run(id).await }));
                }
                Err(error) => tracing::warn!(%error, "dropping a task that names no job"),
            }
        }
    }

    pub async fn drain(&self) {
        self.running.close();
        self.running.wait().await;
    }

    async fn run(&self, id: JobId) {
        if self.running.is_closed() {
            return;
        }
        let asked_at = Moment::now();
        let claimed =
            self.desk.claim(id).await.inspect_err(|error| tracing::warn!(%id, %error, "could not claim a job"));
        let Ok(Some(job)) = claimed else { return };
        let lateness = (job.claimed_at - job.run_at).to_std().unwrap_or_default();
        metrics::histogram!("holdfast_job_lateness_seconds", "queue" => job.queue.name()).record(lateness);
        let lease = self.leases.hold(&job, asked_at);
        let span =
            tracing::info_span!("job", %id, kind = job.kind, attempt = job.attempts, request_id = job.request_id);
        telemetry::join(&span, job.trace.as_deref());
        async {
            let began = Instant::now();
            let ended = lease.guard(outbox::perform(&*self.workload, &self.desk, &job)).await;
            telemetry::conclude(&span, job.kind.clone(), !matches!(ended, Some(Ok(Verdict::Succeeded))));
            match ended {
                None => tracing::warn!("the job's lease has lapsed, so this run stops"),
                Some(Ok(verdict)) => {
                    tracing::info!(?verdict, elapsed_ms = began.elapsed().as_millis(), "job ended");
                    let labels = [("kind", job.kind.clone()), ("verdict", format!("{verdict:?}").to_lowercase())];
                    metrics::histogram!("holdfast_job_seconds", &labels).record(began.elapsed());
                }
                Some(Err(error)) => tracing::error!(%error, "could not record the job's failure"),
            }
        }
        .instrument(span.clone())
        .await;
    }
}
