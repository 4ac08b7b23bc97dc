//! What Stripe does by itself as time passes.

use serde::{Deserialize, Serialize};

use super::DisputeStatus;
use super::error::Result;
use super::world::World;

#[derive(Deserialize, Serialize)]
pub enum Timer {
    LapseHold { intent: String },
    SettleCharge { charge: String },
    FinishDebit { charge: String },
    FreeFunds { balance: String, amount: i64 },
    MovePayout { payout: String },
    FinishRefund { refund: String },
    FailRefund { refund: String },
    OpenDispute { intent: String },
    Warn { intent: String },
    PayOutAutomatically { account: String, currency: String },
}

impl World {
    /// A timer's id starts with its time, so the table is in the order in which they fire.
    pub fn set_timer(&mut self, after_seconds: i64, timer: Timer) {
        let id = self.new_id(&format!("{:012}", self.now + after_seconds));
        self.tables.timers.put(&id, timer);
    }

    pub fn next_timer(&self) -> Option<i64> {
        self.first_timer().map(|(at, _)| at)
    }

    /// Fires each timer up to `now` at its own time.
    pub fn pass_time(&mut self, now: i64) {
        while let Some((at, id)) = self.first_timer().filter(|(at, _)| *at <= now) {
            self.now = at;
            if let Some(Err(error)) = self.tables.timers.remove(&id).map(|timer| self.fire(timer)) {
                tracing::debug!(?error, "a timer found nothing to do");
            }
        }
        self.now = now;
    }

    fn first_timer(&self) -> Option<(i64, String)> {
        let (id, _) = self.tables.timers.iter().next()?;
        Some((id.split_once('_')?.0.parse().ok()?, id.clone()))
    }

    fn fire(&mut self, timer: Timer) -> Result<()> {
        match timer {
            Timer::LapseHold { intent } => self.lapse_hold(&intent),
            Timer::SettleCharge { charge } => self.settle_charge(&charge),
            Timer::FinishDebit { charge } => self.finish_debit(&charge),
            Timer::FreeFunds { balance, amount } => self.free_funds(&balance, amount),
            Timer::MovePayout { payout } => self.move_payout(&payout),
            Timer::FinishRefund { refund } => self.finish_refund(&refund),
            Timer::FailRefund { refund } => self.fail_refund(&refund).map(drop),
            Timer::OpenDispute { intent } => self.set_dispute(&intent, DisputeStatus::NeedsResponse, None, 0).map(drop),
            Timer::Warn { intent } => self.warn(&intent).map(drop),
            Timer::PayOutAutomatically { account, currency } => self.pay_out_automatically(&account, &currency),
        }
    }
}
