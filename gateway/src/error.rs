use serde::Deserialize;

pub type Result<T, E = StripeError> = std::result::Result<T, E>;

/// The two ways in which a call to Stripe is not done.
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
    },
}

#[derive(Clone, Debug)]
pub struct Refusal {
    pub code: String,
    pub decline_code: Option<String>,
    pub message: String,
    /// Whether the card's issuer said no, and not Stripe.
    pub by_card: bool,
    /// The PaymentIntent that a declined attempt leaves behind.
    pub intent: Option<String>,
}

impl Refusal {
    /// The most specific reason given.
    pub fn reason(&self) -> &str {
        self.decline_code.as_deref().unwrap_or(&self.code)
    }
}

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
    message: Option<String>,
    payment_intent: Option<Reference>,
}

#[derive(Deserialize)]
struct Reference {
    id: String,
}

impl StripeError {
    pub(crate) fn unknown(reason: impl ToString) -> Self {
        Self::Unknown { reason: reason.to_string(), key_spent: false }
    }

    pub fn is_refusal(&self, code: &str) -> bool {
        matches!(self, Self::Refused(refusal) if refusal.code == code)
    }

    /// Only a readable 400, 402 or 404 judges the request. A bad API key or a rate limit says
    /// nothing of an earlier try under the same idempotency key, so neither is a refusal.
    pub(crate) fn from_response(status: u16, replayed: bool, request_id: &str, body: &[u8]) -> Self {
        match serde_json::from_slice::<ErrorBody>(body).map(|body| body.error) {
            Ok(error)
                if matches!(status, 400 | 402 | 404)
                    && error.r#type != "idempotency_error"
                    && error.code.as_deref() != Some("rate_limit") =>
            {
                Self::Refused(Refusal {
                    by_card: error.r#type == "card_error",
                    code: error.code.unwrap_or(error.r#type),
                    decline_code: error.decline_code,
                    message: error.message.unwrap_or_default(),
                    intent: error.payment_intent.map(|intent| intent.id),
                })
            }
            // The message is left out: for a 401 it quotes part of the API key.
            error => Self::Unknown {
                key_spent: (replayed && status >= 500)
                    || (status == 400 && error.as_ref().is_ok_and(|error| error.r#type == "idempotency_error")),
                reason: format!(
                    "HTTP {status} {} (request {request_id})",
                    error.map_or("with an unreadable body".into(), |error| error.code.unwrap_or(error.r#type))
                ),
            },
        }
    }
}

/// Stripe answers a read of an account that is not the platform's with a 403, whose message quotes
/// part of the API key. To any other request, a 403 says nothing of an earlier try.
pub(crate) fn foreign_account(body: &[u8]) -> Option<StripeError> {
    let code = serde_json::from_slice::<ErrorBody>(body).ok()?.error.code.filter(|code| code == "account_invalid")?;
    let message = "the platform has no such connected account".into();
    Some(StripeError::Refused(Refusal { code, message, decline_code: None, by_card: false, intent: None }))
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
    fn only_a_judged_request_counts_as_refused() {
        let body = |kind: &str| format!(r#"{{"error": {{"type": "{kind}", "message": "sk_test_123"}}}}"#);
        for (status, body, refused) in [
            (402, body("card_error"), true),
            (400, body("invalid_request_error"), true),
            (404, body("invalid_request_error"), true),
            (400, body("idempotency_error"), false),
            (401, body("invalid_request_error"), false),
            (409, body("invalid_request_error"), false),
            (429, body("invalid_request_error"), false),
            (500, body("api_error"), false),
            (400, "<html>a proxy</html>".into(), false),
        ] {
            let error = StripeError::from_response(status, false, "req_1", body.as_bytes());
            assert_eq!(matches!(error, StripeError::Refused(_)), refused, "{status} {body}");
            assert!(refused || !error.to_string().contains("sk_test"));
        }
    }
}
