//! What follows from approving or rejecting a locked review.

use billing::fraud::reviews::{Review, ReviewStatus, Subject};
use billing::fraud::signals::{self, SignalKind};
use billing::fraud::{blocks, fingerprints, fraudulent};
use billing::{BlockId, PaymentId, PayoutId, Result, Tx, payments, payouts};
use messages::events::data::ReviewData;
use messages::events::{NewEvent, emit};

use super::{ReadSignal, RefundFraud, cards, last_look};
use crate::{Context, Job, connect};

pub(crate) async fn announce(tx: &mut Tx, review: &Review) -> Result<()> {
    let event = if review.status == ReviewStatus::Open { NewEvent::ReviewOpened } else { NewEvent::ReviewClosed };
    emit(tx, event(ReviewData::of(review))).await
}

/// Returns whether that is a change.
pub(super) async fn close(tx: &mut Tx, review: &mut Review, status: ReviewStatus) -> Result<bool> {
    if !review.close(tx, status).await? {
        return Ok(false);
    }
    announce(tx, review).await?;
    if let (Subject::Payout(_), Some(payee)) = (review.subject, &review.account_id) {
        last_look::repeat_for(tx, payee).await?;
    }
    Ok(true)
}

pub(crate) async fn approve(tx: &mut Tx, review: &mut Review) -> Result<()> {
    if close(tx, review, ReviewStatus::Approved).await? {
        let paid = review.subject.payments(&mut **tx).await?;
        fingerprints::forget_again(tx, review.id, &paid).await?;
        for signal in signals::of_review(&mut **tx, review.id).await? {
            if signal.kind == SignalKind::RadarReview && !signal.is_cleared {
                ReadSignal { signal: signal.stripe_id }.enqueue(tx).await?;
            }
        }
    }
    Ok(())
}

/// The refunds are asked for at once, so an admin's rejection does not wait after a restore.
pub(crate) async fn reject(tx: &mut Tx, review: &mut Review) -> Result<()> {
    if let Subject::Payout(payout) = review.subject {
        return reject_payout(tx, review, payout).await;
    }
    for payment in condemn(tx, review).await? {
        RefundFraud::request(tx, payment).await?;
    }
    Ok(())
}

/// [`reject`] on the news of a refund, which may not be booked yet.
pub(super) async fn reject_unattended(tx: &mut Tx, review: &mut Review) -> Result<()> {
    for payment in condemn(tx, review).await? {
        RefundFraud { payment }.enqueue(tx).await?;
    }
    Ok(())
}

/// Blocks the review's cards, and returns the payments that are now fraudulent, newest first.
pub(crate) async fn condemn(tx: &mut Tx, review: &mut Review) -> Result<Vec<PaymentId>> {
    let mut paid = review.subject.payments(&mut **tx).await?;
    for payment in &paid {
        payments::lock(tx, *payment).await?;
    }
    if !close(tx, review, ReviewStatus::Rejected).await? {
        return Ok(Vec::new());
    }
    for signal in signals::of_review(&mut **tx, review.id).await? {
        if let Some(fingerprint) = &signal.fingerprint {
            let payment = payments::with_intent(&mut **tx, &signal.stripe_intent_id).await?;
            blocks::add(tx, BlockId::generate(), fingerprint, payment).await?;
        }
    }
    let marked = fraudulent::screen(tx, &paid).await?;
    fingerprints::forget_again(tx, review.id, &paid).await?;
    paid.retain(|payment| marked.contains(payment));
    Ok(paid)
}

/// One whose Transfer may be made is stopped by its own job, which asks Stripe first.
async fn reject_payout(tx: &mut Tx, review: &mut Review, id: PayoutId) -> Result<()> {
    if review.status != ReviewStatus::Open {
        return review.close(tx, ReviewStatus::Rejected).await.map(drop);
    }
    let payout = payouts::find(&mut **tx, id).await?;
    connect::hold_payouts_quietly(tx, &payout.account_id).await?;
    close(tx, review, ReviewStatus::Rejected).await?;
    if payout.is_unsent() {
        crate::payouts::cancel(tx, id).await?;
    }
    Ok(())
}

/// A refund as fraud is the trace of a rejection or a block that a restore has lost. This makes both again.
pub(crate) async fn restore(context: &Context, id: PaymentId) -> anyhow::Result<()> {
    if !fraudulent::has_lost_mark(&context.db, id).await? {
        return Ok(());
    }
    let subject = payments::find(&context.db, id).await?.call_id.map_or(Subject::Payment(id), Subject::Call);
    for payment in subject.payments(&context.db).await? {
        cards::of_payment(context, payment).await??;
    }
    let card = cards::of_payment(context, id).await??;

    let mut tx = context.db.begin().await?;
    subject.lock(&mut tx).await?;
    if let Some(mut review) = subject.open_review(&mut *tx).await? {
        reject_unattended(&mut tx, &mut review).await?;
    }
    if let Some(card) = card {
        blocks::add(&mut tx, BlockId::generate(), &card.fingerprint, Some(id)).await?;
    }
    let (own, paid) = (fraudulent::mark(&mut tx, &[id], false).await?, subject.payments(&mut *tx).await?);
    for payment in [own, fraudulent::screen(&mut tx, &paid).await?].concat() {
        RefundFraud::review(&mut tx, payment).await?;
    }
    Ok(tx.commit().await?)
}
