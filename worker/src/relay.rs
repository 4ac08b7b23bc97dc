//! Pushes a queue's due rows to Redis.
//!
//! A row is pushed when it is due and never before: apalis-redis schedules in whole seconds and
//! rounds down, so the relay keeps the time itself.

use std::sync::Arc;
use std::time::Duration;

use outbox::POLL_INTERVAL;
use sqlx::PgPool;

use crate::PAUSE_AFTER_ERROR;
use crate::transport::Transport;
use crate::wake::Signals;

/// How long to wait for room in a full queue, or for a due row that someone else has locked.
const SHORT_PAUSE: Duration = Duration::from_millis(5);

pub async fn run(db: PgPool, transport: Transport, signals: Arc<Signals>) {
    loop {
        match step(&db, &transport, &signals).await {
            Ok(pause) => drop(tokio::time::timeout(pause, signals.relay(transport.queue).notified()).await),
            Err(error) => {
                tracing::warn!(queue = %transport.queue, error = format!("{error:#}"), "could not relay jobs");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
}

/// Relays one batch, and says how long to wait before the next.
async fn step(db: &PgPool, transport: &Transport, signals: &Signals) -> anyhow::Result<Duration> {
    let queue = transport.queue;
    let room = transport.tidy_and_measure().await?;
    if room == 0 {
        tokio::time::sleep(SHORT_PAUSE * 4).await;
        return Ok(Duration::ZERO);
    }
    let due = outbox::take_due(db, queue, room).await?;
    if !due.is_empty() {
        if let Err(error) = transport.push(&due).await {
            outbox::forget_dispatches(db, queue).await?;
            return Err(error);
        }
        signals.consumer(queue).notify_one();
    }
    if due.len() as u64 == room.unsigned_abs() {
        return Ok(Duration::ZERO);
    }
    Ok(match outbox::time_to_next(db, queue).await? {
        Some(wait) if wait.is_zero() && due.is_empty() => SHORT_PAUSE,
        Some(wait) => wait.min(POLL_INTERVAL),
        None => POLL_INTERVAL,
    })
}
