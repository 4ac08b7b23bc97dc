//! What a payer is still to get back: a window's overcharge, a fraudulent payment, or a refund that failed.

use billing::payments::{Payment, Purpose};
use billing::purchases::offers::{self, OfferStatus};
use billing::reversals::{self, Reversal, overcharge};
use billing::{Result, Tx, findings};

use super::RefundPayment;
use crate::Job;
use crate::fraud::RefundFraud;
use crate::offers::ReleaseOffer;

const TRIES_BEFORE_FINDING: usize = 3;

/// Follows every change to a locked payment's refunds and disputes, and to what is due for it.
pub(crate) async fn review(tx: &mut Tx, payment: &Payment) -> Result<()> {
    match payment.purpose() {
        Purpose::Window { .. } => review_overcharge(tx, payment).await?,
        Purpose::Offer(offer) => ReleaseOffer::schedule(tx, offer).await?,
        Purpose::Product { .. } | Purpose::Sale => {}
    }
    RefundFraud::review(tx, payment.id).await?;
    review_failed_refunds(tx, payment).await
}

async fn review_overcharge(tx: &mut Tx, payment: &Payment) -> Result<()> {
    let (subject, owed) = (format!("the overcharge in payment {}", payment.id), overcharge::review(tx, payment).await?);
    if let Some((refund, at)) = owed.as_ref().and_then(|owed| owed.new_refund) {
        RefundPayment { payment: payment.id, refund }.enqueue_at(tx, at).await?;
    }
    match owed.filter(|owed| owed.failed_tries >= TRIES_BEFORE_FINDING) {
        Some(owed) => {
            let description = format!(
                "of {} is still owed to the payer, because its refunds fail. Holdfast goes on trying. \
                 The payment's page shows why Stripe refuses.",
                owed.amount
            );
            findings::record(tx, &subject, &description).await
        }
        None => findings::clear(tx, &[subject]).await,
    }
}

/// It is a finding until as much has been refunded again. An escrow stays one until it is released or empty.
async fn review_failed_refunds(tx: &mut Tx, payment: &Payment) -> Result<()> {
    let known = reversals::of(&mut **tx, payment.id).await?;
    let unmet = known.iter().filter(|one| one.is_unmet());
    let Some(meant) = unmet.map(|one| one.meant.unwrap_or(one.amount)).max() else { return Ok(()) };
    let is_refund = |one: &&Reversal| one.stands() && one.is_voluntary();
    let lacking = meant - known.iter().filter(is_refund).map(|one| one.amount).sum::<i64>();
    let is_gone = known.iter().filter(|one| one.stands()).map(|one| one.amount).sum::<i64>() >= payment.amount;
    let remedy = match payment.offer() {
        _ if is_gone => None,
        Some(offer) if offers::find(&mut **tx, offer).await?.status == OfferStatus::Paid => {
            Some("failed, so its escrow is no longer released by itself. Refund it again, or release it.".into())
        }
        _ => (lacking > 0).then(|| {
            let amount = payment.money().with(lacking);
            format!("failed, so its payer lacks {amount}. Refund it again, or pay them another way and dismiss this.")
        }),
    };
    let subject = format!("a refund of payment {}", payment.id);
    match remedy {
        Some(remedy) => findings::record(tx, &subject, &remedy).await,
        None => findings::clear(tx, &[subject]).await,
    }
}
