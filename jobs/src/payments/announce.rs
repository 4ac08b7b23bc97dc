//! The events, e-mails and jobs that a payment sets off.

use billing::payments::Payment;
use billing::purchases::offers;
use billing::{OfferId, Result, Tx};
use gateway::Fee;
use messages::events::{EventType, emit, merged};
use messages::mail::{self, Letter};
use serde_json::{Value, json};

use super::{BookStripeFee, book_stripe_fee};
use crate::Job;
use crate::documents::IssueInvoice;

/// All that follows from a newly booked payment.
pub(crate) async fn after_success(tx: &mut Tx, payment: &Payment, fee: Option<&Fee>) -> Result<()> {
    match fee {
        Some(fee) => book_stripe_fee::settle(tx, payment, fee).await?,
        None => drop(BookStripeFee { payment: payment.id }.enqueue(tx).await?),
    }
    IssueInvoice { payment: payment.id, refund: None }.enqueue(tx).await?;
    if payment.send_receipt {
        mail::to(tx, payment.payer_email.clone(), Letter::receipt(payment)).await?;
    }
    announce(tx, EventType::PaymentSucceeded, payment, json!({ "ppu_code": payment.proof_code })).await
}

/// Releases an offer's escrow to its seller. Only the ledger changes, so this needs no job.
pub async fn release_offer(tx: &mut Tx, offer: OfferId) -> Result<()> {
    let Some((payment, released)) = offers::release(tx, offer).await? else { return Ok(()) };
    announce(
        tx,
        EventType::OfferReleased,
        &payment,
        json!({ "id": offer, "offer_id": offer, "released": released.to_json(), "released_currency": released.currency }),
    )
    .await
}

pub(super) async fn announce(tx: &mut Tx, kind: EventType, payment: &Payment, details: Value) -> Result<()> {
    let mut data = json!({
        "id": payment.id,
        "payment_id": payment.id,
        "kind": payment.kind,
        "status": payment.status,
        "amount": payment.money().to_json(),
        "currency": payment.currency,
        "payer_id": payment.payer_id,
        "seller_id": payment.seller_id,
        "call_id": payment.call_id,
        "window_number": payment.window_number,
        "pay_for": payment.pay_for,
        "pay_for_id": payment.pay_for_id,
    });
    if payment.external_id.is_some() {
        // Spelled as the payment-intent routes spell them.
        let sale = json!({
            "paymentIntentId": payment.id,
            "externalPaymentIntentId": payment.external_id,
            "externalCustomerId": payment.external_customer_id,
            "customData": payment.custom_data,
        });
        data = merged(data, sale);
    }
    emit(tx, kind, merged(data, details)).await
}
