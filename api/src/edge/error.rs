//! One error type, and its two spellings on the wire.

use std::fmt;

use gateway::StripeError;
use jobs::JobId;
use jobs::actions::checkout::CheckoutError;
use poem::error::ResponseError;
use poem::http::{StatusCode, header};
use poem::{IntoResponse, Response};
use poem_openapi::error::{ParseParamError, ParsePathError};
use poem_openapi::registry::{MetaResponses, Registry};
use serde_json::{Value, json};

pub type Result<T, E = ApiError> = std::result::Result<T, E>;

/// Every code and its status. `/api/payments` spells them in upper case.
pub const CODES: [(&str, StatusCode); 9] = [
    ("validation_error", StatusCode::BAD_REQUEST),
    ("unauthorized", StatusCode::UNAUTHORIZED),
    ("stripe_error", StatusCode::PAYMENT_REQUIRED),
    ("forbidden", StatusCode::FORBIDDEN),
    ("not_found", StatusCode::NOT_FOUND),
    ("conflict", StatusCode::CONFLICT),
    ("rate_limited", StatusCode::TOO_MANY_REQUESTS),
    ("internal_error", StatusCode::INTERNAL_SERVER_ERROR),
    ("unavailable", StatusCode::SERVICE_UNAVAILABLE),
];

pub const PAYMENTS_FAMILY: &str = "/api/payments";

pub fn payments_family_code(code: &str) -> String {
    if code == "validation_error" { "BAD_REQUEST".into() } else { code.to_ascii_uppercase() }
}

#[derive(Clone, Debug)]
pub struct ApiError {
    pub status: StatusCode,
    pub message: String,
    details: Option<Value>,
    retry_after_seconds: Option<u64>,
}

impl ApiError {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), details: None, retry_after_seconds: None }
    }

    pub fn invalid(field: &str, problem: impl fmt::Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, format!("{field}: {problem}")).with_details(json!({ "field": field }))
    }

    /// For a parameter. poem-openapi wraps the cause in the names of Rust types.
    pub(super) fn unreadable(name: &str, reason: &str) -> Self {
        let cause = reason.split_once("\": ").map_or(reason, |(_, cause)| cause);
        Self::invalid(name, cause.split(" (occurred while").next().unwrap_or(cause))
    }

    pub fn unauthorized(message: impl Into<String>) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, message)
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, message)
    }

    pub fn conflict(message: impl Into<String>) -> Self {
        Self::new(StatusCode::CONFLICT, message)
    }

    pub fn stripe(message: impl Into<String>, details: Value) -> Self {
        Self::new(StatusCode::PAYMENT_REQUIRED, message).with_details(details)
    }

    /// The cause goes to the log, and not to the caller.
    pub fn internal(cause: impl fmt::Display) -> Self {
        tracing::error!(%cause, "request failed");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal error; the log has the cause under this X-Request-Id")
    }

    pub fn unavailable(what: &str, cause: impl fmt::Display) -> Self {
        tracing::warn!(%cause, "{what} is unavailable");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, format!("{what} is unavailable; repeat the request")).retry_after(2)
    }

    /// The remedy is on the console, and no business of the caller's.
    pub fn not_set_up(advice: &str) -> Self {
        let message =
            format!("the platform's set-up at Stripe needs its operator, and the card is not at fault; {advice}");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message).retry_after(60)
    }

    pub fn too_small(field: &str) -> Self {
        Self::invalid(field, "is less than Stripe's minimum charge, once converted into the platform's currency")
    }

    pub fn still_running(job: JobId) -> Self {
        let message = "the work is still under way; repeat the request to keep waiting";
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message).with_details(json!({ "job_id": job })).retry_after(2)
    }

    pub fn with_details(self, details: Value) -> Self {
        Self { details: Some(details), ..self }
    }

    pub fn retry_after(self, seconds: u64) -> Self {
        Self { retry_after_seconds: Some(seconds), ..self }
    }

    /// The response, spelled as the route family of `path` spells errors.
    pub fn render(self, path: &str) -> Response {
        let code = CODES.iter().find(|(_, status)| *status == self.status).unwrap_or(&CODES[0]).0;
        let body = if path.starts_with(PAYMENTS_FAMILY) {
            let mut body = self.details.unwrap_or_default();
            body["error"] = self.message.into();
            body["code"] = payments_family_code(code).into();
            body
        } else {
            let mut error = json!({ "code": code, "message": self.message });
            if let Some(details) = self.details {
                error["details"] = details;
            }
            json!({ "error": error })
        };
        let mut response = poem::web::Json(body).with_status(self.status).into_response();
        if let Some(seconds) = self.retry_after_seconds {
            response.headers_mut().insert(header::RETRY_AFTER, seconds.into());
        }
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, header::HeaderValue::from_static("Bearer"));
        }
        response
    }

    /// Takes in the framework's own rejections too.
    pub fn from_poem(error: poem::Error) -> Self {
        if let Some(ours) = error.downcast_ref::<Self>() {
            return ours.clone();
        }
        let parameter = error.downcast_ref::<ParseParamError>().map(|error| (error.name, &error.reason));
        match parameter.or(error.downcast_ref::<ParsePathError>().map(|error| (error.name, &error.reason))) {
            Some((name, reason)) => Self::unreadable(name, reason),
            None if error.status() == StatusCode::NOT_FOUND => Self::new(error.status(), "no such route"),
            None if error.status().is_client_error() => Self::new(error.status(), error.to_string()),
            None => Self::internal(error),
        }
    }
}

impl From<billing::Error> for ApiError {
    fn from(error: billing::Error) -> Self {
        match error {
            billing::Error::Invalid { field, problem } => Self::invalid(&field, problem),
            billing::Error::Forbidden(message) => Self::forbidden(message),
            billing::Error::NotFound(_) => Self::new(StatusCode::NOT_FOUND, error.to_string()),
            billing::Error::Conflict(message) => Self::conflict(message),
            billing::Error::CatchingUp => Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string()).retry_after(2),
            billing::Error::Halted => Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string()).retry_after(60),
            billing::Error::Database(error) => error.into(),
        }
    }
}

impl From<sqlx::Error> for ApiError {
    fn from(error: sqlx::Error) -> Self {
        // SQLSTATE classes: connection, read-only, rolled back (a deadlock), out of resources, shutting down.
        let passing = |code: &str| ["08", "25006", "40", "53", "57"].iter().any(|class| code.starts_with(class));
        match &error {
            sqlx::Error::Io(_) | sqlx::Error::PoolTimedOut | sqlx::Error::PoolClosed => {
                Self::unavailable("the database", error)
            }
            sqlx::Error::Database(cause) if cause.code().is_some_and(|code| passing(&code)) => {
                Self::unavailable("the database", error)
            }
            _ if billing::server::is_full(&error) => Self::unavailable("the database", error),
            _ => Self::internal(error),
        }
    }
}

impl From<StripeError> for ApiError {
    fn from(error: StripeError) -> Self {
        match error {
            StripeError::Refused(refusal) if refusal.code == "amount_too_small" => Self::too_small("amount"),
            StripeError::Refused(refusal) => Self::stripe(refusal.message, json!({ "stripe_code": refusal.code })),
            StripeError::Setup(fault) => {
                tracing::error!(%fault, "Stripe will not serve the platform as it is set up");
                Self::not_set_up("repeat the request later")
            }
            unknown => Self::unavailable("Stripe", unknown),
        }
    }
}

impl fmt::Display for ApiError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for ApiError {}

impl ResponseError for ApiError {
    fn status(&self) -> StatusCode {
        self.status
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        self.render("")
    }
}

/// The `spec` module adds the error responses, because their shape depends on the path.
impl poem_openapi::ApiResponse for ApiError {
    fn meta() -> MetaResponses {
        MetaResponses { responses: Vec::new() }
    }

    fn register(_: &mut Registry) {}
}

impl From<CheckoutError> for ApiError {
    fn from(error: CheckoutError) -> Self {
        match error {
            CheckoutError::Billing(error) => error.into(),
            CheckoutError::Stripe(error) => error.into(),
            CheckoutError::NoSecret => Self::internal(error),
        }
    }
}
