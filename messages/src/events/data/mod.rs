//! What events say. Stored events keep their fields, so one that is added later is optional in its schema.

mod call;
mod payment;
mod payout;

use billing::{CallId, Money, PaymentId};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

pub use call::{CallData, ChallengeData, FailedHoldData};
pub use payment::{FailedPaymentData, PaidPaymentData, PaymentData, ReleaseData, ReversalData};
pub use payout::{PayoutData, PayoutRouteData};

#[derive(JsonSchema)]
#[schemars(inline)]
pub struct Major(#[schemars(with = "serde_json::Number")] pub Money);

impl Serialize for Major {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.to_json().serialize(serializer)
    }
}

foundation::choices! {
    pub enum InvoiceKind {
        Invoice = "invoice",
        CreditNote = "credit_note",
    }
}

#[derive(JsonSchema, Serialize)]
pub struct InvoiceData {
    /// The id under which it is downloaded.
    pub id: String,
    pub kind: InvoiceKind,
    pub number: String,
    pub payment_id: PaymentId,
    pub call_id: Option<CallId>,
    /// The id of the invoice or credit note that this one corrects.
    pub corrects: Option<String>,
}
