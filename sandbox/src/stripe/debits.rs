//! Bank debits. One is in the balance from its first moment, and Stripe takes it out again if it fails days later.

use super::DAY;
use super::cards::Quirk;
use super::error::Result;
use super::timers::Timer;
use super::world::World;

const TAKES: i64 = 4 * DAY;
const FEE_MAX: i64 = 500;

impl World {
    pub fn begin_debit(&mut self, id: &str) -> Result<()> {
        let charge = self.tables.charges.get(id)?.clone();
        let (amount, currency) = self.settled(&charge, charge.amount);
        let transaction = self.transact("payment", id, &currency, amount, fee(amount), TAKES);
        self.note_rate(&transaction, &charge)?;
        self.set_timer(TAKES, Timer::FinishDebit { charge: id.into() });
        let charge = self.tables.charges.get_mut(id)?;
        (charge.is_pending, charge.balance_transaction) = (true, Some(transaction));
        let rendered = charge.render();
        self.emit("charge.pending", &rendered);
        Ok(())
    }

    pub fn finish_debit(&mut self, id: &str) -> Result<()> {
        let charge = self.tables.charges.get_mut(id)?;
        let failure = (charge.card.quirk == Quirk::FailingDebit).then_some("insufficient_funds");
        (charge.is_pending, charge.failure) = (false, failure.map(str::to_owned));
        charge.captured = if failure.is_some() { 0 } else { charge.amount };
        let charge = charge.clone();
        if let Some(first) = charge.balance_transaction.as_deref().filter(|_| failure.is_some()) {
            let (amount, currency) = self.tables.balance_transactions.get(first)?.gross();
            let (refund, fee) = (self.new_id("re"), i64::from(self.behaviour.debit_failure_fee) - fee(amount));
            let transaction = self.transact("payment_failure_refund", &refund, &currency, -amount, fee, 0);
            self.refund_failed_debit(refund, &charge, transaction);
        }
        self.emit(if failure.is_some() { "charge.failed" } else { "charge.succeeded" }, &charge.render());
        self.finish_processing(&charge.intent, failure)
    }
}

/// 0.8%, with a cap.
fn fee(amount: i64) -> i64 {
    ((amount * 8 + 500) / 1000).min(FEE_MAX)
}
