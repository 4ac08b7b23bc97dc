//! This installation of Holdfast, among whatever else uses the same Stripe account.

use sqlx::PgExecutor;

use crate::Result;

pub async fn id(db: impl PgExecutor<'_>) -> Result<String> {
    Ok(sqlx::query_scalar!("SELECT id FROM deployment").fetch_one(db).await?)
}
