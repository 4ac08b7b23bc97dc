//! The PostgreSQL server itself. What is asked before a pooler's mode is known prepares no statement.

use sqlx::{PgConnection, PgExecutor, Row};

use crate::Result;

pub async fn is_writable(db: impl PgExecutor<'_>) -> Result<bool> {
    Ok(sqlx::query_scalar("SELECT NOT current_setting('transaction_read_only')::bool").fetch_one(db).await?)
}

pub async fn process_id(connection: &mut PgConnection) -> Result<i32> {
    Ok(sqlx::raw_sql("SELECT pg_backend_pid()").fetch_one(connection).await?.try_get(0)?)
}

/// How many connections this role may have here, and the port that the server listens on.
pub async fn limit_and_port(db: impl PgExecutor<'_>) -> Result<(u32, Option<u16>)> {
    let limits = sqlx::raw_sql(
        "SELECT least(current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int,
                      (SELECT nullif(rolconnlimit, -1) FROM pg_roles WHERE rolname = session_user),
                      (SELECT nullif(datconnlimit, -1) FROM pg_database WHERE datname = current_database())),
                current_setting('port')::int",
    );
    let row = limits.fetch_one(db).await?;
    Ok((row.try_get::<i32, _>(0)?.unsigned_abs(), row.try_get::<i32, _>(1)?.try_into().ok()))
}

/// The address at which the server itself was reached. `None` on a Unix socket.
pub async fn address(db: impl PgExecutor<'_>) -> Result<Option<String>> {
    Ok(sqlx::raw_sql("SELECT host(inet_server_addr())").fetch_one(db).await?.try_get(0)?)
}

/// How many connections our other processes have here.
pub async fn connections_in_use(db: impl PgExecutor<'_>) -> Result<u32> {
    let count = sqlx::raw_sql(
        "SELECT count(*)::int FROM pg_stat_activity
         WHERE application_name = 'holdfast' AND datname = current_database() AND usename = session_user AND pid <> pg_backend_pid()",
    );
    Ok(count.fetch_one(db).await?.try_get::<i32, _>(0)?.unsigned_abs())
}

/// Whether a connection was refused for lack of room, by PostgreSQL or by a pooler.
pub fn is_full(error: &sqlx::Error) -> bool {
    // Supabase's pooler uses the code for an internal error.
    let by_pooler = |message: &str| message.contains("max client");
    is_servers_limit(error) || error.as_database_error().is_some_and(|cause| by_pooler(cause.message()))
}

pub fn is_servers_limit(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|cause| cause.code().as_deref() == Some("53300"))
}
