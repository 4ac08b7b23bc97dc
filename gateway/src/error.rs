use serde::Deserialize;

use crate::setup::{SetupFault, known_remedy, likely_remedy};

pub type Result<T, E = StripeError> = std::result::Result<T, E>;

/// The ways in which a call to Stripe is not done.
#[derive(Debug, thiserror::Error)]
pub enum StripeError {
    /// Stripe judged the request and did nothing. Another attempt needs a new key.
    #[error("Stripe refused: {} ({})", .0.message, .0.code)]
    Refused(Refusal),
    /// It may or may not have happened. Repeat under the same key, or look.
    #[error("no outcome from Stripe: {reason}")]
    Unknown {
        reason: String,
        /// Stripe has stored a server error under the key, or other parameters, so the key will never work.
        key_spent: bool,
        /// It is the other parameters: a different request has used the key.
        key_taken: bool,
    },
    /// No fault of the card or the payee. Repeat it until an operator has mended the cause.
    #[error("Stripe will not serve the platform as it is set up: {0}")]
    Setup(SetupFault),
}

#[derive(Clone, Debug, Default)]
pub struct Refusal {
    pub code: String,
    pub decline_code: Option<String>,
    pub message: String,
    /// Whether the card's issuer said no, and not Stripe.
    pub by_card: bool,
    /// The PaymentIntent that a declined attempt leaves behind.
    pub intent: Option<String>,
    /// The parameter that it is about.
    pub param: Option<String>,
    /// The issuer advises `do_not_try_again`.
    pub bars_card: bool,
}

impl Refusal {
    /// The most specific reason given.
    pub fn reason(&self) -> &str {
        self.decline_code.as_deref().unwrap_or(&self.code)
    }

    /// Whether the same request may well succeed in a moment.
    pub fn is_passing(&self) -> bool {
        [&self.code, self.reason()].iter().any(|code| {
            matches!(*code, "processing_error" | "issuer_not_available" | "reenter_transaction" | "try_again_later")
        })
    }
}

pub(crate) const DO_NOT_TRY_AGAIN: &str = "do_not_try_again";

// Only these fields are read: the embedded intent carries a client secret.
#[derive(Deserialize)]
struct ErrorBody {
    error: ErrorFields,
}

#[derive(Deserialize)]
struct ErrorFields {
    r#type: String,
    code: Option<String>,
    decline_code: Option<String>,
    advice_code: Option<String>,
    message: Option<String>,
    param: Option<String>,
    payment_intent: Option<Reference>,
}

#[derive(Deserialize)]
struct Reference {
    id: String,
}

/// A response that is no success, and what it answers.
#[derive(Clone, Copy)]
pub(crate) struct Response<'a> {
    /// Such as `POST /payment_intents/*/capture`.
    pub endpoint: &'a str,
    pub as_account: bool,
    pub status: u16,
    pub replayed: bool,
    pub request_id: &'a str,
    pub body: &'a [u8],
}

impl StripeError {
    pub(crate) fn unknown(reason: impl ToString) -> Self {
        Self::Unknown { reason: reason.to_string(), key_spent: false, key_taken: false }
    }

    /// For a failed look, which says nothing of the request that it was meant to settle.
    pub(crate) fn undecided(self) -> Self {
        match self {
            Self::Setup(fault) => Self::Setup(SetupFault { key_spent: false, ..fault }),
            other => Self::unknown(format!("could not look it up: {other}")),
        }
    }

    pub fn is_refusal(&self, code: &str) -> bool {
        matches!(self, Self::Refused(refusal) if refusal.code == code)
    }

    /// The connected account was deleted or disconnected, or never was the platform's.
    pub fn is_account_gone(&self) -> bool {
        self.is_refusal("account_invalid")
    }

    /// Whether the key would only replay an error that decided nothing.
    pub fn is_key_spent(&self) -> bool {
        matches!(self, Self::Unknown { key_spent: true, .. } | Self::Setup(SetupFault { key_spent: true, .. }))
    }

    /// Only a readable 400, 402 or 404 judges the request. A bad API key or a rate limit says
    /// nothing of an earlier try under the same idempotency key, so neither is a refusal.
    pub(crate) fn from_response(response: Response<'_>) -> Self {
        let Response { endpoint, status, replayed, request_id, .. } = response;
        // The message is left out: for a 401 or 403 it quotes part of the API key.
        let unknown = |what: &str, key_taken| Self::Unknown {
            reason: format!("HTTP {status} {what} (request {request_id})"),
            key_spent: key_taken || (replayed && status >= 500),
            key_taken,
        };
        let Ok(ErrorBody { error }) = serde_json::from_slice(response.body) else {
            return unknown("with an unreadable body", false);
        };
        let code = error.code.as_deref().unwrap_or(&error.r#type);
        if status == 403 && code == "account_invalid" && (response.as_account || endpoint.contains(" /accounts/")) {
            let message = "the platform has no such connected account".into();
            let refusal = Refusal { code: code.into(), message, ..Refusal::default() };
            return if endpoint.starts_with("GET") { Self::Refused(refusal) } else { unknown(code, false) };
        }
        if !matches!(status, 400..=404) || code == "rate_limit" || error.r#type == "idempotency_error" {
            return unknown(code, status == 400 && error.r#type == "idempotency_error");
        }
        let remedy = known_remedy(status, error.code.as_deref(), error.message.as_deref().unwrap_or_default());
        match remedy.or_else(|| (!error.is_about_the_request(response)).then(|| likely_remedy(endpoint))) {
            Some(remedy) => Self::Setup(SetupFault {
                status,
                code: error.code,
                request_id: request_id.into(),
                remedy,
                key_spent: replayed,
            }),
            None => Self::Refused(error.into()),
        }
    }
}

impl ErrorFields {
    /// As opposed to the platform. Stripe gives no sign of that, except that it often names nothing.
    fn is_about_the_request(&self, response: Response<'_>) -> bool {
        let (code, param) = (self.code.as_deref().unwrap_or_default(), self.param.as_deref().unwrap_or_default());
        if self.r#type == "card_error" || code == "resource_missing" {
            true
        } else if response.endpoint.contains("_intents") {
            // Here a refusal is held against the payer, so it has to name something of theirs.
            const PAYERS: [&str; 5] = [
                "amount_too_",
                "authentication_required",
                "charge_",
                "payment_intent_unexpected",
                "setup_intent_unexpected",
            ];
            PAYERS.iter().any(|start| code.starts_with(start))
                || matches!(param, "currency" | "customer" | "payment_method")
        } else {
            let is_the_payees = response.as_account || response.endpoint.contains("/external_accounts");
            is_the_payees || !code.is_empty() || !(param.is_empty() || param.starts_with("capabilities"))
        }
    }
}

impl From<ErrorFields> for Refusal {
    fn from(error: ErrorFields) -> Self {
        Self {
            by_card: error.r#type == "card_error",
            bars_card: error.advice_code.as_deref() == Some(DO_NOT_TRY_AGAIN),
            code: error.code.unwrap_or(error.r#type),
            decline_code: error.decline_code,
            message: error.message.unwrap_or_default(),
            param: error.param,
            intent: error.payment_intent.map(|intent| intent.id),
        }
    }
}

impl stripe_client_core::StripeClientErr for StripeError {
    fn deserialize_err(message: impl std::fmt::Display) -> Self {
        Self::unknown(format!("unreadable reply: {message}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_is_the_requests_or_ours_or_decides_nothing() {
        for (endpoint, status, kind, code, expected) in [
            ("POST /payment_intents", 402, "card_error", "card_declined", "refused"),
            ("POST /payment_intents", 400, "invalid_request_error", "amount_too_small", "refused"),
            ("POST /payment_intents", 400, "invalid_request_error", "a_new_code", "ours"),
            ("POST /payment_intents", 400, "invalid_request_error", "", "ours"),
            ("POST /payment_intents", 403, "invalid_request_error", "account_invalid", "ours"),
            ("POST /transfers", 400, "invalid_request_error", "a_new_code", "refused"),
            ("POST /transfers", 400, "invalid_request_error", "testmode_charges_only", "ours"),
            ("POST /accounts", 400, "invalid_request_error", "", "ours"),
            ("POST /accounts/*/external_accounts", 400, "invalid_request_error", "", "refused"),
            ("POST /accounts/*/external_accounts", 403, "invalid_request_error", "account_invalid", "unknown"),
            ("GET /accounts/*", 403, "invalid_request_error", "account_invalid", "refused"),
            ("GET /refunds/*", 404, "invalid_request_error", "resource_missing", "refused"),
            ("POST /refunds", 401, "invalid_request_error", "", "ours"),
            ("POST /refunds", 400, "idempotency_error", "", "unknown"),
            ("POST /refunds", 409, "invalid_request_error", "", "unknown"),
            ("POST /refunds", 429, "invalid_request_error", "", "unknown"),
            ("POST /refunds", 500, "api_error", "", "unknown"),
            ("POST /refunds", 400, "\"<html>", "", "unknown"),
        ] {
            let field = if code.is_empty() { "null".into() } else { format!("{code:?}") };
            let body = format!(r#"{{"error": {{"type": "{kind}", "code": {field}, "message": "sk_test_123"}}}}"#);
            let response = Response {
                endpoint,
                status,
                as_account: false,
                replayed: false,
                request_id: "req_1",
                body: body.as_bytes(),
            };
            let error = StripeError::from_response(response);
            let found = match error {
                StripeError::Refused(_) => "refused",
                StripeError::Unknown { .. } => "unknown",
                StripeError::Setup(_) => "ours",
            };
            assert_eq!(found, expected, "{endpoint} {status} {body}");
            assert!((found == "refused" && status != 403) || !error.to_string().contains("sk_test"));
        }
    }
}
