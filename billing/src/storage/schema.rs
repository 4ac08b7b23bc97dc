//! The embedded migrations, and applying them beside running processes.
//!
//! A statement that waits for a table's lock makes every request wait behind it. So a migration gives up after a moment, and tries again.

use std::time::{Duration, Instant};

use sqlx::migrate::{Migrate, MigrateError, Migration, Migrator};
use sqlx::{AssertSqlSafe, Connection, PgConnection, PgPool};

use crate::Result;

const UNDEFINED_TABLE: &str = "42P01";
/// A lock timed out, or there was a deadlock.
const MET_A_LOCK: [&str; 2] = ["55P03", "40P01"];
/// For each lock. It is below `deadlock_timeout`, so in a deadlock with a request the migration gives way.
const SHORT_WAITS: &str = "SET lock_timeout = '200ms'; SET statement_timeout = 0";
/// An index that is built concurrently waits for every older transaction, and holds up none.
const LONG_WAITS: &str = "SET lock_timeout = 0";
const PAUSE: Duration = Duration::from_secs(1);
/// Longer than a dump is likely to take.
const GIVE_UP_AFTER: Duration = Duration::from_hours(6);

pub fn migrator() -> Migrator {
    let mut migrator = sqlx::migrate!("../migrations");
    // Lets the previous release start again after a rollback.
    migrator.set_ignore_missing(true);
    migrator
}

pub async fn migrate(db: &PgPool) -> Result<(), MigrateError> {
    apply(db, migrator(), |_| ()).await
}

/// Calls `on_wait` with what it is about to do, the first time that this meets a lock.
pub async fn apply(db: &PgPool, mut migrator: Migrator, mut on_wait: impl FnMut(&str)) -> Result<(), MigrateError> {
    // Its settings and its lock end with it.
    let mut db = db.acquire().await?.detach();
    sqlx::raw_sql(SHORT_WAITS).execute(&mut db).await?;
    // A second `migrate` that waited here would be a transaction for which the first one's index waits.
    until_unlocked("the start", &mut on_wait, async || db.lock().await).await?;
    migrator.set_locking(false);

    // Each run checks all that were applied before it.
    for migration in migrator.iter() {
        let waits = if is_concurrent(migration) { LONG_WAITS } else { SHORT_WAITS };
        sqlx::raw_sql(waits).execute(&mut db).await?;
        let run = async || {
            drop_unfinished_index(&mut db, migration).await?;
            migrator.run_to(migration.version, &mut db).await
        };
        until_unlocked(&name(migration), &mut on_wait, run).await?;
    }
    Ok(db.close().await?)
}

fn is_concurrent(migration: &Migration) -> bool {
    let mut code = migration.sql.as_str().lines().filter(|line| !line.trim_start().starts_with("--"));
    migration.no_tx && code.any(|line| line.contains("INDEX CONCURRENTLY"))
}

async fn until_unlocked(
    what: &str,
    on_wait: &mut impl FnMut(&str),
    mut step: impl AsyncFnMut() -> Result<(), MigrateError>,
) -> Result<(), MigrateError> {
    let (began, mut has_waited) = (Instant::now(), false);
    loop {
        match step().await {
            Err(error) if met_a_lock(&error) && began.elapsed() < GIVE_UP_AFTER => {}
            done => return done,
        }
        if !std::mem::replace(&mut has_waited, true) {
            on_wait(what);
        }
        tokio::time::sleep(PAUSE).await;
    }
}

fn met_a_lock(error: &MigrateError) -> bool {
    let (MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _)) = error else { return false };
    cause.as_database_error().and_then(|cause| cause.code()).is_some_and(|code| MET_A_LOCK.contains(&&*code))
}

/// A build that was interrupted leaves an invalid index, which `IF NOT EXISTS` would take for a finished one.
async fn drop_unfinished_index(db: &mut PgConnection, migration: &Migration) -> sqlx::Result<()> {
    let named = migration.sql.as_str().split_once("INDEX CONCURRENTLY IF NOT EXISTS");
    let Some(index) = named.and_then(|(_, rest)| rest.split_whitespace().next()) else { return Ok(()) };
    let invalid = sqlx::query("SELECT FROM pg_index WHERE indexrelid = to_regclass($1) AND NOT indisvalid").bind(index);
    if invalid.fetch_optional(&mut *db).await?.is_some() {
        sqlx::raw_sql(AssertSqlSafe(format!("DROP INDEX CONCURRENTLY {index}"))).execute(db).await?;
    }
    Ok(())
}

fn name(migration: &Migration) -> String {
    format!("{:04} {}", migration.version, migration.description)
}

/// The migrations of this build that the database lacks.
pub async fn missing(db: &PgPool) -> Result<Vec<String>> {
    let applied = sqlx::query_scalar("SELECT version FROM _sqlx_migrations WHERE success");
    let applied: Vec<i64> = match applied.fetch_all(db).await {
        Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some(UNDEFINED_TABLE) => Vec::new(),
        other => other?,
    };
    Ok(migrator().iter().filter(|migration| !applied.contains(&migration.version)).map(name).collect())
}
