//! Refunds of a call that its payer has yet to hear of.

use crate::{CallId, Result, ReversalId, Tx};

pub async fn mark(tx: &mut Tx, refund: ReversalId) -> Result<()> {
    Ok(sqlx::query!("UPDATE reversals SET is_untold = true WHERE id = $1", refund as _)
        .execute(&mut **tx)
        .await
        .map(drop)?)
}

/// Counts them as told, and returns their sum. It is 0 while another refund of the call is about to be sent.
pub async fn take(tx: &mut Tx, call: CallId) -> Result<i64> {
    // A booking holds the row of the job that calls this, and goes on to its payment's other refunds.
    super::parts::Source::Call(call).lock(tx).await?;
    let told = sqlx::query_scalar!(
        r#"UPDATE reversals SET is_untold = false
           WHERE call_id = $1 AND is_untold
               AND NOT EXISTS (SELECT FROM reversals WHERE call_id = $1 AND status = 'requested' AND stripe_id IS NULL
                             AND retry_at IS NULL)
           RETURNING CASE WHEN status = 'failed' THEN 0 ELSE amount END AS "amount!""#,
        call as _,
    );
    Ok(told.fetch_all(&mut **tx).await?.into_iter().sum())
}
