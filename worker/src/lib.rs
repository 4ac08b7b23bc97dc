//! The job runtime: relays due rows to Redis, and runs what apalis delivers. It knows no business rule.
//!
//! PostgreSQL is the record and Redis only the transport. Anything in Redis may be lost or
//! delivered twice: the row's lease covers the first, and its claim the second.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod consumer;
mod leases;
mod relay;
mod runner;
mod transport;
mod wake;

use std::sync::Arc;
use std::time::Duration;

use outbox::{Queue, RedisLink, Workload};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::leases::Leases;
use crate::runner::Runner;
use crate::transport::Transport;
use crate::wake::Signals;

/// How long a background service waits after an error before it tries again.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(250);

#[derive(Clone, Debug)]
pub struct Config {
    pub queues: Vec<Queue>,
    /// Jobs that run at once, per queue.
    pub concurrency: usize,
    /// Jobs that run at once in the documents queue, which is limited by the processor.
    pub document_concurrency: usize,
    /// How long running jobs get to finish after a stop.
    pub shutdown_grace: Duration,
}

/// Works until `stop`, then lets running jobs finish.
pub async fn run(
    config: Config,
    workload: impl Workload,
    redis: RedisLink,
    stop: CancellationToken,
) -> anyhow::Result<()> {
    workload.prepare().await?;
    workload.watch().await?;
    let (db, workload) = (workload.db().clone(), Arc::new(workload));
    let signals = Arc::new(Signals::default());
    let leases = Arc::new(Leases::default());

    // These outlive the stop, so that a long job keeps its lease while it finishes.
    let mut services = JoinSet::new();
    services.spawn(wake::listen(db.clone(), signals.clone()));
    services.spawn(leases.clone().keep(db.clone(), signals.clone()));
    services.spawn(watch(workload.clone()));
    let runner = Runner::new(workload, leases);

    let mut intake = JoinSet::new();
    for &queue in &config.queues {
        let concurrency = if queue == Queue::Documents { config.document_concurrency } else { config.concurrency };
        let transport = Transport::new(queue, concurrency, redis.clone());
        intake.spawn(relay::run(db.clone(), transport.clone(), signals.clone()));
        intake.spawn(consumer::run(db.clone(), transport, runner.clone(), signals.clone()));
    }
    tracing::info!(queues = ?config.queues, "worker started");

    let crashed = tokio::select! {
        () = stop.cancelled() => None,
        Some(ended) = intake.join_next() => Some(ended),
        Some(ended) = services.join_next() => Some(ended),
    };
    intake.shutdown().await;
    // What this worker had fetched and not started goes to the others now, not after its lease.
    let hand_back = async {
        for &queue in &config.queues {
            let _ = outbox::forget_dispatches(&db, queue).await;
        }
    };
    if tokio::time::timeout(config.shutdown_grace, async { tokio::join!(hand_back, runner.drain()) }).await.is_err() {
        tracing::warn!("stopping with jobs unfinished; they run again when their leases end");
    }
    match crashed {
        None => Ok(()),
        Some(ended) => anyhow::bail!("a background service of the worker ended: {ended:?}"),
    }
}

async fn watch(workload: Arc<impl Workload>) {
    loop {
        tokio::time::sleep(outbox::POLL_INTERVAL).await;
        if let Err(error) = workload.watch().await {
            tracing::warn!(%error, "could not check on the database");
        }
    }
}
