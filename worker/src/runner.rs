//! Claims a delivered job, and runs it within apalis's span, timeout and panic guard.

use std::any::Any;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use apalis::layers::TimeoutLayer;
use apalis::layers::catch_panic::CatchPanicLayer;
use apalis::layers::tracing::TraceLayer;
use apalis::prelude::Task;
use futures::FutureExt;
use futures::future::BoxFuture;
use outbox::{Claim, Claimed, JobId, JobStore, Outcome, Verdict, Workload, telemetry};
use serde_json::Value;
use tokio::sync::oneshot;
use tokio_util::task::TaskTracker;
use tower::timeout::error::Elapsed;
use tower::{ServiceBuilder, ServiceExt};
use tracing::Span;

use crate::leases::{Leases, Moment};

/// The panic's own message may hold anything, so it stays out of the job's row.
const PANICKED: &str = "panicked; the worker's log has the message";

pub struct Runner<W> {
    workload: Arc<W>,
    leases: Arc<Leases>,
    store: JobStore,
    running: TaskTracker,
}

/// What the layers pass on to each other.
struct Running {
    job: Claimed,
    claim: Claim,
    /// Just before the claim, from which its lease counts.
    asked_at: Moment,
}

type JobTask = Task<Arc<Running>>;

impl<W: Workload> Runner<W> {
    pub fn new(workload: Arc<W>, leases: Arc<Leases>) -> Arc<Self> {
        Arc::new(Self { store: JobStore::new(workload.db().clone()), workload, leases, running: TaskTracker::new() })
    }

    /// Runs the job that `task` names. Returns when the job has ended or has released its slot.
    pub async fn deliver(self: Arc<Self>, task: Value) {
        // Release 0.1.0 put several ids in a task.
        let ids = if let Value::Array(ids) = task { ids } else { vec![task] };
        for id in ids {
            match serde_json::from_value(id) {
                Ok(id) => {
                    let (slot, released) = oneshot::channel::<()>();
                    self.running.spawn(self.clone().run(id, slot));
                    let _ = released.await;
                }
                Err(error) => tracing::warn!(%error, "dropping a task that names no job"),
            }
        }
    }

    pub async fn drain(&self) {
        self.running.close();
        self.running.wait().await;
    }

    /// The layers come after the claim, since the span's parent is on the job's row.
    async fn run(self: Arc<Self>, id: JobId, slot: oneshot::Sender<()>) {
        if self.running.is_closed() {
            return;
        }
        let asked_at = Moment::now();
        let claimed =
            self.store.claim(id).await.inspect_err(|error| tracing::warn!(%id, %error, "could not claim a job"));
        let Ok(Some(job)) = claimed else { return };
        let lateness = (job.claimed_at - job.run_at).to_std().unwrap_or_default();
        metrics::histogram!("holdfast_job_lateness_seconds", "queue" => job.queue.name()).record(lateness);

        let task = Task::new(Arc::new(Running { claim: Claim::new(&job, slot), job, asked_at }));
        let traced = ServiceBuilder::new()
            .layer(TraceLayer::new().make_span_with(span).on_response(()).on_failure(failure))
            .service_fn(move |task| self.clone().perform(task));
        let _ = traced.oneshot(task).boxed().await;
    }

    async fn perform(self: Arc<Self>, task: JobTask) -> outbox::Result<()> {
        let (running, began) = (task.args.clone(), Instant::now());
        let job = &running.job;
        let work = async { outbox::record(&*self.workload, &self.store, job, self.attempt(task).await).await };
        let ended = self.leases.hold(job, running.asked_at).guard(work).await;

        telemetry::conclude(&Span::current(), job.kind.clone(), !matches!(ended, Some(Ok(Verdict::Succeeded))));
        match ended.transpose()? {
            None => tracing::warn!("the job's lease has lapsed, so this run stops"),
            Some(verdict) => {
                tracing::info!(?verdict, elapsed_ms = began.elapsed().as_millis(), "job ended");
                let labels = [("kind", job.kind.clone()), ("verdict", format!("{verdict:?}").to_lowercase())];
                metrics::histogram!("holdfast_job_seconds", &labels).record(began.elapsed());
            }
        }
        Ok(())
    }

    async fn attempt(&self, task: JobTask) -> anyhow::Result<Outcome> {
        let workload = self.workload.clone();
        let attempt = move |task: JobTask| {
            let workload = workload.clone();
            async move { outbox::attempt(&*workload, &task.args.job, &task.args.claim).await }
        };
        guarded(task.args.job.queue.timeout(), attempt, task).await
    }
}

/// A timeout or a panic is a failed attempt like any other.
fn guarded<Args: Send + 'static, Attempt>(
    timeout: Duration,
    attempt: impl Fn(Task<Args>) -> Attempt + Send + 'static,
    task: Task<Args>,
) -> BoxFuture<'static, anyhow::Result<Outcome>>
where
    Attempt: Future<Output = anyhow::Result<Outcome>> + Send + 'static,
{
    let service = ServiceBuilder::new()
        .layer(TimeoutLayer::new(timeout))
        .layer(CatchPanicLayer::with_panic_handler(|_: &Box<dyn Any + Send>| PANICKED))
        // The job's own error passes as a response. The layers would box it, and hide whether it parks the job.
        .service_fn(move |task| attempt(task).map(Ok::<_, Infallible>));
    let explain = move |error: tower::BoxError| match error.is::<Elapsed>() {
        true => Err(anyhow!("timed out after {timeout:?}")),
        false => Err(anyhow!(error)),
    };
    service.oneshot(task).map(move |ended| ended.unwrap_or_else(explain)).boxed()
}

fn span(task: &JobTask) -> Span {
    let Claimed { id, kind, attempts, request_id, trace, .. } = &task.args.job;
    let span = tracing::info_span!("job", %id, kind, attempt = attempts, request_id);
    telemetry::join(&span, trace.as_deref());
    span
}

fn failure(error: &outbox::Error, _: Duration, _: &Span) {
    tracing::error!(%error, "could not record the job's failure");
}

#[cfg(test)]
mod tests {
    use outbox::Park;

    use super::*;

    async fn error_of<Attempt>(timeout: Duration, attempt: fn(Task<()>) -> Attempt) -> anyhow::Error
    where
        Attempt: Future<Output = anyhow::Result<Outcome>> + Send + 'static,
    {
        guarded(timeout, attempt, Task::new(())).await.map(drop).expect_err("the attempt fails")
    }

    #[tokio::test]
    async fn a_job_that_hangs_panics_or_parks_is_a_failed_attempt_that_says_which() {
        let hung = error_of(Duration::from_millis(1), |_| std::future::pending()).await;
        let panicked = error_of(Duration::MAX, |_| async { panic!("a secret") }).await;
        let parked = error_of(Duration::MAX, |_| async { Err(Park("for a person".into()).into()) }).await;

        assert_eq!([hung.to_string(), panicked.to_string()], ["timed out after 1ms", PANICKED]);
        assert!(parked.is::<Park>());
    }
}
