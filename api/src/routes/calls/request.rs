//! What requests about calls bring.

use billing::Bps;
use billing::calls::{Labels, Metadata, Terms};
use poem_openapi::Object;
use sha2::{Digest, Sha256};

use crate::edge::{ApiError, Result};
use crate::wire::{Account, Amount, CurrencyCode, Moment, Name, StripeId, Tax, bps};

const DEFAULT_MAX_MINUTES: i32 = 240;

#[derive(Object)]
pub struct NewCall {
    pub host_id: Account,
    /// A card saved through a setup-intent route. By default the guest's default card.
    pub payment_method_id: Option<StripeId>,
    /// In major units: 0.50 to 999.99 in USD.
    rate_per_minute: Amount,
    /// The length that each hold pays for.
    #[oai(validator(minimum(value = "1"), maximum(value = "60")))]
    window_minutes: i32,
    /// Required for a card that was saved with a token.
    guest_id: Option<Account>,
    guest_name: Option<Name>,
    /// `usd` by default.
    currency: Option<CurrencyCode>,
    /// The call ends by itself at this length, 240 by default.
    #[oai(validator(minimum(value = "1"), maximum(value = "1440")))]
    max_minutes: Option<i32>,
    /// A call that is silent for this long ends as of its last heartbeat.
    #[oai(validator(minimum(value = "1"), maximum(value = "86400")))]
    heartbeat_timeout_seconds: Option<i32>,
    /// With `false`, the timer waits for `startCall`.
    auto_start: Option<bool>,
    /// Window 1 is held before the start as ever, and begins after these.
    #[oai(validator(minimum(value = "0"), maximum(value = "60")))]
    free_minutes: Option<i32>,
    /// For all pauses together. Past it the call ends as of the pause. Without it the call cannot be paused.
    #[oai(validator(minimum(value = "0"), maximum(value = "3600")))]
    max_pause_seconds: Option<i32>,
    /// The platform's fee on this call. By default the host's own, or else the setting.
    #[oai(validator(minimum(value = "0"), maximum(value = "10000")))]
    fee_bps: Option<i32>,
    /// The guest is present: a first hold that needs 3-D Secure answers 202 with `action_required`, and not 402.
    on_session: Option<bool>,
    /// Your own id for the call. A repeat with the same terms answers with that call, and other terms are a 409,
    /// unless it never started.
    reference: Option<Name>,
    /// Keys of up to 100 characters, and values of up to 500. It comes back in events, as `reference` does.
    #[oai(validator(max_properties = 20))]
    metadata: Option<Metadata>,
    tax: Option<Tax>,
}

impl NewCall {
    pub fn labels(&self) -> Result<Labels> {
        let is_unfit = |(key, value): &(&String, &String)| {
            !(1..=100).contains(&key.chars().count()) || value.chars().count() > 500
        };
        if self.metadata.iter().flatten().any(|pair| is_unfit(&pair)) {
            return Err(ApiError::invalid("metadata", "takes keys of 1 to 100 characters, and values of up to 500"));
        }
        // Without the usual fee, which may change between a request and its repeat.
        let asked = (self.terms(bps("fee_bps", 0)?)?, self.fee_bps);
        let digest = hex::encode(&Sha256::digest(serde_json::to_vec(&asked).map_err(ApiError::internal)?)[..16]);
        let reference = self.reference.clone().map(|reference| reference.0);
        Ok(Labels { request_digest: reference.as_ref().map(|_| digest), reference, metadata: self.metadata.clone() })
    }

    pub fn terms(&self, usual_fee: Bps) -> Result<Terms> {
        let terms = Terms {
            host: self.host_id.0.clone(),
            guest: self.guest_id.clone().map(|guest| guest.0),
            guest_name: self.guest_name.clone().map(|name| name.0),
            rate: self.rate_per_minute.money("rate_per_minute", CurrencyCode::or_usd(self.currency.clone()))?,
            fee: self.fee_bps.map_or(Ok(usual_fee), |fee| bps("fee_bps", fee))?,
            window_minutes: self.window_minutes,
            max_minutes: self.max_minutes.unwrap_or(DEFAULT_MAX_MINUTES),
            heartbeat_timeout_seconds: self.heartbeat_timeout_seconds,
            auto_start: self.auto_start.unwrap_or(true),
            on_session: self.on_session.unwrap_or(false),
            tax: Tax::checked(self.tax.clone())?,
            free_minutes: self.free_minutes.unwrap_or(0),
            max_pause_seconds: self.max_pause_seconds.filter(|seconds| *seconds > 0),
        };
        terms.check()?;
        Ok(terms)
    }
}

#[derive(Object)]
pub struct NewCard {
    pub payment_method_id: StripeId,
}

#[derive(Object)]
pub struct Heartbeats {
    #[oai(validator(max_items = 1000))]
    pub call_ids: Vec<String>,
}

#[derive(Object)]
pub struct CallEnd {
    /// For the service: when the call really ended, from its start up to now.
    pub ended_at: Option<Moment>,
}
