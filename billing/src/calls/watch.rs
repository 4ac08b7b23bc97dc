//! Telling whoever follows a call that it has changed, in the transaction that changed it.

use sqlx::PgExecutor;

use crate::{CallId, Result, Tx};

/// Notified with the call's id.
pub const CHANNEL: &str = "holdfast_calls";

/// This waits for the call's lock, so a change either is notified or has committed when it returns.
pub async fn begin(db: impl PgExecutor<'_>, id: CallId) -> Result<()> {
    let begun = sqlx::query!("UPDATE calls SET is_watched = true WHERE id = $1 AND NOT is_watched", id as _);
    Ok(begun.execute(db).await.map(drop)?)
}

pub(crate) async fn notify(tx: &mut Tx, ids: &[CallId]) -> Result<()> {
    if !ids.is_empty() {
        let notified = sqlx::query!("SELECT FROM unnest($2::text[]) AS id, pg_notify($1, id)", CHANNEL, ids as _);
        notified.execute(&mut **tx).await?;
    }
    Ok(())
}
