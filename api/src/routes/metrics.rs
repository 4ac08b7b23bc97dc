//! Prometheus metrics. Each process counts its own work; the API adds gauges read from the database.

use std::sync::LazyLock;
use std::time::Duration;

use jobs::outbox;
use jobs::reconcile::findings;
use metrics::gauge;
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use poem::{Request, Response, handler};

pub use super::worker::serve_worker_health;
#[allow(deprecated)]
pub use crate::deprecated::serve_for_worker;
use crate::edge::auth::bears;
use crate::edge::{ApiError, App, Reach, Result, State};

const BUCKET_SECONDS: [f64; 14] = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0];

static RECORDER: LazyLock<Option<PrometheusHandle>> = LazyLock::new(|| {
    let handle = PrometheusBuilder::new().set_buckets(&BUCKET_SECONDS).ok()?.install_recorder().ok()?;
    let tended = handle.clone();
    // Samples pile up until this runs, even if nobody scrapes.
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(Duration::from_secs(5)).await;
            tended.run_upkeep();
        }
    });
    Some(handle)
});

/// Nothing is counted before this.
pub fn start_counting() {
    LazyLock::force(&RECORDER);
}

pub(super) fn render() -> Response {
    Response::builder()
        .content_type("text/plain; version=0.0.4")
        .body(RECORDER.as_ref().map(PrometheusHandle::render).unwrap_or_default())
}

#[handler]
pub(crate) async fn scrape(app: State<'_>, request: &Request) -> Result<Response> {
    if let Some(secret) = &app.config.metrics_token
        && !bears(request, secret)
    {
        return Err(ApiError::unauthorized("Authorization: must be `Bearer` and the value of METRICS_TOKEN"));
    }
    // A scrape that failed with the database would take with it every series that could raise an alarm.
    if Reach::now(&app.db, &app.redis).await.database {
        read_gauges(&app).await?;
    }
    Ok(render())
}

async fn read_gauges(app: &App) -> Result<()> {
    for state in outbox::queues(&app.db).await? {
        let queue = [("queue", state.queue.name())];
        gauge!("holdfast_jobs_due", &queue).set(state.due as f64);
        gauge!("holdfast_jobs_parked", &queue).set(state.parked as f64);
        gauge!("holdfast_queue_lateness_seconds", &queue).set(state.lateness);
    }
    let (open, covered_until) = findings::summary(&app.db).await?;
    gauge!("holdfast_reconciliation_findings").set(open as f64);
    gauge!("holdfast_reconciled_until_seconds").set(covered_until.map_or(0, |time| time.timestamp()) as f64);
    let standing = billing::deployment::standing(&app.db).await?;
    gauge!("holdfast_caught_up").set(u8::from(!standing.is_in_doubt()));
    gauge!("holdfast_waiting_for_admin").set(u8::from(standing.needs_admin()));
    gauge!("holdfast_unheld_calls").set(billing::calls::unheld(&app.db).await?.calls.len() as f64);
    gauge!("holdfast_open_reviews").set(billing::fraud::reviews::count_open(&app.db).await? as f64);
    gauge!("holdfast_live_calls").set(billing::reports::live_calls(&app.db).await? as f64);
    Ok(())
}
