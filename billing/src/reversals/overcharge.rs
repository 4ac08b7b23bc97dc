//! Refunds of what a window was charged beyond its call's true end.
//!
//! Such a refund is asked for by what the payment may keep. Its amount is worked out just before
//! it is sent, so that whatever has gone back by then is not refunded again.

use super::{Reversal, ReversalStatus};
use crate::payments::Payment;
use crate::{CallId, PaymentId, Result, ReversalId, Tx};

/// Returns the window's payment and the refund.
pub async fn request(tx: &mut Tx, call: CallId, window: i32, keeps_minor: i64) -> Result<(PaymentId, ReversalId)> {
    let id = ReversalId::generate();
    let payment = sqlx::query_scalar!(
        "INSERT INTO reversals (id, payment_id, call_id, kind, status, amount, keeps)
         SELECT $1, id, call_id, 'refund', 'requested', amount - $4, $4 FROM payments WHERE call_id = $2 AND window_number = $3
         RETURNING payment_id",
        id as _,
        call as _,
        window,
        keeps_minor,
    );
    Ok((payment.fetch_one(&mut **tx).await?, id))
}

/// A dispute that stood in for the refund was won, so the overcharge is back with us.
pub async fn request_again(tx: &mut Tx, payment: &Payment) -> Result<Option<(PaymentId, ReversalId)>> {
    let keeps = super::of(&mut **tx, payment.id).await?.iter().filter_map(|known| known.keeps).min();
    match (payment.call_id, payment.window_number, keeps) {
        (Some(call), Some(window), Some(keeps)) => request(tx, call, window, keeps).await.map(Some),
        _ => Ok(None),
    }
}

/// Fixes the amount of a locked payment's refund, or gives the refund up if nothing is left to send.
pub async fn fix_amount(tx: &mut Tx, payment: &Payment, id: ReversalId) -> Result<()> {
    let known = super::of(&mut **tx, payment.id).await?;
    let Some(keeps) = known.iter().find(|known| known.id == id && known.lacks_amount()).and_then(|known| known.keeps)
    else {
        return Ok(());
    };
    let is_gone = |other: &&Reversal| other.stands() || (other.is_fixed && other.status == ReversalStatus::Requested);
    let left = payment.amount - keeps - known.iter().filter(is_gone).map(|other| other.amount).sum::<i64>();
    if left <= 0 {
        return super::record_refusal(tx, id, "already_returned").await;
    }
    sqlx::query!("UPDATE reversals SET amount = $2, is_fixed = true WHERE id = $1", id as _, left)
        .execute(&mut **tx)
        .await?;
    Ok(())
}
