use billing::payments::{self, Movement, PaymentKind};
use billing::purchases;
use poem_openapi::{Enum, Object};

use crate::wire::Timestamp;

#[derive(Clone, Copy, Enum)]
#[oai(remote = "purchases::PayFor", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum PayFor {
    Merch,
    VoiceOver,
    Likeness,
    Image,
    Offer,
}

#[derive(Enum)]
#[oai(remote = "payments::PaymentStatus", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum PaymentStatus {
    Created,
    Processing,
    Succeeded,
    Failed,
    Canceled,
    Refunded,
    PartiallyRefunded,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
pub struct StripePayment {
    id: String,
    buyer_account_id: Option<String>,
    seller_account_id: Option<String>,
    /// One of `PayFor`, or `CALL` for a window of a call.
    pay_for: String,
    pay_for_id: Option<String>,
    /// Negative for a refund.
    amount_cent: i64,
    currency: String,
    /// A `FAILED` payment may still succeed.
    status: PaymentStatus,
    created_at: Timestamp,
}

impl From<Movement> for StripePayment {
    fn from(row: Movement) -> Self {
        let otherwise = if row.kind == PaymentKind::Capture { "CALL" } else { "SALE" };
        Self {
            id: row.id,
            buyer_account_id: row.payer_id.map(|id| id.to_string()),
            seller_account_id: row.seller_id.map(|id| id.to_string()),
            pay_for: serde_json::json!(row.pay_for).as_str().unwrap_or(otherwise).to_owned(),
            pay_for_id: row.subject_id,
            amount_cent: row.amount,
            currency: row.currency.to_string(),
            status: row.status.into(),
            created_at: Timestamp(row.created_at),
        }
    }
}
