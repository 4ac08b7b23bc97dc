use std::collections::BTreeMap;

use billing::calls::Labels;
use billing::payments::{Payment, PaymentKind, PaymentStatus, Purpose};
use billing::purchases::PayFor;
use billing::{AccountId, CallId, Currency, Money, OfferId, PaymentId, ReversalId};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::{CallLabels, Major};

#[derive(JsonSchema, Serialize)]
pub struct PaymentData {
    /// The payment's id, or in `offer.released` the offer's.
    id: String,
    payment_id: PaymentId,
    kind: PaymentKind,
    status: PaymentStatus,
    amount: Major,
    currency: Currency,
    payer_id: Option<AccountId>,
    seller_id: Option<AccountId>,
    call_id: Option<CallId>,
    #[serde(flatten)]
    labels: CallLabels,
    window_number: Option<i32>,
    pay_for: Option<PayFor>,
    pay_for_id: Option<String>,
    #[serde(flatten)]
    sale: Option<Sale>,
}

// Spelled as the payment-intent routes spell them.
#[derive(JsonSchema, Serialize)]
#[serde(rename_all = "camelCase")]
struct Sale {
    payment_intent_id: PaymentId,
    external_payment_intent_id: String,
    external_customer_id: Option<String>,
    #[schemars(with = "Option<BTreeMap<String, String>>")]
    custom_data: Option<Value>,
}

#[derive(JsonSchema, Serialize)]
pub struct PaidPaymentData {
    #[serde(flatten)]
    pub payment: PaymentData,
    /// A purchase's proof.
    pub ppu_code: Option<String>,
}

#[derive(JsonSchema, Serialize)]
pub struct FailedPaymentData {
    #[serde(flatten)]
    pub payment: PaymentData,
    pub decline_code: String,
}

#[derive(JsonSchema, Serialize)]
pub struct ReversalData {
    #[serde(flatten)]
    pub payment: PaymentData,
    /// The refund's or the dispute's id.
    pub reversal_id: ReversalId,
    pub reversed_amount: Major,
}

#[derive(JsonSchema, Serialize)]
pub struct ReleaseData {
    #[serde(flatten)]
    payment: PaymentData,
    offer_id: OfferId,
    released: Major,
    #[schemars(with = "Option<Currency>")]
    released_currency: Currency,
}

impl PaymentData {
    /// For a window of the call with these labels.
    pub fn labelled(self, labels: Labels) -> Self {
        Self { labels: labels.into(), ..self }
    }

    pub fn of(payment: &Payment) -> Self {
        let sale_id = match payment.purpose() {
            Purpose::Sale => payment.external_id.clone(),
            Purpose::Window { .. } | Purpose::Offer(_) | Purpose::Product { .. } => None,
        };
        Self {
            id: payment.id.to_string(),
            payment_id: payment.id,
            kind: payment.kind,
            status: payment.status,
            amount: Major(payment.money()),
            currency: payment.currency,
            payer_id: payment.payer_id.clone(),
            seller_id: payment.seller_id.clone(),
            call_id: payment.call_id,
            labels: CallLabels::default(),
            window_number: payment.window_number,
            pay_for: payment.pay_for,
            pay_for_id: payment.pay_for_id.clone(),
            sale: sale_id.map(|external_payment_intent_id| Sale {
                payment_intent_id: payment.id,
                external_payment_intent_id,
                external_customer_id: payment.external_customer_id.clone(),
                custom_data: payment.custom_data.clone(),
            }),
        }
    }
}

impl ReleaseData {
    pub fn of(offer_id: OfferId, payment: &Payment, released: Money) -> Self {
        let payment = PaymentData { id: offer_id.to_string(), ..PaymentData::of(payment) };
        Self { payment, offer_id, released: Major(released), released_currency: released.currency }
    }
}
