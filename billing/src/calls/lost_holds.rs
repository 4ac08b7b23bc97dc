//! Holds that Stripe has and their call lacks, gathered until all of Stripe's list has been read.

use sqlx::PgExecutor;

use crate::{CallId, Result};

pub async fn note(db: impl PgExecutor<'_>, call: CallId, intent: &str) -> Result<()> {
    sqlx::query!("INSERT INTO lost_holds VALUES ($1, $2) ON CONFLICT DO NOTHING", call as _, intent)
        .execute(db)
        .await?;
    Ok(())
}

/// The next few calls, each with its intents.
pub async fn after(db: impl PgExecutor<'_>, call: &str) -> Result<Vec<(CallId, Vec<String>)>> {
    let rows = sqlx::query!(
        r#"SELECT call_id AS "call: CallId", array_agg(stripe_intent_id) AS "intents!" FROM lost_holds
           WHERE call_id > $1 GROUP BY call_id ORDER BY call_id LIMIT 10"#,
        call,
    );
    Ok(rows.fetch_all(db).await?.into_iter().map(|row| (row.call, row.intents)).collect())
}

pub async fn forget(db: impl PgExecutor<'_>, call: CallId) -> Result<()> {
    sqlx::query!("DELETE FROM lost_holds WHERE call_id = $1", call as _).execute(db).await?;
    Ok(())
}
