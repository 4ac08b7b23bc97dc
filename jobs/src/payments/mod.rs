//! The jobs that follow a payment.

mod book_stripe_fee;

use billing::payments::Payment;
use billing::{Result, Tx};
use gateway::Fee;
use serde_json::{Value, json};

pub use book_stripe_fee::BookStripeFee;

use crate::Job;
use crate::events::{EventType, emit};

/// All that a newly booked payment sets off.
pub(crate) async fn after_success(tx: &mut Tx, payment: &Payment, fee: Option<&Fee>) -> Result<()> {
    match fee {
        Some(fee) => book_stripe_fee::book(tx, fee).await?,
        None => drop(BookStripeFee { payment: payment.id }.enqueue(tx).await?),
    }
    emit(tx, EventType::PaymentSucceeded, describe(payment)).await
}

fn describe(payment: &Payment) -> Value {
    json!({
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
    })
}
