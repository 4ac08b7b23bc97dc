//! What a call leaves at Stripe, from which it can be booked again. Fields may only be added.

use serde::{Deserialize, Serialize};

use super::terms::is_default;
use super::{Call, EndReason, Labels, Metadata, Pause, Terms, Window, Windows};
use crate::cards::Card;
use crate::requests::KeyedRequest;
use crate::{PaymentId, Time};

/// More would crowd out the rest of a trace, which is what the money depends on.
const TRACED_METADATA_BYTES: usize = 2000;

/// On every hold.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct HoldTrace {
    pub terms: Terms,
    pub card: Card,
    pub created_at: Time,
    pub started_at: Option<Time>,
    pub request: Option<KeyedRequest>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub labels: Labels,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pauses: Vec<Pause>,
}

/// Added by its capture.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct CaptureTrace {
    pub payment: Option<PaymentId>,
    pub started_at: Option<Time>,
    pub end: Option<(Time, EndReason)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pauses: Vec<Pause>,
}

/// On the refund of an overcharge. No capture may have carried that end to Stripe.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct EndTrace {
    pub ended_at: Time,
    /// Earlier releases left none.
    #[serde(default)]
    pub reason: Option<EndReason>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pauses: Vec<Pause>,
}

impl<W: Windows> Call<W> {
    /// No person's name is left at Stripe.
    pub fn hold_trace(&self, window: &Window, request: Option<KeyedRequest>) -> HoldTrace {
        let fits =
            |metadata: &Metadata| serde_json::to_string(metadata).is_ok_and(|json| json.len() <= TRACED_METADATA_BYTES);
        HoldTrace {
            labels: Labels { metadata: self.labels.metadata.clone().filter(fits), ..self.labels.clone() },
            terms: Terms { guest_name: None, ..self.terms.clone() },
            card: window.card.clone(),
            created_at: self.created_at,
            started_at: self.started_at,
            request,
            pauses: self.pauses_as_of(window.requested_at),
        }
    }

    pub fn end_trace(&self) -> Option<EndTrace> {
        self.ended_at.map(|ended_at| EndTrace {
            ended_at,
            reason: self.end_reason,
            pauses: self.pauses_as_of(ended_at),
        })
    }

    pub fn capture_trace(&self, window: &Window) -> CaptureTrace {
        let end = self.ended_at.zip(self.end_reason).filter(|_| !self.awaits_sign_of_life());
        let pauses =
            self.ended_at.or(self.boundary(window.number)).map(|time| self.pauses_as_of(time)).unwrap_or_default();
        CaptureTrace { payment: window.payment_id, started_at: self.started_at, end, pauses }
    }
}
