use billing::deployment::withheld;
use billing::ledger::Side;
use billing::reversals::ReversalStatus;
use billing::reversals::parts::{self, Part, Source};
use billing::{Money, PaymentId, Result, ReversalId, Tx, Ulid, payments, reversals};

use crate::payments::{RefundPart, RefundPayment};
use crate::{Context, Job, JobId};

/// Refunds all that is left of a payment. Returns the refund, which may be one under way, and its job.
pub async fn in_full(context: &Context, id: ReversalId, payment: PaymentId) -> Result<(ReversalId, JobId)> {
    let mut tx = context.db.begin().await?;
    let locked = payments::lock(&mut tx, payment).await?;
    let refund = reversals::request_refund(&mut tx, id, &locked).await?;
    if refund != id {
        withheld::release_refund(&mut tx, refund).await?;
    }
    let job = RefundPayment { payment, refund }.enqueue(&mut tx).await?;
    tx.commit().await?;
    Ok((refund, job))
}

/// Refunds `amount`, or all that is left. Returns the jobs that have yet to send it.
pub async fn in_part(
    context: &Context,
    asked_in: Ulid,
    source: Source,
    amount: Option<Money>,
    reason: Option<&str>,
) -> Result<Vec<JobId>> {
    let mut tx = context.db.begin().await?;
    let left = source.lock(&mut tx).await?;
    if parts::made_by(&mut *tx, asked_in).await?.is_empty() {
        for part in source.plan(&mut tx, left, amount).await? {
            part.request(&mut tx, asked_in, reason).await?;
        }
    }
    let mut jobs = Vec::new();
    for made in parts::made_by(&mut *tx, asked_in).await?.iter().filter(|made| made.status == ReversalStatus::Requested)
    {
        jobs.push(RefundPart { payment: made.payment_id, refund: made.id }.enqueue(&mut tx).await?);
    }
    tx.commit().await?;
    Ok(jobs)
}

/// What [`in_part`] would refund now in minor units, and who would give back how much.
pub async fn dry_run(context: &Context, source: Source, amount: Option<Money>) -> Result<(i64, Vec<(Side, Money)>)> {
    let mut tx = context.db.begin().await?;
    let left = source.lock(&mut tx).await?;
    let parts = source.plan(&mut tx, left, amount).await?;
    sum_up(&mut tx, parts).await
}

pub(super) async fn sum_up(tx: &mut Tx, parts: Vec<Part>) -> Result<(i64, Vec<(Side, Money)>)> {
    let (mut total, mut bearers) = (0, Vec::<(Side, Money)>::new());
    for part in parts {
        total += part.minor;
        for (side, money) in part.bearers(tx).await?.into_iter().filter(|(_, money)| money.minor > 0) {
            match bearers.iter_mut().find(|(known, sum)| *known == side && sum.currency == money.currency) {
                Some((_, sum)) => sum.minor += money.minor,
                None => bearers.push((side, money)),
            }
        }
    }
    Ok((total, bearers))
}
