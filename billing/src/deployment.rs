//! This installation of Holdfast, among whatever else uses the same Stripe account, and
//! whether its database can be trusted to know all that it did there.

use sqlx::PgExecutor;

use crate::{Result, Tx};

pub async fn id(db: impl PgExecutor<'_>) -> Result<String> {
    Ok(sqlx::query_scalar!("SELECT id FROM deployment").fetch_one(db).await?)
}

/// The database's incarnation, if it may be a restored one that has not been compared with Stripe yet.
pub async fn doubt(db: impl PgExecutor<'_>) -> Result<Option<String>> {
    Ok(sqlx::query_scalar!("SELECT CASE WHEN NOT is_caught_up() THEN incarnation() END").fetch_one(db).await?)
}

pub async fn is_caught_up(db: impl PgExecutor<'_>) -> Result<bool> {
    Ok(doubt(db).await?.is_none())
}

/// [`is_caught_up`], which then stays as it is until the transaction ends.
pub async fn lock_caught_up(tx: &mut Tx) -> Result<bool> {
    sqlx::query!("SELECT FROM deployment FOR SHARE").execute(&mut **tx).await?;
    is_caught_up(&mut **tx).await
}

pub async fn record_doubt(tx: &mut Tx) -> Result<()> {
    sqlx::query!("UPDATE deployment SET caught_up_in = NULL").execute(&mut **tx).await?;
    Ok(())
}

/// If the database has been restored again since `incarnation`, it stays in doubt.
pub async fn record_caught_up(tx: &mut Tx, incarnation: &str) -> Result<()> {
    sqlx::query!("UPDATE deployment SET caught_up_in = $1 WHERE $1 = incarnation()", incarnation)
        .execute(&mut **tx)
        .await?;
    Ok(())
}
