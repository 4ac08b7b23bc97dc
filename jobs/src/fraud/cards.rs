//! Learning which card is used, and turning a blocked one away.

use billing::cards::Card;
use billing::fraud::fingerprints::{self, CardDetails};
use billing::fraud::{blocks, fraudulent};
use billing::{BlockId, PaymentId, Result, Time, Tx, payments};
use gateway::{CardOnFile, Intent};

use super::RefundFraud;
use crate::{Context, Job};

fn stored(card: &gateway::CardDetails) -> CardDetails {
    CardDetails { fingerprint: card.fingerprint.clone(), brand: card.brand.clone(), last_four: card.last_four.clone() }
}

pub(crate) fn of(intent: &Intent) -> Option<CardDetails> {
    intent.card.as_ref().map(stored)
}

pub(super) async fn record_saved(context: &Context, card: CardOnFile) -> Result<()> {
    let (details, CardOnFile { payment_method, customer, .. }) = (stored(&card.details), card);
    fingerprints::record_saved(&context.db, &Card { payment_method, customer }, &details).await
}

/// Whether a saved card was blocked by `at`. If Stripe will not show a card that we do not know, its hold decides.
pub(crate) async fn is_blocked(context: &Context, card: &Card, at: Time) -> Result<bool> {
    if let Some(known) = blocks::stops(&context.db, &card.payment_method, at).await? {
        return Ok(known);
    }
    match context.stripe.card_on_file(&card.payment_method).await {
        Ok(Some(card)) => record_saved(context, card).await?,
        Ok(None) => {}
        Err(error) => tracing::warn!(%error, "could not read a card's fingerprint"),
    }
    Ok(blocks::stops(&context.db, &card.payment_method, at).await? == Some(true))
}

/// For a purchase or a sale that has just been booked. Returns whether it is refused.
pub(crate) async fn screen_checkout(
    tx: &mut Tx,
    payment: PaymentId,
    card: Option<CardDetails>,
    was_refused: bool,
) -> Result<bool> {
    if let Some(card) = card.as_ref().filter(|_| was_refused) {
        blocks::add(tx, BlockId::generate(), &card.fingerprint, Some(payment)).await?;
    }
    fingerprints::record_paid(tx, card.map(|card| (payment, card)).as_slice()).await?;
    let is_refused = was_refused || fraudulent::refuses(tx, payment).await?;
    if is_refused {
        fraudulent::mark(tx, &[payment], true).await?;
        RefundFraud { payment }.enqueue(tx).await?;
    }
    Ok(is_refused)
}

/// A hold from before a rejection is captured as ever, and then goes back with the rest.
pub(crate) async fn screen_captures(tx: &mut Tx, paid: &[(PaymentId, CardDetails)]) -> Result<()> {
    let blocked = fingerprints::record_paid(tx, paid).await?;
    if !blocked.is_empty() {
        for payment in fraudulent::screen(tx, &blocked).await? {
            RefundFraud { payment }.enqueue(tx).await?;
        }
    }
    Ok(())
}

/// For a payment that an earlier release or a recovery booked without its card.
pub(crate) async fn record_late(tx: &mut Tx, payment: PaymentId, card: Option<CardDetails>) -> Result<()> {
    match card {
        Some(card) if !fingerprints::is_forgotten(&mut **tx, payment).await? => {
            screen_captures(tx, &[(payment, card)]).await
        }
        _ => Ok(()),
    }
}

/// The card that a payment was paid with. Stripe is asked if that is not known yet.
pub(crate) async fn of_payment(context: &Context, id: PaymentId) -> Result<gateway::Result<Option<CardDetails>>> {
    let (payment, known) = (payments::find(&context.db, id).await?, fingerprints::of_payment(&context.db, id).await?);
    let Some(intent) = payment.stripe_intent_id.filter(|_| known.is_none() && payment.paid_at.is_some()) else {
        return Ok(Ok(known));
    };
    let card = match context.stripe.intent(&intent).await {
        Ok(intent) => of(&intent),
        Err(error) => return Ok(Err(error)),
    };
    let mut tx = context.db.begin().await?;
    payments::lock(&mut tx, id).await?;
    record_late(&mut tx, id, card.clone()).await?;
    tx.commit().await?;
    Ok(Ok(card))
}
