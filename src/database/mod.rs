//! Connecting to PostgreSQL as it is hosted: on a small plan, behind a pooler, with defaults of its own.

mod failover;
mod room;
mod server;

use std::time::Duration;

use anyhow::ensure;
use sqlx::PgPool;
use sqlx::postgres::PgPoolOptions;
use tokio::time::error::Elapsed;

pub use failover::follow_failovers;
pub use server::{Server, WANTS_SESSION_MODE};

use self::server::{POOL_SIZE_MIN, Share};
use crate::settings::Database;

/// A frozen process must not keep row locks, or every other worker would wait on it for ever. And
/// our locking counts on each statement seeing what was committed before it. Compiling a statement takes
/// longer than running any of ours.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '10s';
    SET default_transaction_isolation = 'read committed'; SET jit = off";
/// A connection that has rested this long is tested before use. Testing each would double the round trips.
const TEST_AFTER_IDLE: Duration = Duration::from_millis(100);
const TEST_PATIENCE: Duration = Duration::from_secs(3);
/// Another process that starts at the same time may be measuring the room, which fills it.
const STARTS_MAX: u32 = 5;

/// Connects a command to a database whose schema is not behind.
pub async fn current(database: &Database) -> anyhow::Result<PgPool> {
    with_all_migrations(connect(database).await?).await
}

/// For a command, which needs few connections.
pub async fn connect(database: &Database) -> anyhow::Result<PgPool> {
    Ok(lazy(database, pool(Server::examine(database).await?.wanted_pool_size(database))))
}

/// The same for the API or a worker. Behind a small pooler, the pool is no larger than there is room for, and stays full.
pub async fn current_for_service(database: &Database) -> anyhow::Result<PgPool> {
    let mut starts = 1;
    loop {
        match take_share(database).await {
            Err(error) if is_crowded(&error) && starts < STARTS_MAX => starts += 1,
            taken => return taken,
        }
        // Apart from the others that try again.
        tokio::time::sleep(Duration::from_millis(500 + rand::random_range(0..1000))).await;
    }
}

#[derive(Debug)]
struct NoRoom(u32);

impl std::fmt::Display for NoRoom {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (free, needed) = (self.0, POOL_SIZE_MIN + 1);
        write!(
            formatter,
            "DATABASE_URL lets {free} more connections in, and a process needs {needed}; enlarge the pooler's pool"
        )
    }
}

pub fn is_crowded(error: &anyhow::Error) -> bool {
    let refusal = error.downcast_ref::<sqlx::Error>().or(match error.downcast_ref() {
        Some(billing::Error::Database(cause)) => Some(cause),
        _ => None,
    });
    error.is::<NoRoom>() || error.is::<Elapsed>() || refusal.is_some_and(billing::server::is_full)
}

async fn take_share(database: &Database) -> anyhow::Result<PgPool> {
    let server = Server::examine(database).await?;
    let wanted = server.wanted_pool_size(database);
    let Some(Share { free, pool_size: size }) = server.share(database).await else {
        return with_all_migrations(lazy(database, pool(wanted))).await;
    };
    ensure!(free > POOL_SIZE_MIN, NoRoom(free));
    if size < wanted {
        tracing::warn!(free, size, "the pooler has little room, so this process makes do with a smaller pool");
    }
    let full = pool(size).min_connections(size).max_lifetime(None).idle_timeout(None);
    let db = with_all_migrations(lazy(database, full)).await?;
    tokio::spawn(room::keep_full(db.clone()));
    Ok(db)
}

async fn with_all_migrations(db: PgPool) -> anyhow::Result<PgPool> {
    let missing = billing::schema::missing(&db).await?;
    ensure!(missing.is_empty(), "the database lacks migrations ({}); run `holdfast migrate`", missing.join(", "));
    Ok(db)
}

fn lazy(database: &Database, pool: PgPoolOptions) -> PgPool {
    pool.connect_lazy_with(database.options.clone().application_name("holdfast"))
}

fn pool(size: u32) -> PgPoolOptions {
    PgPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(Duration::from_secs(10))
        .test_before_acquire(false)
        .before_acquire(|connection, rested| {
            Box::pin(async move {
                // One to a primary that was demoted is dropped too.
                let test = tokio::time::timeout(TEST_PATIENCE, billing::server::is_writable(connection));
                Ok(rested.idle_for < TEST_AFTER_IDLE || test.await.map_err(std::io::Error::from)?.unwrap_or(false))
            })
        })
        .after_connect(|connection, _| {
            Box::pin(async move { sqlx::raw_sql(SESSION).execute(connection).await.map(drop) })
        })
}
