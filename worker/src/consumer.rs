//! The apalis worker of one queue, restarted whenever Redis makes it fail.

use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use apalis::layers::limit::GlobalConcurrencyLimitLayer;
use apalis::prelude::*;
use futures::{FutureExt, Stream};
use outbox::Workload;
use serde_json::Value;
use sqlx::PgPool;
use tokio::sync::Notify;
use tokio::time::MissedTickBehavior;

use crate::PAUSE_AFTER_ERROR;
use crate::runner::Runner;
use crate::transport::Transport;
use crate::wake::Signals;

/// How often an idle consumer asks Redis for jobs that another process pushed.
const FETCH_INTERVAL: Duration = Duration::from_millis(50);

pub async fn run(db: PgPool, transport: Transport, runner: Arc<Runner<impl Workload>>, signals: Arc<Signals>) {
    let queue = transport.queue;
    // One limit for all restarts, since jobs outlive the apalis worker that started them.
    let slots = GlobalConcurrencyLimitLayer::new(transport.concurrency);
    loop {
        // apalis refuses a name that was in use lately, and replicas may share a host name.
        let consumer = WorkerContext::new(&format!("{queue}-{}", ulid::Ulid::generate()));
        if let Err(error) = consume(&consumer, &transport, &runner, &slots, signals.consumer(queue)).await {
            tracing::warn!(%queue, error = format!("{error:#}"), "restarting the queue's consumer");
        }
        tokio::time::sleep(PAUSE_AFTER_ERROR).await;
        if transport.discard_fetched(&consumer).await.is_ok() && outbox::forget_dispatches(&db, queue).await.is_ok() {
            signals.relay(queue).notify_one();
        }
    }
}

async fn consume(
    consumer: &WorkerContext,
    transport: &Transport,
    runner: &Arc<Runner<impl Workload>>,
    slots: &GlobalConcurrencyLimitLayer,
    pushed: &Arc<Notify>,
) -> anyhow::Result<()> {
    let runner = runner.clone();
    // Failures are recorded on the row. Reported to apalis, they would start a second retry policy.
    let handler = move |task: Value| runner.clone().deliver(task);
    WorkerBuilder::new(consumer.name())
        .backend(transport.storage()?.poll_with_stream(wake_ups(pushed.clone())))
        // A Redis fault drops the worker's futures. A spawned one goes on, and keeps its slot.
        .parallelize(tokio::spawn)
        .layer(slots.clone())
        .build(handler)
        .run()
        .boxed()
        .await?;
    Ok(())
}

/// Never yields; it only keeps a waker registered. apalis's own interval can lose its wake-up
/// under load, and then sleeps until the next heartbeat.
fn wake_ups(pushed: Arc<Notify>) -> impl Stream<Item = ()> + Unpin + Send {
    let mut ticks = tokio::time::interval(FETCH_INTERVAL);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut push = Box::pin(pushed.clone().notified_owned());
    futures::stream::poll_fn(move |context| {
        while ticks.poll_tick(context).is_ready() {}
        while push.poll_unpin(context).is_ready() {
            push = Box::pin(pushed.clone().notified_owned());
            // A fetch that is already on its way may have been sent before the push.
            ticks.reset_after(Duration::from_millis(2));
            while ticks.poll_tick(context).is_ready() {}
        }
        Poll::Pending
    })
}
