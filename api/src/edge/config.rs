use std::collections::HashMap;
use std::time::Duration;

use billing::Bps;
use billing::purchases::PayFor;
use gateway::Secret;

use crate::edge::auth::JwtConfig;
use crate::edge::{ApiError, Result};
use crate::wire::Count;

#[derive(Clone, Debug)]
pub struct Config {
    /// Without it, only API keys are accepted.
    pub jwt: Option<JwtConfig>,
    /// Where browsers reach the API.
    pub public_url: url::Url,
    pub stripe_publishable_key: String,
    pub stripe_webhook_secrets: Vec<Secret>,
    /// Without it, the payout run cannot be started over HTTP.
    pub cron_secret: Option<Secret>,
    /// Without it, anyone may read `/metrics`.
    pub metrics_token: Option<Secret>,
    pub call_fee: Bps,
    pub purchase_fees: HashMap<PayFor, Bps>,
    /// How long a route waits for a job's outcome.
    pub job_wait: Duration,
    pub export_wait: Duration,
    pub shutdown_grace: Duration,
    pub cors_origins: Vec<String>,
    /// Proxies in front of the API that each append to `X-Forwarded-For`.
    pub trusted_proxies: usize,
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub body_bytes: usize,
    pub webhook_body_bytes: usize,
    pub page_rows: i64,
    pub pdf_rows: i64,
    /// Requests a minute from one address without a token. 0 is no limit.
    pub anonymous_per_minute: u32,
    /// Requests a minute from one guest, user or host. 0 is no limit.
    pub user_per_minute: u32,
    /// Open at once on one process.
    pub streams: usize,
    /// The most streams that one guest, user or host may have open.
    pub user_streams: usize,
}

impl Config {
    pub(crate) fn token_cookie(&self) -> Option<&str> {
        self.jwt.as_ref()?.cookie.as_deref()
    }
}

impl Limits {
    /// A page's length: 20 unless it is given.
    pub(crate) fn rows(self, field: &str, given: Option<Count>) -> Result<i64> {
        match given.map_or(self.page_rows.min(20), |count| count.0) {
            rows if (1..=self.page_rows).contains(&rows) => Ok(rows),
            _ => Err(ApiError::invalid(field, format!("must be from 1 to {}", self.page_rows))),
        }
    }
}
