//! A token in a cookie. A browser sends one for any site that asks, so a change must show where it comes from.

use poem::Request;
use poem::http::header;

use crate::edge::{ApiError, Config, Result};

/// An empty one is what signing out leaves behind.
pub(super) fn named<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    // Another cookie's bytes must not hide this one.
    let pairs =
        request.headers().get_all(header::COOKIE).iter().flat_map(|all| all.as_bytes().split(|byte| *byte == b';'));
    let mut values = pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().strip_prefix(name)?.strip_prefix('='));
    values.next().map(|value| value.trim_matches('"')).filter(|value| !value.is_empty())
}

pub fn token<'a>(config: &Config, request: &'a Request) -> Result<Option<&'a str>> {
    let token = config.token_cookie().and_then(|name| named(request, name));
    if token.is_some() && !request.method().is_safe() && !is_from_a_known_page(config, request) {
        return Err(ApiError::forbidden(
            "Origin: a change that is signed in by cookie must come from Holdfast's own origin or one of CORS_ORIGINS",
        ));
    }
    Ok(token)
}

fn is_from_a_known_page(config: &Config, request: &Request) -> bool {
    let Some(origin) = request.header(header::ORIGIN) else { return false };
    let as_asked = request.header(header::HOST).map(|host| format!("{}://{host}", config.public_url.scheme()));
    let ours = as_asked.into_iter().chain([config.public_url.origin().ascii_serialization()]);
    ours.chain(config.cors_origins.iter().cloned()).any(|known| known == origin)
}
