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
    let mut room = 0;
    loop {
        match step(&db, &transport, &signals, &mut room).await {
            Ok(pause) => drop(tokio::time::timeout(pause, signals.relay(transport.queue).notified()).await),
            Err(error) => {
                tracing::warn!(queue = %transport.queue, error = format!("{error:#}"), "could not relay jobs");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
}

/// Relays one batch, and says how long to wait before the next. Redis is asked for `room` after a push
/// and not before, so that a job which comes to an idle queue need not wait for that.
async fn step(db: &PgPool, transport: &Transport, signals: &Signals, room: &mut i64) -> anyhow::Result<Duration> {
    let (queue, most) = (transport.queue, std::mem::take(room));
    let due = if most > 0 { outbox::take_due(db, queue, most).await? } else { Vec::new() };
    if !due.is_empty() {
        if let Err(error) = transport.push(&due).await {
            outbox::forget_dispatches(db, queue).await?;
            return Err(error);
        }
        signals.consumer(queue).notify_one();
    }
    *room = transport.tidy_and_measure().await?;
    if *room == 0 {
        tokio::time::sleep(SHORT_PAUSE * 2).await;
    }
    if *room == 0 || due.len() as u64 == most.unsigned_abs() {
        return Ok(Duration::ZERO);
    }
    Ok(match outbox::time_to_next(db, queue).await? {
        Some(wait) if wait.is_zero() && due.is_empty() => SHORT_PAUSE,
        Some(wait) => wait.min(POLL_INTERVAL),
        None => POLL_INTERVAL,
    })
}
