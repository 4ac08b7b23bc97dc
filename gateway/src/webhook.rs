//! Verifies Stripe's webhooks, and reads from them only what says where to look.
//!
//! async-stripe's verifier also parses the whole object, which fails for events of another API
//! version, and it accepts an empty secret.

use hmac::{Hmac, KeyInit, Mac};
use serde::Deserialize;
use serde_json::Value;
use sha2::Sha256;

use crate::{Metadata, Secret};

const TOLERANCE_SECONDS: u64 = 300;

/// What the endpoint for the platform's own account must be sent.
pub const PLATFORM_EVENTS: &[&str] = &[
    "charge.dispute.closed",
    "charge.dispute.created",
    "charge.dispute.funds_reinstated",
    "charge.dispute.funds_withdrawn",
    "charge.dispute.updated",
    "charge.failed",
    "charge.refunded",
    "charge.succeeded",
    "payment_intent.amount_capturable_updated",
    "payment_intent.canceled",
    "payment_intent.payment_failed",
    "payment_intent.processing",
    "payment_intent.succeeded",
    "radar.early_fraud_warning.created",
    "radar.early_fraud_warning.updated",
    "refund.created",
    "refund.failed",
    "refund.updated",
    "review.closed",
    "review.opened",
    "setup_intent.setup_failed",
    "setup_intent.succeeded",
    "transfer.reversed",
];

/// The events for the endpoint of connected accounts.
pub const CONNECT_EVENTS: &[&str] = &[
    "account.external_account.created",
    "account.external_account.deleted",
    "account.external_account.updated",
    "account.updated",
    "payout.canceled",
    "payout.failed",
    "payout.paid",
    "payout.updated",
];

#[derive(Debug, Eq, PartialEq, thiserror::Error)]
pub enum WebhookError {
    #[error("no STRIPE_WEBHOOK_SECRET is set, so every event is refused")]
    NoSecret,
    #[error("Stripe-Signature: must hold a timestamp t and a signature v1")]
    Malformed,
    #[error("Stripe-Signature: does not match the body")]
    Mismatch,
    #[error("Stripe-Signature: its timestamp is more than {TOLERANCE_SECONDS} seconds from now")]
    Stale,
    #[error("body: is not a Stripe event")]
    NotAnEvent,
}

/// Which object an event is about. Its state is left out, because it may be out of date.
#[derive(Clone, Debug, Deserialize, serde::Serialize)]
pub struct Hint {
    pub event: String,
    pub kind: String,
    pub live: bool,
    /// The connected account that it happened on.
    pub account: Option<String>,
    pub object: Option<String>,
    /// The PaymentIntent that the object is, or belongs to.
    pub intent: Option<String>,
    pub metadata: Metadata,
}

/// The metadata fields that Holdfast sets. Other applications' fields are none of our business.
const OUR_FIELDS: [&str; 5] = ["call_id", "window_number", "payment_id", "payout_id", "holdfast_key"];

/// Checks `signature` against each secret. `now` is real Unix time.
pub fn verify(secrets: &[Secret], signature: &str, body: &[u8], now: i64) -> Result<Hint, WebhookError> {
    let secrets: Vec<&str> = secrets.iter().map(Secret::expose).filter(|secret| !secret.is_empty()).collect();
    if secrets.is_empty() {
        return Err(WebhookError::NoSecret);
    }
    let field = |name| signature.split(',').filter_map(move |pair| pair.trim().strip_prefix(name));
    let timestamp = field("t=").next().ok_or(WebhookError::Malformed)?;
    let signed_at: i64 = timestamp.parse().map_err(|_| WebhookError::Malformed)?;
    let claimed: Vec<Vec<u8>> = field("v1=").filter_map(|digits| hex::decode(digits).ok()).collect();
    if claimed.is_empty() {
        return Err(WebhookError::Malformed);
    }
    let matches =
        secrets.iter().filter_map(|secret| Hmac::<Sha256>::new_from_slice(secret.as_bytes()).ok()).any(|mac| {
            let mac = mac.chain_update(timestamp).chain_update(".").chain_update(body);
            claimed.iter().any(|claim| mac.clone().verify_slice(claim).is_ok())
        });
    if !matches {
        return Err(WebhookError::Mismatch);
    }
    if now.abs_diff(signed_at) > TOLERANCE_SECONDS {
        return Err(WebhookError::Stale);
    }
    hint(body).ok_or(WebhookError::NotAnEvent)
}

/// Only the fields that are read. Each may be of any shape, since objects differ by type and API version.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Event {
    id: Value,
    r#type: Value,
    livemode: Value,
    account: Value,
    data: Option<Data>,
}

#[derive(Deserialize)]
struct Data {
    object: Option<Object>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Object {
    id: Value,
    object: Value,
    payment_intent: Value,
    metadata: Value,
}

fn hint(body: &[u8]) -> Option<Hint> {
    let event: Event = serde_json::from_slice(body).ok()?;
    let text = |value: &Value| value.as_str().filter(|text| !text.contains('\0')).map(str::to_owned);
    let object = event.data.and_then(|data| data.object).unwrap_or_default();
    let intent = if object.object == "payment_intent" { &object.id } else { &object.payment_intent };
    let ours = OUR_FIELDS.iter().filter_map(|field| Some((field.to_string(), text(&object.metadata[field])?)));
    Some(Hint {
        event: text(&event.id)?,
        kind: text(&event.r#type)?,
        live: event.livemode == true,
        account: text(&event.account),
        object: text(&object.id),
        intent: text(intent),
        metadata: ours.collect(),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const BODY: &[u8] = br#"{"id":"evt_1","type":"charge.failed","data":{"object":{"payment_intent":"pi_1"}}}"#;
    // From `printf '1000.%s' "$BODY" | openssl dgst -sha256 -hmac whsec_a`.
    const SIGNED: &str = "6a46327dbbe20d049bda053924966f77cf225bb8047a5e692ffbceb4392fe2eb";

    fn check(secrets: &[&str], signature: &str, now: i64) -> Result<Option<String>, WebhookError> {
        let secrets: Vec<Secret> = secrets.iter().map(|secret| secret.parse().unwrap()).collect();
        verify(&secrets, signature, BODY, now).map(|hint| hint.intent)
    }

    #[test]
    fn any_secret_may_match_any_signature() {
        let header = format!("t=1000,v1=00ff,v1={SIGNED},v0=00");
        assert_eq!(check(&["whsec_b", "whsec_a"], &header, 1300), Ok(Some("pi_1".into())));
    }

    #[test]
    fn each_fault_is_named() {
        let header = format!("t=1000,v1={SIGNED}");
        assert_eq!(check(&[""], &header, 1000), Err(WebhookError::NoSecret));
        assert_eq!(check(&["whsec_b"], &header, 1000), Err(WebhookError::Mismatch));
        assert_eq!(check(&["whsec_a"], &header, 1301), Err(WebhookError::Stale));
        assert_eq!(check(&["whsec_a"], &header, i64::MIN), Err(WebhookError::Stale));
        assert_eq!(check(&["whsec_a"], &header.replace("1000", "1001"), 1000), Err(WebhookError::Mismatch));
        assert_eq!(check(&["whsec_a"], &header.replace("v1", "v0"), 1000), Err(WebhookError::Malformed));
    }

    proptest! {
        #[test]
        fn no_made_up_header_passes(header in "((t|v1|v0|)=?[-0-9a-f]{0,70},?){0,5}|\\PC{0,40}") {
            prop_assert!(check(&["whsec_a"], &header, 1000).is_err());
        }
    }
}
