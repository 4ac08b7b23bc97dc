//! The paths that the edge treats differently.

/// These need no token and are not rate limited.
pub const HEALTH: &[&str] = &["/healthz", "/readyz"];

/// These are authenticated by their signature, and are not rate limited.
pub const STRIPE_WEBHOOKS: &[&str] = &["/v1/stripe/webhook", "/api/payments/webhook/stripe"];

pub fn is_console(path: &str) -> bool {
    path == "/admin" || path.starts_with("/admin/")
}
