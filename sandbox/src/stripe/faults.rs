//! The ways in which the simulator can be told to misbehave, as Stripe and networks do.

use std::collections::BTreeMap;

use serde::Deserialize;
use tokio::sync::oneshot;

use super::error::Error;
use super::exchange::Rate;
use super::router::Call;
use super::world::World;

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum FaultKind {
    /// Done, and the connection drops.
    LostResponse,
    /// A 500, with nothing done.
    ErrorBefore,
    /// Done, and a 500 that is replayed under its key.
    ErrorAfter,
    /// Nothing done, and a 500 that is replayed under its key.
    ErrorStored,
    RateLimit,
    /// Done, and the answer takes `seconds`. The key is in use meanwhile.
    Slow,
    /// Done, and the answer waits until the faults on its path are removed. The key is in use meanwhile.
    Stall,
    /// Nothing done, and the error that the fault describes.
    Refuse,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Fault {
    /// Applies to requests whose path ends with this.
    path: String,
    /// POST by default.
    method: Option<String>,
    pub kind: FaultKind,
    #[serde(default = "once")]
    times: u32,
    #[serde(default = "slow_seconds")]
    pub seconds: u16,
    status: Option<u16>,
    r#type: Option<String>,
    code: Option<String>,
    message: Option<String>,
    /// Whether a refusal is replayed under its key. By default a 402 is.
    stored: Option<bool>,
}

impl Fault {
    pub fn refusal(&self) -> Error {
        let status = self.status.unwrap_or(400);
        let kind = self.r#type.as_deref().unwrap_or(if status == 402 { "card_error" } else { "invalid_request_error" });
        let error = Error::new(status, kind, self.message.as_deref().unwrap_or("The request was refused."));
        Error { executed: self.stored.unwrap_or(status == 402), ..error.with("code", self.code.as_deref()) }
    }
}

fn once() -> u32 {
    1
}

fn slow_seconds() -> u16 {
    3
}

/// Delays that real Stripe has, and the ways in which one platform's account differs from another's.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Behaviour {
    pub latency_ms: u16,
    /// Until a charge or a transfer adds to the available balance.
    pub funds_delay_seconds: u32,
    /// Until a charge has its balance transaction.
    pub fee_delay_seconds: u32,
    /// Charges in any other currency are converted into the first. With none, nothing is.
    pub settles: Vec<String>,
    /// Each currency's worth in that first one.
    pub rates: BTreeMap<String, Rate>,
    /// Even one to an account that has a bank in its currency.
    pub converts_every_transfer: bool,
    pub approves_transfers_alone: bool,
    pub confirm_limit: Option<u32>,
    /// The platform's own.
    pub country: Option<String>,
    /// In minor units. The debit's own fee comes back.
    pub debit_failure_fee: u16,
}

impl World {
    /// With `times: 0`, removes the faults on that path instead, and lets its stalled answers go.
    pub fn add_fault(&mut self, fault: Fault) {
        if fault.times == 0 {
            self.faults.retain(|known| known.path != fault.path);
            self.stalls.retain(|(path, _)| *path != fault.path);
        } else {
            self.faults.push(fault);
        }
    }

    /// Resolves when the stall is over.
    pub fn stall(&mut self, fault: &Fault) -> oneshot::Receiver<()> {
        let (stall, released) = oneshot::channel();
        self.stalls.push((fault.path.clone(), stall));
        released
    }

    pub fn take_fault(&mut self, call: &Call) -> Option<Fault> {
        let fault = self.faults.iter_mut().find(|fault| {
            call.path.ends_with(&fault.path)
                && call.method.as_str().eq_ignore_ascii_case(fault.method.as_deref().unwrap_or("POST"))
        })?;
        fault.times -= 1;
        let taken = fault.clone();
        self.faults.retain(|fault| fault.times > 0);
        Some(taken)
    }
}
