//! What was done to each seller and their accomplice's card, and what must come of it.

use std::ops::RangeInclusive;

use serde_json::Value;

/// One for each seller, with its last four digits.
pub const CARDS: [(&str, &str); 4] = [
    ("pm_card_visa_debit", "5556"),
    ("pm_card_mastercard", "4444"),
    ("pm_card_amex", "8431"),
    ("pm_card_bypassPending", "0077"),
];

#[derive(Clone, Default)]
pub struct Seller {
    pub id: String,
    pub card: &'static str,
    pub last_four: &'static str,
    /// Not known from a restore until the next calm, since a recovery blocks a card again that it finds refunded.
    pub is_blocked: Option<bool>,
    pub cases: Vec<Case>,
    /// The last is open-ended while it lasts. Each says whether it began at rest, with no Transfer on its way.
    pub suspensions: Vec<(RangeInclusive<i64>, bool)>,
    pub bank_changes: Vec<i64>,
    /// When an admin approved a payout, and its amount.
    pub approvals: Vec<(i64, i64)>,
    /// When, and which.
    pub rejected_payouts: Vec<(i64, String)>,
}

/// A purchase or a call.
#[derive(Clone)]
pub struct Case {
    pub id: String,
    pub is_call: bool,
    pub is_stolen: bool,
    pub tax_bps: i64,
    pub fate: Fate,
    /// When it got that fate.
    pub since: i64,
    pub is_warned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Stands,
    Approved,
    Rejected,
    /// Its card was blocked: a purchase goes back, and a call never reaches Stripe.
    Refused,
    /// Whether its card was blocked when it was booked is not known. It stands or goes back, in whole.
    Unsure,
}

impl Seller {
    pub fn new(id: &str, (card, last_four): (&'static str, &'static str)) -> Self {
        Self { id: id.into(), card, last_four, is_blocked: Some(false), ..Self::default() }
    }

    pub fn is_suspended(&self) -> bool {
        self.suspensions.last().is_some_and(|(time, _)| *time.end() == i64::MAX)
    }

    /// A purchase is judged as it is booked, so a block may meet one that was paid just before it.
    pub fn block(&mut self, booked: &[String]) {
        self.is_blocked = Some(true);
        let may_meet = |case: &&mut Case| case.is_stolen && !case.is_call && !booked.contains(&case.id);
        for case in self.cases.iter_mut().filter(may_meet).filter(|case| case.fate == Fate::Stands) {
            (case.fate, case.is_warned) = (Fate::Unsure, false);
        }
    }

    pub fn add_case(&mut self, id: String, is_call: bool, is_stolen: bool, tax_bps: i64, now: i64) {
        let fate = match self.is_blocked {
            Some(true) if is_stolen => Fate::Refused,
            None if is_stolen => Fate::Unsure,
            _ => Fate::Stands,
        };
        self.cases.push(Case { id, is_call, is_stolen, tax_bps, fate, since: now, is_warned: false });
    }
}

impl Case {
    pub fn has(&self, intent: &Value) -> bool {
        intent["metadata"][if self.is_call { "call_id" } else { "payment_id" }] == self.id
    }
    pub fn is_under_review(&self) -> bool {
        self.is_warned && matches!(self.fate, Fate::Stands | Fate::Unsure)
    }

    /// A refund as fraud is the only trace that a decision or a block leaves.
    pub fn lose(&mut self, backup_at: i64, is_refunded: bool) {
        if self.is_stolen && self.since >= backup_at && !is_refunded {
            self.fate = Fate::Unsure;
        }
    }
}
