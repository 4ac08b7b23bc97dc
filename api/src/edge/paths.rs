//! The paths that the edge treats differently.

/// These need no token and are not rate limited.
pub const HEALTH: &[&str] = &["/healthz", "/readyz"];

/// These are authenticated by their signature, and are not rate limited.
pub const STRIPE_WEBHOOKS: &[&str] = &["/v1/stripe/webhook", "/api/payments/webhook/stripe"];

/// The only requests other than reads that the role `support` may send.
pub const SESSIONS: &[&str] = &["/admin/sign-in", "/admin/sign-out"];

pub const METRICS: &str = "/metrics";
pub const CRON: &str = "/api/payments/process-payouts";
/// What a signed link to a local file starts with.
pub const FILES: &str = "/files/";

pub fn is_console(path: &str) -> bool {
    path == "/admin" || path.starts_with("/admin/")
}
