//! The settings of the platform's login.

use api::auth::{ClaimRules, JwtConfig, JwtKeys};

use super::{Reader, flag, web_url};

const PUBLIC_KEYS: [&str; 2] = ["JWT_JWKS_URL", "JWT_PUBLIC_KEY"];
const CHECKS: [&str; 2] = ["JWT_ISSUER", "JWT_AUDIENCE"];

pub fn jwt(settings: &Reader) -> Option<JwtConfig> {
    let published = settings.with(PUBLIC_KEYS[0], "", web_url).map(JwtKeys::Jwks);
    let fixed = settings.with(PUBLIC_KEYS[1], "", JwtKeys::from_pem);
    let (claims, cookie) = (claims(settings), settings.with("JWT_COOKIE", "", cookie_name));
    let public_keys = PUBLIC_KEYS.iter().filter(|name| settings.is_set(name)).count();
    let is_wanted = public_keys > 0 || CHECKS.iter().any(|name| settings.is_set(name));

    // Other programs on the host use this name too, so alone it turns nothing on.
    let (has_secret, takes_secret) = (settings.is_set("JWT_SECRET"), is_wanted && public_keys == 0);
    if has_secret && !takes_secret {
        settings.warn(
            "JWT_SECRET is not used: it needs JWT_ISSUER and JWT_AUDIENCE, and no JWT_JWKS_URL or JWT_PUBLIC_KEY",
        );
    }
    if !is_wanted {
        return None;
    }
    if public_keys > 1 || (public_keys == 0 && !has_secret) {
        settings.complain(PUBLIC_KEYS[0], "set either this, or JWT_PUBLIC_KEY, or JWT_SECRET");
    }
    let shared = takes_secret.then(|| settings.with("JWT_SECRET", "", JwtKeys::from_secret)).flatten();
    let (issuer, audience) = (settings.required(CHECKS[0]), settings.required(CHECKS[1]));
    Some(JwtConfig {
        keys: published.or(fixed).or(shared)?,
        issuer: issuer?,
        audience: audience?,
        claims: claims?,
        cookie,
    })
}

fn claims(settings: &Reader) -> Option<ClaimRules> {
    let (role_claim, role_map) =
        (settings.optional("JWT_ROLE_CLAIM"), settings.list("JWT_ROLE_MAP", ClaimRules::mapping));
    let privileged_roles = settings.with("JWT_PRIVILEGED_ROLES", "true", flag);
    let audience_claim = settings.or("JWT_AUDIENCE_CLAIM", "aud");
    let role_map = role_map.into_iter().collect();
    Some(ClaimRules { role_claim, role_map, privileged_roles: privileged_roles?, audience_claim: audience_claim? })
}

fn cookie_name(text: &str) -> Result<String, &'static str> {
    let is_name = text.bytes().all(|byte| byte.is_ascii_graphic() && !b"=;,\"".contains(&byte));
    is_name.then(|| text.into()).ok_or("must be a cookie's name alone, such as __session")
}
