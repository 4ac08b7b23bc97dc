use poem::http::StatusCode;
use serde_json::{Value, json};

pub type Result<T = Value> = std::result::Result<T, Error>;

/// An error in Stripe's shape.
#[derive(Debug)]
pub struct Error {
    pub status: u16,
    pub fields: Value,
    /// Stripe stores an answer under the idempotency key only once execution has begun.
    pub executed: bool,
}

impl Error {
    pub fn new(status: u16, kind: &str, message: impl Into<String>) -> Self {
        Self { status, fields: json!({ "type": kind, "message": message.into() }), executed: false }
    }

    /// The request was well-formed, and a rule forbids it.
    pub fn refused(code: &str, message: impl Into<String>) -> Self {
        Self { executed: true, ..Self::new(400, "invalid_request_error", message).with("code", code) }
    }

    pub fn parameter(code: &str, param: &str, message: impl Into<String>) -> Self {
        Self::new(400, "invalid_request_error", message).with("code", code).with("param", param)
    }

    pub fn missing(noun: &str, id: &str) -> Self {
        Self::new(404, "invalid_request_error", format!("No such {noun}: '{id}'")).with("code", "resource_missing")
    }

    pub fn declined(decline_code: &str) -> Self {
        let own_codes = ["authentication_required", "expired_card", "incorrect_cvc", "processing_error"];
        let code = if own_codes.contains(&decline_code) { decline_code } else { "card_declined" };
        let error = Self::new(402, "card_error", "Your card was declined.").with("code", code);
        Self { executed: true, ..error.with("decline_code", decline_code) }
    }

    pub fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.fields[field] = value.into();
        self
    }

    /// A missing object that a parameter names is a 400, where one in the path is a 404.
    pub fn in_parameter(self, param: &str) -> Self {
        Self { status: 400, ..self.with("param", param) }
    }
}

impl From<Error> for poem::Error {
    fn from(error: Error) -> Self {
        let status = StatusCode::from_u16(error.status).unwrap_or(StatusCode::BAD_REQUEST);
        Self::from_string(error.fields["message"].as_str().unwrap_or_default(), status)
    }
}
