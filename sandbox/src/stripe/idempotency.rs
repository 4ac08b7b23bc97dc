//! Stripe's idempotency keys: an answer is stored once execution starts, and kept for 24 hours.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::DAY;
use super::error::{Error, Result};
use super::faults::{Fault, FaultKind};
use super::router::Call;
use super::world::World;

#[derive(Clone, Deserialize, Serialize)]
pub struct Reply {
    pub status: u16,
    pub body: String,
    pub replayed: bool,
}

#[derive(Deserialize, Serialize)]
pub struct Stored {
    fingerprint: String,
    created: i64,
    /// Real time, in Unix microseconds.
    #[serde(default)]
    arrived: i64,
    reply: Reply,
}

impl From<Result> for Reply {
    fn from(result: Result) -> Self {
        let (status, body): (u16, Value) =
            result.map_or_else(|error| (error.status, json!({ "error": error.fields })), |body| (200, body));
        Self { status, body: body.to_string(), replayed: false }
    }
}

impl World {
    /// Answers a request. `key` is already scoped to its account.
    pub fn answer(&mut self, call: Call, key: Option<&str>, fault: Option<&Fault>) -> Reply {
        let refusal = fault.filter(|fault| fault.kind == FaultKind::Refuse).map(Fault::refusal);
        let refusal = match refusal {
            Some(unstored) if !unstored.executed => return Err(unstored).into(),
            stored => stored,
        };
        let fault = fault.map(|fault| fault.kind);
        let server_error = || Error { executed: true, ..Error::new(500, "api_error", "An unknown error occurred.") };
        match fault {
            Some(FaultKind::ErrorBefore) => return Err(server_error()).into(),
            Some(FaultKind::RateLimit) => {
                return Err(Error::new(429, "invalid_request_error", "Too many requests.").with("code", "rate_limit"))
                    .into();
            }
            _ => {}
        }
        let fingerprint = hex::encode(Sha256::digest(format!("{} {}", call.path, call.params.canonical())));
        if let Some(earlier) = key.and_then(|key| self.earlier_answer(key, &fingerprint)) {
            return earlier;
        }

        let result = match fault {
            Some(FaultKind::ErrorStored) => Err(server_error()),
            Some(FaultKind::ErrorAfter) => self.route(call).map_or(Err(server_error()), |_| Err(server_error())),
            _ => refusal.map_or_else(|| self.route(call), Err),
        };
        let executed = result.as_ref().map_or_else(|error| error.executed, |_| true);
        let reply = Reply::from(result);
        if let Some(key) = key.filter(|_| executed) {
            self.tables.keys.put(
                key,
                Stored {
                    fingerprint,
                    created: self.now,
                    arrived: chrono::Utc::now().timestamp_micros(),
                    reply: reply.clone(),
                },
            );
        }
        reply
    }

    pub fn arrivals(&self) -> Value {
        self.tables
            .keys
            .iter()
            .map(|(key, stored)| (key.split_once('/').map_or("", |(_, key)| key), stored.arrived))
            .collect()
    }

    fn earlier_answer(&self, key: &str, fingerprint: &str) -> Option<Reply> {
        if self.keys_in_use.contains(key) {
            let error = Error::new(409, "invalid_request_error", "Another request with this key is still in progress.");
            return Some(Err(error.with("code", "idempotency_key_in_use")).into());
        }
        let stored = self.tables.keys.get(key).ok().filter(|stored| self.now - stored.created < DAY)?;
        if stored.fingerprint != fingerprint {
            return Some(
                Err(Error::new(400, "idempotency_error", "This key was first used with other parameters.")).into(),
            );
        }
        Some(Reply { replayed: true, ..stored.reply.clone() })
    }
}
