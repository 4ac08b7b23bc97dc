//! The embedded migrations.

use sqlx::PgPool;
use sqlx::migrate::{MigrateError, Migrator};

use crate::Result;

const UNDEFINED_TABLE: &str = "42P01";

fn migrator() -> Migrator {
    let mut migrator = sqlx::migrate!("../migrations");
    // Lets the previous release start again after a rollback.
    migrator.set_ignore_missing(true);
    migrator
}

pub async fn migrate(db: &PgPool) -> Result<(), MigrateError> {
    migrator().run(db).await
}

/// The migrations of this build that the database lacks.
pub async fn missing(db: &PgPool) -> Result<Vec<String>> {
    let applied = sqlx::query_scalar("SELECT version FROM _sqlx_migrations WHERE success");
    let applied: Vec<i64> = match applied.fetch_all(db).await {
        Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some(UNDEFINED_TABLE) => Vec::new(),
        other => other?,
    };
    Ok(migrator()
        .iter()
        .filter(|migration| !applied.contains(&migration.version))
        .map(|migration| format!("{:04} {}", migration.version, migration.description))
        .collect())
}
