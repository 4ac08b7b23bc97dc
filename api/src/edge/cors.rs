//! Lets the listed origins call the API from a browser.
//!
//! poem's own middleware answers 403 to any other `Origin`, which the console's forms send too.

use poem::Request;
use poem::http::{HeaderMap, HeaderValue, Method, header};

use super::Config;

/// The headers for a request from a listed origin, and whether it is a preflight.
pub fn headers(config: &Config, request: &Request) -> Option<(HeaderMap, bool)> {
    let allowed = &config.cors_origins;
    let origin =
        request.headers().get(header::ORIGIN).filter(|origin| allowed.iter().any(|allowed| allowed == *origin))?;
    let fixed = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, PUT, DELETE"),
        (
            header::ACCESS_CONTROL_ALLOW_HEADERS,
            "Authorization, Content-Type, Idempotency-Key, Prefer, X-Request-Id, traceparent",
        ),
        (
            header::ACCESS_CONTROL_EXPOSE_HEADERS,
            "Content-Disposition, Holdfast-Ignored, Idempotent-Replayed, Retry-After, X-Request-Id",
        ),
        (header::ACCESS_CONTROL_MAX_AGE, "3600"),
        (header::VARY, "Origin"),
    ];
    let mut headers: HeaderMap =
        fixed.into_iter().map(|(name, value)| (name, HeaderValue::from_static(value))).collect();
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
    // The console allows no credentials, since its own cookie would come along.
    if config.token_cookie().is_some() && !super::paths::is_console(request.uri().path()) {
        headers.insert(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
    }
    Some((headers, request.method() == Method::OPTIONS))
}
