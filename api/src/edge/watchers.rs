//! Who follows which call on this process. One connection hears PostgreSQL's notices for them all.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use billing::calls::watch::CHANNEL;
use billing::{AccountId, CallId};
use poem::http::StatusCode;
use sqlx::PgPool;
use sqlx::postgres::PgListener;
use tokio::sync::{Notify, watch};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::auth::Caller;
use super::{ApiError, Limits, Result};

/// A connection that has been quiet this long is asked whether it is still there.
const QUIET: Duration = Duration::from_secs(10);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Watchers {
    open: Mutex<Open>,
    /// A process that follows no call keeps no connection for it.
    wanted: Notify,
    pub closing: CancellationToken,
}

#[derive(Default)]
struct Open {
    calls: HashMap<CallId, watch::Sender<()>>,
    by_account: HashMap<AccountId, usize>,
    total: usize,
}

/// The place of a stream, or of a request that waits. It is given up when this is dropped.
pub struct Watcher {
    all: Arc<Watchers>,
    call: CallId,
    /// Whose stream it counts as.
    account: Option<AccountId>,
    changes: watch::Receiver<()>,
}

impl Watchers {
    pub fn add(self: &Arc<Self>, call: CallId, caller: &Caller, limits: Limits) -> Result<Watcher> {
        let (mut open, account) = (self.open(), caller.account.clone());
        let refuse = |message| Err(ApiError::new(StatusCode::TOO_MANY_REQUESTS, message).retry_after(5));
        if open.total >= limits.streams {
            return refuse(format!("this server has its limit of {} open streams", limits.streams));
        }
        if !caller.is_service() && open.by_account.get(&account) >= Some(&limits.user_streams) {
            return refuse(format!("an account may have {} open streams; close one first", limits.user_streams));
        }
        open.total += 1;
        *open.by_account.entry(account.clone()).or_default() += 1;
        Ok(self.subscribe(&mut open, call, Some(account)))
    }

    /// Follows a call for a request that waits. That counts towards no limit of streams, since its time is limited.
    pub fn follow(self: &Arc<Self>, call: CallId) -> Watcher {
        self.subscribe(&mut self.open(), call, None)
    }

    fn subscribe(self: &Arc<Self>, open: &mut Open, call: CallId, account: Option<AccountId>) -> Watcher {
        self.wanted.notify_one();
        Watcher { changes: open.calls.entry(call).or_default().subscribe(), all: self.clone(), call, account }
    }

    pub async fn listen(&self, db: &PgPool) -> Infallible {
        self.wanted.notified().await;
        loop {
            let Err(error) = self.forward(db).await;
            tracing::warn!(%error, "streams are not hearing of changes; connecting again");
            tokio::time::sleep(PAUSE_AFTER_ERROR).await;
        }
    }

    async fn forward(&self, db: &PgPool) -> anyhow::Result<Infallible> {
        let mut listener = PgListener::connect_with(db).await?;
        listener.eager_reconnect(false);
        listener.listen(CHANNEL).await?;
        // Any of them may have changed while nobody listened.
        self.open().calls.values().for_each(|call| call.send_replace(()));
        loop {
            match timeout(QUIET, listener.try_recv()).await {
                Err(_) => timeout(QUIET, sqlx::query("SELECT").execute(&mut listener)).await?.map(drop)?,
                Ok(heard) => {
                    let id =
                        heard?.ok_or_else(|| anyhow::anyhow!("the connection was lost"))?.payload().parse::<CallId>();
                    if let Some(call) = self.open().calls.get(&id?) {
                        call.send_replace(());
                    }
                }
            }
        }
    }

    fn open(&self) -> MutexGuard<'_, Open> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Watcher {
    /// Resolves once the call may have changed since the last time.
    pub async fn changed(&mut self) {
        let _ = self.changes.changed().await;
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let mut open = self.all.open();
        // Let go of under the lock, so that the last of two who leave at once sees that it is the last.
        self.changes = watch::channel(()).1;

        if open.calls.get(&self.call).is_some_and(|call| call.receiver_count() == 0) {
            open.calls.remove(&self.call);
        }
        let Some(account) = &self.account else { return };
        open.total -= 1;
        match open.by_account.get_mut(account) {
            Some(count) if *count > 1 => *count -= 1,
            _ => drop(open.by_account.remove(account)),
        }
    }
}
