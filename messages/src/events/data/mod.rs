//! What events say. Stored events keep their fields, so one that is added later is optional in its schema.

mod account;
mod call;
mod offer;
mod payment;
mod payout;
mod review;

use billing::calls::{Labels, Metadata};
use billing::{CallId, Money, PaymentId};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

pub use account::{AdjustmentData, ErasureData, SuspensionData};
pub use call::{CallData, ChallengeData, FailedHoldData};
pub use offer::OfferData;
pub use payment::{FailedPaymentData, PaidPaymentData, PaymentData, ReleaseData, ReversalData};
pub use payout::{PayoutData, PayoutRouteData};
pub use review::ReviewData;

#[derive(JsonSchema)]
#[schemars(inline)]
pub struct Major(#[schemars(with = "serde_json::Number")] pub Money);

impl Serialize for Major {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.to_json().serialize(serializer)
    }
}

// On every event about a call.
#[derive(Default, JsonSchema, Serialize)]
pub struct CallLabels {
    /// The call's, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    reference: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    metadata: Option<Metadata>,
}

impl From<Labels> for CallLabels {
    fn from(labels: Labels) -> Self {
        Self { reference: labels.reference, metadata: labels.metadata }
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
    #[serde(flatten)]
    pub labels: CallLabels,
    /// The id of the invoice or credit note that this one corrects.
    pub corrects: Option<String>,
}
