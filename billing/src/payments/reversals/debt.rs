//! What the payer of a window is owed, as a pure function of what was captured, what is due and what has gone back.

use super::{Reversal, ReversalStatus};

/// A payment beside what its call makes due.
#[derive(Clone, Copy)]
pub(crate) struct Debt<'a> {
    pub captured: i64,
    pub due: i64,
    /// Oldest first.
    pub reversals: &'a [Reversal],
}

impl Debt<'_> {
    /// What no refund that stands or is decided on will give back.
    pub fn owed(self) -> i64 {
        (self.net() - self.keeps()).max(0)
    }

    /// What an admin can still refund.
    pub fn refundable(self) -> i64 {
        self.net().min(self.keeps()).max(0)
    }

    fn net(self) -> i64 {
        let is_gone = |one: &&Reversal| one.stands() || (one.awaits_stripe() && !one.lacks_amount());
        self.captured - self.reversals.iter().filter(is_gone).map(|one| one.amount).sum::<i64>()
    }

    /// An admin's refund comes on top of the debt that there was when it was asked for. All else counts towards it.
    fn keeps(self) -> i64 {
        let (mut keeps, mut since) = (self.due, 0);
        for refund in self.reversals.iter().rev().filter(|one| one.status != ReversalStatus::Failed) {
            if let Some(due_then) = refund.on_top_of {
                since += refund.amount;
                keeps = keeps.min(due_then - since);
            }
        }
        keeps.max(0)
    }
}
