use crate::cards::Card;
use crate::{CallId, PaymentId, Time, WindowKey};

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "window_status", rename_all = "snake_case")]
    pub enum WindowStatus {
        /// Stripe may have been asked for the hold, and the outcome is not known.
        Pending = "pending",
        Declined = "declined",
        Held = "held",
        Captured = "captured",
        Released = "released",
    }
}

/// A stretch of a call, paid for by one hold. It exists from the first attempt at that hold.
#[derive(Clone, Debug, Eq, PartialEq, serde::Deserialize)]
pub struct Window {
    pub number: i32,
    pub status: WindowStatus,
    #[serde(flatten)]
    pub card: Card,
    pub card_version: i32,
    /// Part of every idempotency key. It moves on once Stripe would only replay an old answer.
    pub key_generation: i32,
    pub requested_at: Time,
    #[serde(rename = "stripe_intent_id")]
    pub intent: Option<String>,
    /// Whether this attempt lets Stripe ask the guest for 3-D Secure.
    pub is_attended: bool,
    /// While that challenge waits: when Stripe was last asked about it.
    pub challenge_seen_at: Option<Time>,
    pub declines: i32,
    pub declined_at: Option<Time>,
    pub declined_card_version: Option<i32>,
    pub decline_code: Option<String>,
    pub held_at: Option<Time>,
    /// Fixed before Stripe is asked, so that every repeat sends the same amount. 0 releases.
    pub settle_minutes: Option<i32>,
    /// The id that its capture is booked under.
    pub payment_id: Option<PaymentId>,
    #[serde(rename = "captured")]
    pub captured_minor: i64,
    #[serde(rename = "fee")]
    pub fee_minor: i64,
    pub settled_at: Option<Time>,
}

impl Window {
    pub(super) fn requested(number: i32, card: Card, card_version: i32, now: Time) -> Self {
        Self {
            number,
            status: WindowStatus::Pending,
            card,
            card_version,
            key_generation: 1,
            requested_at: now,
            intent: None,
            is_attended: false,
            challenge_seen_at: None,
            declines: 0,
            declined_at: None,
            declined_card_version: None,
            decline_code: None,
            held_at: None,
            settle_minutes: None,
            payment_id: None,
            captured_minor: 0,
            fee_minor: 0,
            settled_at: None,
        }
    }

    pub(super) fn renew_key(&mut self, now: Time) {
        self.key_generation += 1;
        (self.requested_at, self.challenge_seen_at) = (now, None);
    }

    pub(super) fn decline(&mut self, intent: Option<String>, decline_code: String, at: Time) {
        (self.status, self.intent, self.challenge_seen_at) = (WindowStatus::Declined, intent, None);
        (self.declines, self.declined_at, self.decline_code) = (self.declines + 1, Some(at), Some(decline_code));
    }

    pub fn key(&self, call: CallId) -> WindowKey {
        WindowKey { call, window: self.number, generation: self.key_generation }
    }

    /// Whether Stripe holds money for this window, or might.
    pub fn is_open(&self) -> bool {
        matches!(self.status, WindowStatus::Pending | WindowStatus::Held)
    }
}
