//! Billing time. It is the database's time, which the sandbox can move or freeze.

use std::time::Duration;

use sqlx::PgExecutor;

use crate::{Result, Time};

pub async fn now(db: impl PgExecutor<'_>) -> Result<Time> {
    ago(db, Duration::ZERO).await
}

/// What the clock showed `elapsed` of real time ago.
pub async fn ago(db: impl PgExecutor<'_>, elapsed: Duration) -> Result<Time> {
    let micros = i64::try_from(elapsed.as_micros()).unwrap_or(0);
    Ok(sqlx::query_scalar!(
        r#"SELECT billing_time(statement_timestamp() - $1::bigint * interval '1 microsecond') AS "now!""#,
        micros,
    )
    .fetch_one(db)
    .await?)
}

/// Whether billing time differs from real time.
pub async fn is_moved(db: impl PgExecutor<'_>) -> Result<bool> {
    Ok(sqlx::query_scalar!(r#"SELECT frozen_at IS NOT NULL OR shift <> '0' AS "moved!" FROM clock"#)
        .fetch_one(db)
        .await?)
}
