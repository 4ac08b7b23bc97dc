//! Connecting to PostgreSQL as it is hosted: on a small plan, behind a pooler, with defaults of its own.

mod failover;

use std::time::Duration;

use anyhow::{Context, ensure};
use sqlx::postgres::PgPoolOptions;
use sqlx::{Connection, PgConnection, PgPool};

pub use failover::follow_failovers;

use crate::settings::Database;

/// A frozen process must not keep row locks, or every other worker would wait on it for ever. And
/// our locking counts on each statement seeing what was committed before it. Compiling a statement takes
/// longer than running any of ours.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '10s';
    SET default_transaction_isolation = 'read committed'; SET jit = off";
/// A connection that has rested this long is tested before use. Testing each would double the round trips.
const TEST_AFTER_IDLE: Duration = Duration::from_millis(100);
const TEST_PATIENCE: Duration = Duration::from_secs(3);
/// PgBouncer's default. A pooler does not tell its own limit.
const POOLERS_LIMIT: u32 = 20;

pub const WANTS_SESSION_MODE: &str = "DATABASE_URL is a pooler that shares server connections, which breaks LISTEN and prepared statements; use its session mode";

/// Connects to a database whose schema is not behind.
pub async fn current(database: &Database) -> anyhow::Result<PgPool> {
    let db = connect(database).await?;
    let missing = billing::schema::missing(&db).await?;
    ensure!(missing.is_empty(), "the database lacks migrations ({}); run `holdfast migrate`", missing.join(", "));
    Ok(db)
}

pub async fn connect(database: &Database) -> anyhow::Result<PgPool> {
    // A pool would hide the reason behind its own timeout.
    let open = async || PgConnection::connect_with(&database.options).await.context("cannot connect to DATABASE_URL");
    let (mut first, mut second) = (open().await?, open().await?);
    ensure!(have_own_sessions(&mut first, &mut second).await?, WANTS_SESSION_MODE);
    let (limit, port) = billing::server::limit_and_port(&mut first).await?;
    let _ = (first.close().await, second.close().await);
    let is_direct = port == Some(database.options.get_port());
    let size = database.pool_size.unwrap_or(pool_size(if is_direct { limit } else { limit.min(POOLERS_LIMIT) }));
    Ok(PgPoolOptions::new()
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
        .connect_lazy_with(database.options.clone().application_name("holdfast")))
}

/// What an API and a worker open together, with the one that each keeps for failovers.
pub fn connections_for_two(pool_size: u32) -> u32 {
    2 * (pool_size + 1)
}

/// Leaves room for a migration and a person.
fn pool_size(limit: u32) -> u32 {
    (4..=16).rev().find(|size| connections_for_two(*size) + 4 <= limit).unwrap_or(4)
}

/// In transaction mode one client meets several servers, or two clients meet one.
async fn have_own_sessions(first: &mut PgConnection, second: &mut PgConnection) -> billing::Result<bool> {
    use billing::server::process_id;
    let own = process_id(first).await?;
    for _ in 0..3 {
        if process_id(first).await? != own || process_id(second).await? == own {
            return Ok(false);
        }
    }
    Ok(true)
}
