//! The events, e-mails and jobs that a payment sets off.

use billing::calls::Labels;
use billing::fraud::blocks;
use billing::fraud::fingerprints::CardDetails;
use billing::ledger::Posting;
use billing::payments::{Payment, Purpose, provisional};
use billing::purchases::offers;
use billing::reversals::{Reversal, unnotified};
use billing::{OfferId, PaymentId, Result, Tx};
use gateway::Fee;
use messages::events::data::{FailedPaymentData, OfferData, PaidPaymentData, PaymentData, ReleaseData};
use messages::events::{EventBatch, NewEvent, emit};
use messages::mail::{self, Letter};
use outbox::{JobOrigin, NewJob};

use super::{BookStripeFee, book_stripe_fee};
use crate::Job;
use crate::calls::TellOfRefunds;
use crate::documents::{IssueInvoice, IssueInvoices};
use crate::fraud::cards;

/// What follows from any number of newly booked payments, gathered to be written at once.
#[derive(Default)]
#[must_use]
pub(crate) struct PaymentEffects {
    pub events: EventBatch,
    fees: Vec<Posting>,
    provisional: Vec<PaymentId>,
    invoices: Vec<(PaymentId, JobOrigin)>,
}

impl PaymentEffects {
    /// Its fee and its invoice.
    pub async fn book(&mut self, tx: &mut Tx, payment: &Payment, fee: Option<&Fee>) -> Result<()> {
        match fee {
            Some(fee) => {
                book_stripe_fee::convert(tx, payment, fee).await?;
                self.fees.extend(book_stripe_fee::posting(fee));
            }
            None => {
                self.provisional.push(payment.id);
                self.events.enqueue(NewJob::of(&BookStripeFee { payment: payment.id }, None));
            }
        }
        self.invoices.push((payment.id, JobOrigin::current()));
        Ok(())
    }

    pub async fn tell_of_success(&mut self, tx: &mut Tx, payment: &Payment, labels: Labels) -> Result<()> {
        if payment.send_receipt {
            mail::to(tx, payment.payer_email.clone(), Letter::receipt(payment)).await?;
        }
        let data = PaidPaymentData {
            payment: PaymentData::of(payment).labelled(labels),
            ppu_code: payment.proof_code.clone(),
        };
        self.events.emit(NewEvent::PaymentSucceeded(data));
        Ok(())
    }

    pub async fn write(mut self, tx: &mut Tx) -> Result<()> {
        match self.invoices[..] {
            [] => {}
            [(payment, ref origin)] => {
                self.events.enqueue(origin.clone().apply(|| NewJob::of(&IssueInvoice { payment, refund: None }, None)));
            }
            _ => {
                let payments = self.invoices.iter().map(|(payment, _)| *payment).collect();
                self.events.enqueue(NewJob::of(&IssueInvoices { payments }, None));
            }
        }
        Posting::post_all_once(tx, &self.fees).await?;
        provisional::begin(tx, &self.provisional).await?;
        self.events.write(tx).await
    }
}

/// All that follows from one newly booked purchase or sale. One with a blocked card is announced as a decline, so that
/// the platform delivers nothing for it.
pub(super) async fn after_success(
    tx: &mut Tx,
    payment: &Payment,
    fee: Option<&Fee>,
    card: Option<CardDetails>,
    was_refused: bool,
) -> Result<()> {
    let mut after = PaymentEffects::default();
    after.book(tx, payment, fee).await?;
    if cards::screen_checkout(tx, payment.id, card, was_refused).await? {
        let data = FailedPaymentData { payment: PaymentData::of(payment), decline_code: blocks::DECLINE_CODE.into() };
        after.events.emit(NewEvent::PaymentFailed(data));
        if let Purpose::Offer(offer) = payment.purpose() {
            let offer = offers::cancel_refused(tx, offer).await?;
            after.events.emit(NewEvent::OfferCanceled(OfferData::of(&offer)));
        }
    } else {
        after.tell_of_success(tx, payment, Labels::default()).await?;
    }
    after.write(tx).await
}

pub(super) async fn tell_of_refund(tx: &mut Tx, payment: &Payment, refund: &Reversal) -> Result<()> {
    match payment.purpose() {
        Purpose::Window { call, .. } => {
            unnotified::mark(tx, refund.id).await?;
            TellOfRefunds { call }.enqueue(tx).await?;
        }
        Purpose::Offer(_) | Purpose::Product { .. } | Purpose::Sale if payment.send_receipt => {
            let what = format!("{}\nPayment: {}", payment.title, payment.id);
            let letter = Letter::refund(payment.money().with(refund.amount), &what);
            mail::receipt_to(tx, payment.payer_email.clone(), letter).await?;
        }
        Purpose::Offer(_) | Purpose::Product { .. } | Purpose::Sale => {}
    }
    Ok(())
}

/// All that follows from a refund that Stripe had accepted, and that failed. An overcharge is only asked for again.
pub(super) async fn after_failed_refund(tx: &mut Tx, payment: &Payment, refund: &Reversal) -> Result<()> {
    if !refund.is_voluntary() {
        return Ok(());
    }
    let current = match &payment.payer_id {
        Some(payer) => billing::accounts::profile(&mut **tx, payer).await?.email,
        None => None,
    };
    let letter = Letter::refund_failed(
        payment.money().with(refund.amount),
        &format!("{}\nPayment: {}", payment.title, payment.id),
    );
    mail::to(
        tx,
        payment.payer_email.clone().or(current).filter(|_| payment.send_receipt || payment.call_id.is_some()),
        letter,
    )
    .await
}

/// Releases an offer's escrow to its seller. Only the ledger changes, so this needs no job.
pub async fn release_offer(tx: &mut Tx, offer: OfferId) -> Result<()> {
    let Some((payment, released)) = offers::release(tx, offer).await? else { return Ok(()) };
    super::owed::review(tx, &payment).await?;
    emit(tx, NewEvent::OfferReleased(ReleaseData::of(offer, &payment, released))).await
}
