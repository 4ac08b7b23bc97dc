//! What an admin does about a person, a card or a review.

use billing::fraud::fraudulent::{self, Due};
use billing::fraud::reviews::{self, Review, ReviewStatus};
use billing::fraud::{blocks, signals, stops};
use billing::ledger::Side;
use billing::payouts::connected;
use billing::{AccountId, BlockId, Error, Money, PaymentId, Result, ReviewId, clock, suspensions};
use messages::events::data::SuspensionData;
use messages::events::{NewEvent, emit};

use crate::connect::SyncConnectedAccount;
use crate::fraud::{EnforceSuspension, RefundFraud, cards, decide, enforce_suspension, last_look, stop_calls_on};
use crate::offers::ReleaseOffer;
use crate::{Context, Job};

/// It needs no worker and nothing of Stripe to take effect. Its owner gets no mail.
pub async fn suspend(context: &Context, account: &AccountId, is_suspended: bool) -> Result<()> {
    let mut tx = context.db.begin().await?;
    if suspensions::set(&mut tx, account, is_suspended).await? {
        let event = if is_suspended { NewEvent::AccountSuspended } else { NewEvent::AccountReinstated };
        emit(&mut tx, event(SuspensionData { id: account.clone(), account_id: account.clone() })).await?;
        last_look::repeat_for(&mut tx, account).await?;
        for offer in stops::escrows_of(&mut *tx, account).await? {
            ReleaseOffer::schedule(&mut tx, offer).await?;
        }
    }
    if is_suspended {
        EnforceSuspension { account: account.clone() }.enqueue(&mut tx).await?;
        // An earlier release kept no fingerprint of its bank.
        if let Some(route) = connected::find(&mut *tx, account).await? {
            SyncConnectedAccount { stripe_account: route.stripe_account_id }.enqueue(&mut tx).await?;
        }
    }
    tx.commit().await?;
    enforce_suspension(context, account).await
}

/// Blocks the card that a payment was paid with. Returns its block, which may be an earlier one.
pub async fn block(context: &Context, id: BlockId, payment: PaymentId) -> Result<gateway::Result<BlockId>> {
    let card = match cards::of_payment(context, payment).await? {
        Ok(card) => card.ok_or_else(|| Error::Conflict("payment_id: it has not been paid with a card".into()))?,
        Err(error) => return Ok(Err(error)),
    };
    let mut tx = context.db.begin().await?;
    let block = blocks::add(&mut tx, id, &card.fingerprint, Some(payment)).await?;
    tx.commit().await?;
    Ok(Ok(block))
}

/// What could not be refunded of its fraudulent payments is then their earners'.
pub async fn unblock(context: &Context, id: BlockId) -> Result<()> {
    let mut tx = context.db.begin().await?;
    for payment in blocks::remove(&mut tx, id).await? {
        RefundFraud::review(&mut tx, payment).await?;
    }
    Ok(tx.commit().await?)
}

pub async fn approve(context: &Context, id: ReviewId) -> Result<Review> {
    let mut tx = context.db.begin().await?;
    let mut review = reviews::lock(&mut tx, id).await?;
    decide::approve(&mut tx, &mut review).await?;
    tx.commit().await?;
    Ok(review)
}

pub async fn reject(context: &Context, id: ReviewId) -> Result<Review> {
    let mut tx = context.db.begin().await?;
    let mut review = reviews::lock(&mut tx, id).await?;
    let was_open = review.status == ReviewStatus::Open;
    let (signals, now) = (signals::of_review(&mut *tx, id).await?, clock::now(&mut *tx).await?);
    decide::reject(&mut tx, &mut review).await?;
    tx.commit().await?;
    // After a crash here, the block ends them at their next hold.
    for fingerprint in signals.iter().filter_map(|signal| signal.fingerprint.as_deref()).filter(|_| was_open) {
        stop_calls_on(context, fingerprint, now).await?;
    }
    Ok(review)
}

/// What [`reject`] would refund now in minor units, and who would give back how much.
pub async fn dry_run_rejection(context: &Context, review: &Review) -> Result<(i64, Vec<(Side, Money)>)> {
    let (mut tx, mut parts) = (context.db.begin().await?, Vec::new());
    let mut review = reviews::lock(&mut tx, review.id).await?;
    for payment in decide::condemn(&mut tx, &mut review).await? {
        if let Due::Refund(left) = fraudulent::due(&mut tx, payment).await? {
            parts.push(*left);
        }
    }
    // The transaction is never committed.
    super::refunds::sum_up(&mut tx, parts).await
}
