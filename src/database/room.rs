//! How many connections a pooler lets in. It does not tell, and sqlx fails a request whose new connection is refused.
//! So a process finds out at its start, takes its share, and keeps it open.

use std::time::Duration;

use futures::future::join_all;
use sqlx::postgres::PgConnectOptions;
use sqlx::{Connection, PgConnection};
use tokio::time::{sleep, timeout};

/// PgBouncer does not refuse a client beyond its pool, and lets its first statement wait.
const PATIENCE: Duration = Duration::from_secs(5);
/// A pooler takes a moment to notice that a client has gone.
const UNTIL_FREED: Duration = Duration::from_millis(200);

/// How many of `wanted` further connections can be open at once.
pub async fn measure(options: &PgConnectOptions, wanted: u32) -> u32 {
    let open = async || {
        let mut connection = PgConnection::connect_with(options).await?;
        billing::server::process_id(&mut connection).await.map(|_| connection)
    };
    let tried = join_all((0..wanted).map(|_| timeout(PATIENCE, open()))).await;
    let opened = join_all(tried.into_iter().flatten().flatten().map(Connection::close)).await;
    sleep(UNTIL_FREED).await;
    opened.len().try_into().unwrap_or(wanted)
}
