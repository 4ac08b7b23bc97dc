//! Purchases and sales, from their intents; and the refunds that we made.

use anyhow::Context as _;
use billing::calls::{self, EndTrace};
use billing::payments::{self, PaymentTrace};
use billing::purchases::offers;
use billing::{AccountId, Error, Money, PaymentId};
use gateway::{Intent, IntentStatus, Reversal, Step};

use super::Lost;
use crate::calls::advance;
use crate::guard::unix;
use crate::payments::{ExpirePayment, PaymentNews, apply_intent, expire, sync_reversals};
use crate::{Context, Job, Park};

pub(super) fn earners_in(intent: &Intent) -> Vec<AccountId> {
    let trace: Option<PaymentTrace> = Step::Creation.read(&intent.metadata);
    trace.iter().flat_map(PaymentTrace::earners).cloned().collect()
}

/// The caller has found no payment for this intent.
pub fn lost_payment(context: &Context, intent: &Intent) -> Option<Lost> {
    let id = intent.metadata.get("payment_id")?.parse().ok()?;
    context.stripe.has_made(&intent.metadata)?.then(|| Lost::Payment(id, Box::new(intent.clone())))
}

pub async fn book_payment(context: &Context, id: PaymentId, intent: Intent) -> anyhow::Result<Option<String>> {
    let trace: PaymentTrace =
        Step::Creation.read(&intent.metadata).ok_or_else(|| Park(format!("payment {id} has left no trace on it")))?;
    let price = Money::new(intent.amount_minor, intent.currency.parse()?);
    let is_canceled = matches!(intent.status, IntentStatus::Canceled | IntentStatus::Lapsed);
    if let Some(offer) = trace.offer().filter(|_| !is_canceled) {
        // An offer has one open checkout, so the one that we know of had run out before this began.
        match offers::find(&context.db, offer).await.map(|offer| offer.payment_id) {
            Ok(Some(payment)) if payment != id => {
                if let Some(tx) = expire(context, payment).await? {
                    tx.commit().await?;
                }
            }
            Ok(_) | Err(Error::NotFound(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }

    let (intent_id, news) = (intent.id.clone(), PaymentNews::of(context, intent).await?);

    let mut tx = context.db.begin().await?;
    trace.restore(&mut tx, id, price, &intent_id, is_canceled).await?;
    apply_intent(&mut tx, id, news).await?;

    let payment = payments::find(&mut *tx, id).await?;
    if let Some(expires_at) = payment.expires_at.filter(|_| !payment.is_decided()) {
        ExpirePayment { payment: id }.enqueue_at(&mut tx, expires_at).await?;
    }
    tx.commit().await?;
    Ok(Some(format!("payment {id} of {price}, which is {}", if payment.paid_at.is_some() { "paid" } else { "unpaid" })))
}

/// The caller has found no row for this refund.
pub fn lost_refund(context: &Context, payment: PaymentId, refund: &Reversal) -> Option<Lost> {
    let end = Step::Creation.read(&refund.metadata);
    context.stripe.has_made(&refund.metadata)?.then_some(Lost::Refund { payment, end, made_at: unix(refund.created) })
}

pub async fn book_refund(
    context: &Context,
    payment: PaymentId,
    end: Option<&EndTrace>,
) -> anyhow::Result<Option<String>> {
    if let Some(end) = end {
        let call = payments::find(&context.db, payment).await?.call_id.context("an overcharge is of no call")?;
        let mut tx = context.db.begin().await?;
        let mut call = calls::lock(&mut tx, call).await?;
        call.restore_end(end);
        advance(&mut tx, &mut call).await?;
        tx.commit().await?;
    }
    sync_reversals(context, payment).await?.commit().await?;
    crate::fraud::decide::restore(context, payment).await?;
    Ok(Some(format!("a refund of payment {payment}")))
}
