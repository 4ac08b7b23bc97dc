//! One captured window with its refunds and disputes, and what its payer should have paid for it in the end.

use crate::reversals::debt::Debt;
use crate::reversals::{Reversal, ReversalKind, ReversalStatus};
use crate::{PaymentId, ReversalId, Time, Ulid};

#[derive(Clone)]
pub struct Payment {
    pub window: i32,
    pub captured: i64,
    /// As the call last announced it.
    due: i64,
    reversals: Vec<Reversal>,
    /// For the expected side: each fall of what is due, and each refund by an admin, in their order.
    story: Vec<Event>,

    was_disputed: bool,
}

#[derive(Clone)]
enum Event {
    Due(i64),
    AdminRefund(usize),
}

impl Payment {
    pub fn new(window: i32, captured: i64) -> Self {
        Self { window, captured, due: captured, reversals: Vec::new(), story: Vec::new(), was_disputed: false }
    }

    fn debt(&self) -> Debt<'_> {
        Debt { captured: self.captured, due: self.due, reversals: &self.reversals }
    }

    fn add(&mut self, kind: ReversalKind, status: ReversalStatus, amount: i64) -> &mut Reversal {
        self.reversals.push(Reversal {
            id: ReversalId::from(Ulid::nil()),
            payment_id: PaymentId::from(Ulid::nil()),
            kind,
            status,
            amount,
            settled_amount: None,
            stripe_id: None,
            is_open: false,
            taken: Vec::new(),
            failure_code: None,
            created_at: Time::UNIX_EPOCH,
            keeps: None,
            reason: None,
            tax: None,
            on_top_of: None,
            meant: None,
            is_withheld: false,
            is_fraudulent: false,
            is_fixed: true,
        });
        self.reversals.last_mut().unwrap()
    }

    pub fn net(&self) -> i64 {
        self.captured - self.reversals.iter().filter(|one| one.stands()).map(|one| one.amount).sum::<i64>()
    }

    pub fn lower_due(&mut self, due: i64) {
        self.due = due;
        self.story.push(Event::Due(due));
    }

    pub fn admin_refund(&mut self, minor: i64) {
        let (minor, due) = (minor.min(self.debt().refundable()), Some(self.due).filter(|due| *due < self.captured));
        if minor > 0 {
            self.story.push(Event::AdminRefund(self.reversals.len()));
            self.add(ReversalKind::Refund, ReversalStatus::Requested, minor).on_top_of = due;
        }
    }

    pub fn dispute(&mut self, minor: i64) {
        let minor = minor.min(self.net());
        if minor > 0 {
            self.was_disputed = true;
            self.add(ReversalKind::Dispute, ReversalStatus::Succeeded, minor);
        }
    }

    /// Stripe answers the oldest refund that was asked for, or else one of the debt. Returns whether there was any.
    pub fn send_refund(&mut self, is_accepted: bool) -> bool {
        let (owed, due, left) = (self.debt().owed(), self.due, self.net());
        if owed > 0 && !self.reversals.iter().any(Reversal::awaits_stripe) {
            self.add(ReversalKind::Refund, ReversalStatus::Requested, owed).keeps = Some(due);
        }
        let Some(refund) = self.reversals.iter_mut().find(|one| one.awaits_stripe()) else { return false };
        let is_accepted = is_accepted && refund.amount <= left;
        refund.status = if is_accepted { ReversalStatus::Succeeded } else { ReversalStatus::Failed };
        true
    }

    /// The newest refund fails after all, or the newest dispute is won.
    pub fn undo_reversal(&mut self) {
        if let Some(standing) = self.reversals.iter_mut().rfind(|one| one.stands()) {
            standing.status = ReversalStatus::Failed;
        }
    }

    /// `due` is what the stopwatch gives for this window.
    pub fn check_end(&self, due: i64) -> Result<(), String> {
        let expected = self.story.iter().fold(self.captured, |net, event| match event {
            Event::Due(due) => net.min(*due),
            Event::AdminRefund(index) if self.reversals[*index].stands() => net - self.reversals[*index].amount,
            Event::AdminRefund(_) => net,
        });
        let expected = expected.min(due).max(0);
        // A dispute may take more than was owed, and an earlier refund that fails leaves a later one standing.
        let has_failed = |one: &Reversal| one.status == ReversalStatus::Failed && one.keeps.is_none();
        let may_be_less = self.was_disputed || self.reversals.iter().any(has_failed);
        let is_right = self.net() == expected || (may_be_less && (0..expected).contains(&self.net()));
        is_right.then_some(()).ok_or_else(|| format!("window {} cost {}, and not {expected}", self.window, self.net()))
    }
}
