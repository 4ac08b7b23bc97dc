//! The ids of Stripe's events, so that each is handled once.

use sqlx::PgExecutor;

use crate::Result;

/// Returns whether it is new.
pub async fn note(db: impl PgExecutor<'_>, id: &str, kind: &str, object: Option<&str>) -> Result<bool> {
    let noted = sqlx::query!(
        "INSERT INTO stripe_events (id, type, object_id) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
        id,
        kind,
        object,
    );
    Ok(noted.execute(db).await?.rows_affected() == 1)
}
