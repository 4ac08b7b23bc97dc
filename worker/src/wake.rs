//! Wakes relays and consumers sooner than their next poll. A lost signal costs only time.

use std::sync::Arc;

use outbox::{Queue, WAKE_CHANNEL};
use sqlx::PgPool;
use sqlx::postgres::PgListener;
use tokio::sync::Notify;

use crate::PAUSE_AFTER_ERROR;

#[derive(Default)]
pub struct Signals {
    relays: [Notify; Queue::ALL.len()],
    consumers: [Arc<Notify>; Queue::ALL.len()],
}

impl Signals {
    /// The table may have a due job.
    pub fn relay(&self, queue: Queue) -> &Notify {
        &self.relays[queue as usize]
    }

    /// Redis has a job.
    pub fn consumer(&self, queue: Queue) -> &Arc<Notify> {
        &self.consumers[queue as usize]
    }

    pub fn wake_relays(&self) {
        self.relays.iter().for_each(Notify::notify_one);
    }
}

pub async fn listen(db: PgPool, signals: Arc<Signals>) {
    loop {
        let Err(error) = forward(&db, &signals).await;
        tracing::warn!(%error, "not listening for new jobs; polling goes on");
        tokio::time::sleep(PAUSE_AFTER_ERROR * 4).await;
    }
}

async fn forward(db: &PgPool, signals: &Signals) -> sqlx::Result<std::convert::Infallible> {
    let mut listener = PgListener::connect_with(db).await?;
    listener.listen(WAKE_CHANNEL).await?;
    signals.wake_relays();
    loop {
        match listener.recv().await?.payload().parse() {
            Ok(queue) => signals.relay(queue).notify_one(),
            Err(_) => signals.wake_relays(),
        }
    }
}
