//! The ways in which the simulator can be told to misbehave, as Stripe and networks do.

use serde::Deserialize;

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
}

#[derive(Clone, Debug, Deserialize)]
pub struct Fault {
    /// Applies to POSTs whose path ends with this.
    path: String,
    pub kind: FaultKind,
    #[serde(default = "once")]
    times: u32,
    #[serde(default = "slow_seconds")]
    pub seconds: u16,
}

fn once() -> u32 {
    1
}

fn slow_seconds() -> u16 {
    3
}

/// Delays that real Stripe has, and that the simulator leaves out unless asked.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Behaviour {
    pub latency_ms: u16,
    /// Until a charge or a transfer adds to the available balance.
    pub funds_delay_seconds: u32,
    /// Until a charge has its balance transaction.
    pub fee_delay_seconds: u32,
}

impl World {
    /// With `times: 0`, removes the faults on that path instead.
    pub fn add_fault(&mut self, fault: Fault) {
        if fault.times == 0 {
            self.faults.retain(|known| known.path != fault.path);
        } else {
            self.faults.push(fault);
        }
    }

    pub fn take_fault(&mut self, path: &str) -> Option<Fault> {
        let fault = self.faults.iter_mut().find(|fault| path.ends_with(&fault.path))?;
        fault.times -= 1;
        let taken = fault.clone();
        self.faults.retain(|fault| fault.times > 0);
        Some(taken)
    }
}
