//! Claims a delivered job and runs it on a task of its own, which no Redis fault can cut short.

use std::sync::Arc;
use std::time::Instant;

use jobs::outbox::{self, Claimed};
use jobs::{Context, JobId};
use serde_json::Value;
use sqlx::PgPool;
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::task::JoinSet;
use tokio_util::task::TaskTracker;
use tracing::Instrument;

use crate::leases::Leases;

const CLAIMED_AT_ONCE: usize = 200;

type ClaimRequest = (JobId, oneshot::Sender<Claimed>);

#[derive(Clone)]
pub struct Runner {
    context: Arc<Context>,
    leases: Arc<Leases>,
    claims: mpsc::Sender<ClaimRequest>,
    running: TaskTracker,
}

impl Runner {
    pub fn start(context: Context, leases: Arc<Leases>, services: &mut JoinSet<()>) -> Self {
        let (claims, requests) = mpsc::channel(CLAIMED_AT_ONCE);
        services.spawn(claim_in_batches(context.db.clone(), requests));
        Self { context: Arc::new(context), leases, claims, running: TaskTracker::new() }
    }

    /// Starts the job that `task` names, and resolves when it has ended.
    pub fn deliver(&self, task: Value, slots: Arc<Semaphore>) -> impl Future<Output = ()> + use<> {
        let runner = self.clone();
        let run = self.running.spawn(async move {
            let _slot = slots.acquire().await;
            match serde_json::from_value(task) {
                Ok(id) => runner.run(id).await,
                Err(error) => tracing::warn!(%error, "dropping a task that names no job"),
            }
        });
        async move { drop(run.await) }
    }

    pub async fn drain(&self) {
        self.running.close();
        self.running.wait().await;
    }

    async fn run(&self, id: JobId) {
        let (reply, claimed) = oneshot::channel();
        if self.running.is_closed() || self.claims.send((id, reply)).await.is_err() {
            return;
        }
        let Ok(job) = claimed.await else { return };
        let lateness = (job.claimed_at - job.run_at).to_std().unwrap_or_default();
        metrics::histogram!("holdfast_job_lateness_seconds", "queue" => job.queue.name()).record(lateness);
        let _lease = self.leases.hold(&job);
        let span =
            tracing::info_span!("job", %id, kind = job.kind, attempt = job.attempts, request_id = job.request_id);
        async {
            let began = Instant::now();
            match jobs::perform(&self.context, &job).await {
                Ok(verdict) => {
                    tracing::info!(?verdict, elapsed_ms = began.elapsed().as_millis(), "job ended");
                    let labels = [("kind", job.kind.clone()), ("verdict", format!("{verdict:?}").to_lowercase())];
                    metrics::histogram!("holdfast_job_seconds", &labels).record(began.elapsed());
                }
                Err(error) => tracing::error!(%error, "could not record the job's failure"),
            }
        }
        .instrument(span)
        .await;
    }
}

/// Claims whatever has piled up in one statement. A job that is not claimed gets no reply.
async fn claim_in_batches(db: PgPool, mut requests: mpsc::Receiver<ClaimRequest>) {
    let mut batch = Vec::new();
    while requests.recv_many(&mut batch, CLAIMED_AT_ONCE).await > 0 {
        let ids: Vec<JobId> = batch.iter().map(|(id, _)| *id).collect();
        match outbox::claim(&db, &ids).await {
            Ok(claimed) => {
                for job in claimed {
                    if let Some(index) = batch.iter().position(|(id, _)| *id == job.id) {
                        let _ = batch.swap_remove(index).1.send(job);
                    }
                }
            }
            Err(error) => tracing::warn!(%error, "could not claim jobs"),
        }
        batch.clear();
    }
}
