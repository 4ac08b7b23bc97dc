//! Bounds and tidies what a request brings.

use std::time::Duration;

use bytes::Bytes;
use poem::Request;
use poem::error::ReadBodyError;
use poem::http::StatusCode;
use url::form_urlencoded;

use crate::edge::{ApiError, Result};

const BODY_TIMEOUT: Duration = Duration::from_secs(30);

/// Reads the body up to `limit` bytes, and puts it back for the route.
pub async fn read_body(request: &mut Request, limit: usize) -> Result<Bytes> {
    let body = match tokio::time::timeout(BODY_TIMEOUT, request.take_body().into_bytes_limit(limit)).await {
        Ok(Ok(body)) => body,
        Ok(Err(ReadBodyError::PayloadTooLarge)) => {
            return Err(ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, format!("body: is larger than {limit} bytes")));
        }
        Ok(Err(error)) => return Err(ApiError::invalid("body", error)),
        Err(_) => return Err(ApiError::invalid("body", format!("did not arrive within {BODY_TIMEOUT:?}"))),
    };
    request.set_body(body.clone());
    Ok(body)
}

/// An empty query value means "not given".
pub fn drop_empty_query_values(request: &mut Request) -> Result<()> {
    let Some(query) = request.uri().query() else { return Ok(()) };
    let mut kept = form_urlencoded::Serializer::new(String::new());
    for (name, value) in form_urlencoded::parse(query.as_bytes()).filter(|(_, value)| !value.trim().is_empty()) {
        if value.contains('\0') {
            return Err(ApiError::invalid(&name, "must not contain NUL"));
        }
        kept.append_pair(&name, &value);
    }
    let uri = format!("{}?{}", request.uri().path(), kept.finish());
    *request.uri_mut() = uri.parse().map_err(|error| ApiError::invalid("query", error))?;
    Ok(())
}
