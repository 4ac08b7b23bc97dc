use billing::{PaymentId, Result, ReversalId, payments, reversals};

use crate::payments::RefundPayment;
use crate::{Context, Job, JobId};

/// Refunds all that is left of a payment. Returns the refund, which may be one under way, and its job.
pub async fn in_full(context: &Context, id: ReversalId, payment: PaymentId) -> Result<(ReversalId, JobId)> {
    let mut tx = context.db.begin().await?;
    let locked = payments::lock(&mut tx, payment).await?;
    let refund = reversals::request_refund(&mut tx, id, &locked).await?;
    let job = RefundPayment { payment, refund }.enqueue(&mut tx).await?;
    tx.commit().await?;
    Ok((refund, job))
}
