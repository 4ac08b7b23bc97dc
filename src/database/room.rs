//! How many connections a pooler lets in. It does not tell, and sqlx fails a request whose new connection is refused.
//! So a process finds out at its start, takes its share, and keeps it open.

use std::time::Duration;

use futures::future::join_all;
use sqlx::postgres::PgConnectOptions;
use sqlx::{Connection, PgConnection, PgPool};
use tokio::time::{sleep, timeout};

/// PgBouncer does not refuse a client beyond its pool, and lets its first statement wait.
const PATIENCE: Duration = Duration::from_secs(5);
/// A pooler takes a moment to notice that a client has gone.
pub const UNTIL_FREED: Duration = Duration::from_millis(200);
const REFILL_INTERVAL: Duration = Duration::from_millis(250);

pub struct Room {
    pub free: u32,
    /// PostgreSQL itself refused the next one. After that refusal sqlx does try again.
    pub is_servers_limit: bool,
}

/// How many of `wanted` further connections can be open at once.
pub async fn measure(options: &PgConnectOptions, wanted: u32) -> Room {
    let open = async || {
        let mut connection = PgConnection::connect_with(options).await?;
        billing::server::process_id(&mut connection).await.map(|_| connection)
    };
    let tried: Vec<_> = join_all((0..wanted).map(|_| timeout(PATIENCE, open()))).await.into_iter().flatten().collect();
    let is_servers_limit = tried
        .iter()
        .any(|one| matches!(one, Err(billing::Error::Database(error)) if billing::server::is_servers_limit(error)));
    let opened = join_all(tried.into_iter().flatten().map(Connection::close)).await;
    sleep(UNTIL_FREED).await;
    Room { free: opened.len().try_into().unwrap_or(wanted), is_servers_limit }
}

/// sqlx replaces a lost connection only when it is next wanted, and by then another client may have its place.
pub async fn keep_full(db: PgPool) {
    while !db.is_closed() {
        // Idle connections are handed out in turn, and each is tested first.
        if db.num_idle() > 0 || db.size() < db.options().get_min_connections() {
            let _ = db.acquire().await;
        }
        sleep(REFILL_INTERVAL).await;
    }
}
