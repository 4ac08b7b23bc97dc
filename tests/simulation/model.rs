//! What was asked for, and what should come of it. It shares no code with `billing`.
//!
//! Times are seconds since the start, on the billing clock, which stands still during a round.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde_json::Value;

use super::reach::Reach;

pub const CURRENCIES: [&str; 3] = ["usd", "eur", "jpy"];
/// Some sales are in it. Stripe settles them in dollars, at a rate that changes.
pub const CONVERTED: &str = "gbp";
pub const DAY: i64 = 24 * 3600;

#[derive(Clone, Default)]
pub struct Model {
    pub now: i64,
    pub hold_seconds: i64,
    /// When no fault was in force. The last is open-ended while that lasts.
    pub calms: Vec<RangeInclusive<i64>>,
    /// Whether every worker has been gone since before this round.
    pub is_outage: bool,
    pub doubt: Doubt,
    /// Whether payouts may be waiting for the platform's funds.
    pub is_short: bool,
    /// How long a charge waits for its balance transaction.
    pub fee_delay_seconds: u32,
    /// What the converted currency is worth in dollars, in ten-thousandths.
    pub rate: u32,
    pub restores: usize,
    /// Whether a call that is live now may be lost in a restore at rest.
    pub is_comparison_near: bool,
    pub records_compared: usize,
    pub calls: Vec<Call>,
    pub sales: Vec<Sale>,
    pub payees: Vec<Payee>,
    pub partial_refunds: Vec<PartialRefund>,
    pub adjustments: Vec<Adjustment>,
    /// Stripe's id of each dispute whose evidence was to be submitted, and whether Holdfast confirmed that.
    pub submissions: Vec<(String, bool)>,
    /// Each with the bank payouts that it had, which Stripe shows no longer.
    pub deleted_accounts: BTreeMap<String, Vec<Value>>,
    /// The payouts whose outcome an admin has decided.
    pub resolved: Vec<String>,
    /// The ids of jobs that were cancelled and of what they were about, and of accounts that were deleted.
    pub disturbed: Vec<String>,
    /// Whether webhooks were dropped or could not be stored, since the last reconciliation at rest.
    pub has_lost_webhooks: bool,
    pub repairs_explained: usize,
    pub reach: Reach,
    /// Answers that broke a rule.
    pub differences: Vec<String>,
}

/// Whether the database is in doubt.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Doubt {
    #[default]
    None,
    /// It was, and workers may have caught up by now.
    Possible,
    /// It was restored, and no worker has run since.
    Certain,
}

#[derive(Clone, Debug, Default)]
pub struct Call {
    pub id: String,
    pub card: String,
    pub host: String,
    pub currency: &'static str,
    pub rate: i64,
    pub window: i64,
    pub max_minutes: i64,
    pub timeout: Option<i64>,
    pub free_minutes: i64,
    pub fee_bps: i64,
    pub tax_bps: i64,
    pub max_pause: Option<i64>,
    /// When each began, and when it ended if it has.
    pub pauses: Vec<(i64, Option<i64>)>,
    pub was_paused: bool,
    /// Its card wants 3-D Secure for every hold.
    pub is_challenged: bool,
    pub made_at: i64,
    /// Holdfast said that it began then.
    pub began_at_once: bool,
    /// The calm in which it was made.
    pub calm: Option<usize>,
    pub heartbeats: Vec<i64>,
    pub hung_up_at: Option<i64>,
    /// What the service said, and was believed.
    pub true_end: Option<i64>,
    /// How many ends were sent, answered or not, and how many of them were true ends.
    pub ends_sent: usize,
    pub true_ends_sent: usize,
    pub corrected_at: Option<i64>,
    /// A true end of which it is not known whether, or since when, Holdfast believes it.
    pub unsure_end: Option<i64>,
    pub is_captured_in_dashboard: bool,
    pub swapped_to_bad_card_at: Option<i64>,
    /// A card that it has had began to decline, which may hit any hold that is late.
    pub card_was_declining: bool,
    /// A restore lost heartbeats that it may have needed.
    pub lost_heartbeats: bool,
    /// The database lacks it, or lacks its end, until a restore is over.
    pub is_lost: bool,
    pub is_end_lost: bool,
    pub was_restored: bool,
    /// A restore came before Stripe had heard of it.
    pub vanished: bool,
}

#[derive(Clone, Default)]
pub struct Sale {
    pub id: String,
    pub intent: String,
    pub seller: String,
    pub currency: &'static str,
    pub amount: i64,
    pub has_partner: bool,
    pub tax_bps: i64,
    pub dispute: Dispute,
    /// What a lost dispute gave back, in the currency charged.
    pub returned: i64,
    pub was_restored: bool,
    pub paid: bool,
    pub offer: Option<String>,
    pub released_at: Option<i64>,
    /// A day later it is released by itself.
    pub delivered_at: Option<i64>,
    /// Refunds by an admin that Holdfast confirmed, and those whose outcome it left open.
    pub refunds_confirmed: Vec<String>,
    pub refunds_open: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Dispute {
    #[default]
    None,
    /// Stripe is being told, so no other operation may pick it.
    Changing,
    Open,
    Closed,
}

#[derive(Clone, Default)]
pub struct Payee {
    pub id: String,
    /// Every connected account that it has had, the current one last.
    pub accounts: Vec<String>,
    pub paused: bool,
    pub held: bool,
    /// A bank has failed, and Holdfast may not have heard yet that it is mended. Or the platform is short.
    pub bank_in_doubt: bool,
    /// Holdfast holds their payouts whenever it hears of a reversal, so any may fail.
    pub is_meddled_with: bool,
    /// A Transfer was reversed since an admin last lifted their hold.
    pub must_be_held: bool,
    /// When something was in force that may fail a payout.
    pub threats: Vec<RangeInclusive<i64>>,
    pub payouts: Vec<Payout>,
    /// For the steady payee: each amount earned, and between which times it was booked.
    pub earnings: Vec<(i64, RangeInclusive<i64>)>,
}

#[derive(Clone)]
pub struct PartialRefund {
    /// A sale's id, or a call's.
    pub of: String,
    pub amount: i64,
    /// The refunds that Holdfast said it has made for it.
    pub confirmed: Vec<String>,
    /// The call's true end, as it was known before this was asked.
    pub true_end: Option<i64>,
    /// It was answered before any true end was sent.
    pub precedes_true_ends: bool,
}

#[derive(Clone)]
pub struct Adjustment {
    pub account: String,
    pub currency: &'static str,
    pub amount: i64,
}

/// A request or an advance that was taken.
#[derive(Clone, Debug, Default)]
pub struct Payout {
    /// Not known of an advance that answered 503.
    pub id: Option<String>,
    pub is_advance: bool,
    pub currency: &'static str,
    /// No other of its payee's has this amount in this currency.
    pub amount: i64,
    pub asked_at: i64,
    /// For an advance without a key: when it last answered 503.
    pub unfinished_at: Option<i64>,
    /// An answer without a key was lost, so its repeat may rightly be another advance.
    pub may_be_twice: bool,
    /// The connected account, while it waits in an outage.
    pub queued_for: Option<String>,
    /// It was stopped before any worker had it.
    pub must_fail: bool,
    /// A restore came before Stripe had heard of it.
    pub may_vanish: bool,
}

/// One earner has a fee of their own.
pub fn fee_bps(earner: &str) -> i64 {
    if earner == "cy" { 1025 } else { 700 }
}

impl Model {
    pub fn calm(&self) -> Option<usize> {
        self.calms.last().filter(|calm| *calm.end() == i64::MAX).map(|_| self.calms.len() - 1)
    }

    pub fn begin_calm(&mut self) {
        let now = self.now;
        self.end_calm();
        self.calms.push(now..=i64::MAX);
        for payee in &mut self.payees {
            payee.bank_in_doubt = false;
            payee.note_threat(now);
            payee.earnings.iter_mut().for_each(|(_, booked)| *booked = *booked.start()..=now.min(*booked.end()));
        }
    }

    /// It refuses an advance, and a refund may overtake a payout that waits. The last payee has neither.
    pub fn begin_shortage(&mut self) {
        self.is_short = true;
        for payee in self.payees.iter_mut().rev().skip(1) {
            payee.bank_in_doubt = true;
            // Also for those that are still on their way.
            payee.note_threat(self.now);
        }
    }

    pub fn end_calm(&mut self) {
        if let Some(index) = self.calm() {
            self.calms[index] = *self.calms[index].start()..=self.now;
        }
    }

    /// The last look of each payout that waited comes now.
    pub fn end_outage(&mut self) {
        self.is_outage = false;
        for payee in &mut self.payees {
            let (is_blocked, account) = (payee.is_blocked(), payee.accounts.last());
            for payout in &mut payee.payouts {
                payout.must_fail |=
                    payout.queued_for.take().is_some_and(|queued| is_blocked || Some(&queued) != account);
            }
        }
    }

    pub fn has_deleted_account(&self, payee: usize) -> bool {
        self.payees[payee].accounts.last().is_some_and(|account| self.deleted_accounts.contains_key(account))
    }

    pub fn summary(&self) -> String {
        let payouts: usize = self.payees.iter().map(|payee| payee.payouts.len()).sum();
        let (calls, sales, repairs) = (self.calls.len(), self.sales.len(), self.repairs_explained);
        format!("{calls} calls, {sales} purchases and offers, {payouts} payouts asked for, {repairs} repairs explained")
    }
}

impl Call {
    pub fn believe_true_end(&mut self, ended_at: i64, now: i64) {
        self.true_end = Some(self.true_end.map_or(ended_at, |known| known.min(ended_at)));
        self.hung_up_at.get_or_insert(now);
        self.corrected_at = Some(now);
    }

    /// From now on its cost is only bounded.
    pub fn forget_pauses(&mut self) {
        (self.pauses, self.max_pause, self.timeout, self.calm) = (Vec::new(), None, None, None);
        self.lost_heartbeats = true;
    }

    pub fn paused_before(&self, time: i64) -> i64 {
        self.pauses.iter().map(|(from, until)| (until.unwrap_or(time).min(time) - from).max(0)).sum()
    }

    /// What its timer shows at `time`.
    pub fn timer(&self, start: i64, time: i64) -> i64 {
        time - start - self.paused_before(time)
    }

    /// The minutes that it must cost in the end, if it started at `start`.
    pub fn minutes(&self, start: i64) -> RangeInclusive<i64> {
        let (timer, mut vouched) = (|time| self.timer(start, time), 0);
        let mut signs: Vec<i64> =
            self.heartbeats.iter().copied().chain(self.pauses.iter().map(|(from, _)| *from)).collect();
        signs.retain(|sign| self.hung_up_at.is_none_or(|end| *sign <= end));
        signs.sort_unstable();
        for sign in signs.into_iter().chain(self.hung_up_at).filter(|sign| *sign >= start).map(timer) {
            if self.timeout.is_none_or(|timeout| sign < vouched + timeout) {
                vouched = sign;
            }
        }
        let end = if self.timeout.is_some() { vouched } else { timer(self.hung_up_at.unwrap_or(start + 99 * DAY)) };
        let minutes = |seconds: i64| (seconds.max(0) + 59) / 60;
        let most = [end].into_iter().chain(self.true_end.map(timer)).map(minutes).fold(self.max_minutes, i64::min);
        let most = (most - self.free_minutes).max(0);
        let least = match self.swapped_to_bad_card_at {
            _ if self.card_was_declining || self.lost_heartbeats => 0,
            // Every window that had fallen due is the old card's.
            Some(swap) => (1 + (timer(swap) - self.free_minutes * 60 + 60).max(0) / (self.window * 60)) * self.window,
            None => most,
        };
        let unsure = self.unsure_end.map_or(most, |end| (minutes(timer(end)) - self.free_minutes).max(0));
        least.min(most).min(unsure)..=most
    }
}

impl Sale {
    pub fn can_be_reversed(&self) -> bool {
        self.paid && self.seller != "steady"
    }
}

impl Payee {
    pub fn is_blocked(&self) -> bool {
        self.paused || self.held
    }

    /// Opens or closes a time of threat, as the switches now stand.
    pub fn note_threat(&mut self, now: i64) {
        let is_in_force = self.is_blocked() || self.bank_in_doubt || self.is_meddled_with;
        match self.threats.iter_mut().find(|threat| *threat.end() == i64::MAX) {
            Some(open) if !is_in_force => *open = *open.start()..=now,
            None if is_in_force => self.threats.push(now..=i64::MAX),
            _ => {}
        }
    }

    /// The steady payee's available balance: at least, and at most.
    pub fn available(&self, now: i64, hold_seconds: i64) -> RangeInclusive<i64> {
        let paid: i64 = self.payouts.iter().filter(|payout| !payout.must_fail).map(|payout| payout.amount).sum();
        let matured = |booked_at: fn(&RangeInclusive<i64>) -> &i64| -> i64 {
            self.earnings
                .iter()
                .filter(|(_, booked)| *booked_at(booked) <= now - hold_seconds)
                .map(|(amount, _)| amount)
                .sum()
        };
        matured(RangeInclusive::end) - paid..=matured(RangeInclusive::start) - paid
    }
}
