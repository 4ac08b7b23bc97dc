use billing::payments::{Movement, PaymentKind, PaymentStatus};
use poem_openapi::Object;

use crate::wire::{Choice, Timestamp};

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
    status: Choice<PaymentStatus>,
    created_at: Timestamp,
}

impl From<Movement> for StripePayment {
    fn from(row: Movement) -> Self {
        let pay_for = match row.kind {
            PaymentKind::Capture => "CALL",
            PaymentKind::Purchase => row.pay_for.map_or("", foundation::Choices::word),
            PaymentKind::Sale => "SALE",
        };
        Self {
            id: row.id,
            buyer_account_id: row.payer_id.map(|id| id.to_string()),
            seller_account_id: row.seller_id.map(|id| id.to_string()),
            pay_for: pay_for.to_owned(),
            pay_for_id: row.subject_id,
            amount_cent: row.amount,
            currency: row.currency.to_string(),
            status: row.status.into(),
            created_at: Timestamp(row.created_at),
        }
    }
}
