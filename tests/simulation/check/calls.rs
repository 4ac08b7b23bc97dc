//! What each call cost, and whether that moved on time.

use std::collections::BTreeSet;

use super::books::is_partial;
use super::earnings::Payment;
use super::{Checker, Seen, having, minor, sum};
use crate::harness::*;
use crate::simulation::model::{Call, Model};
use crate::simulation::platform::seconds;
use crate::simulation::shares::split;

fn number(hold: &Value) -> i64 {
    minor(&hold["metadata"]["window_number"])
}

/// What a refund does about what its window captured beyond what is due.
#[derive(Debug, PartialEq)]
enum Effect {
    /// Holdfast sent it for that.
    Repays,
    /// An admin's, from before the debt.
    Counts,
    /// One from the Dashboard, or an admin's whose order is not known.
    MayCount,
    /// An admin's, from after the debt.
    ComesOnTop,
}

fn effect(model: &Model, call: &Call, refund: &Value) -> Effect {
    let Some(id) = refund["metadata"]["refund_id"].as_str() else { return Effect::MayCount };
    if !is_partial(refund) {
        return Effect::Repays;
    }
    let own: Vec<_> = model.partial_refunds.iter().filter(|asked| asked.of == call.id).collect();
    let known = own.iter().find(|asked| asked.confirmed.iter().any(|confirmed| confirmed == id));
    let asked = known.map_or(&own[..], std::slice::from_ref);
    match call.unsure_end {
        None if asked.iter().all(|asked| asked.true_end == call.true_end) => Effect::ComesOnTop,
        None if !call.is_captured_in_dashboard && known.is_some_and(|asked| asked.precedes_true_ends) => Effect::Counts,
        _ => Effect::MayCount,
    }
}

/// Whether each window took its part of these minutes, and gave back what it took beyond that.
fn costs(model: &Model, call: &Call, payments: &[Payment], minutes: i64) -> bool {
    let due = |window: i64| (minutes - (window - 1) * call.window).clamp(0, call.window) * call.rate;
    let is_right = |payment: &Payment| {
        let standing = || payment.refunds.iter().copied().filter(|refund| refund["status"] != "failed");
        let [repaid, counts, may_count] = [Effect::Repays, Effect::Counts, Effect::MayCount]
            .map(|wanted| sum(standing().filter(|refund| effect(model, call, refund) == wanted), "amount"));
        let captured = minor(&payment.intent["amount_received"]);
        let debt = captured - due(number(payment.intent));
        let is_repaid = repaid >= debt - counts - may_count || payment.refunded() == captured;
        debt >= 0 && is_repaid && repaid <= (debt - counts).max(0)
    };
    payments.iter().all(is_right)
        && payments.iter().map(|one| due(number(one.intent))).sum::<i64>() == minutes * call.rate
}

impl Checker {
    pub(super) fn call(&mut self, model: &Model, call: &Call, seen: &Seen) {
        let what = |what: &str| format!("{what} of call {}", call.id);
        let Some(shown) = having(&seen.calls, "/id", &call.id).pop() else {
            return self.differences.push(format!("{}: found none", what("the record")));
        };
        let holds = having(&seen.intents, "/metadata/call_id", &call.id);
        self.punctuality(model, call, &holds);
        let captures: Vec<&Value> = holds.iter().copied().filter(|hold| hold["status"] == "succeeded").collect();
        let payment = |intent| Payment {
            intent,
            refunds: having(&seen.refunds, "/payment_intent", &text(&intent["id"])),
            dispute: None,
            returned: 0,
            currency: call.currency,
            earner: &call.host,
            shares: split(minor(&intent["amount_received"]), call.tax_bps, call.fee_bps, false),
        };
        let payments: Vec<Payment> = captures.iter().copied().map(payment).collect();
        payments.iter().for_each(|payment| self.earn_from(payment, true));
        let refunds: Vec<&Value> = payments.iter().flat_map(|payment| payment.refunds.clone()).collect();
        self.partial_refunds(model, &call.id, &refunds);
        let refunded: i64 = payments.iter().map(Payment::refunded).sum();
        let charged = sum(captures.iter().copied(), "amount_received");
        self.expect(
            &what("totals"),
            [minor(&shown["total_charged"]), minor(&shown["total_refunded"])],
            [charged, refunded],
        );
        let windows: BTreeSet<i64> = captures.iter().map(|capture| number(capture)).collect();
        self.expect(&what("windows captured once"), windows.len(), captures.len());

        // When a call starts depends on when its first hold gets through, so that one fact is Holdfast's.
        let start = seconds(&shown["started_at"]);
        self.expect(
            &what("the start in time"),
            start.is_none_or(|start| (0..300).contains(&(start - call.made_at))),
            true,
        );
        let due = start.map_or(0..=0, |start| call.minutes(start));
        self.count(if due.start() == due.end() { "calls exact" } else { "calls bounded" });
        if call.is_challenged && charged > 0 {
            self.count("calls paid after a challenge");
        }
        let has_refund = |is_it: &dyn Fn(&Value) -> bool| refunds.iter().any(|refund| is_it(refund));
        let features = [
            ("tax", call.tax_bps > 0),
            ("free minutes", call.free_minutes > 0),
            ("heartbeats", !call.heartbeats.is_empty()),
            ("a pause", call.was_paused),
            ("a true end", call.true_end.is_some()),
            ("an overcharge", has_refund(&|refund| effect(model, call, refund) == Effect::Repays)),
            ("a Dashboard capture", call.is_captured_in_dashboard),
            ("an admin's refund", has_refund(&is_partial)),
            ("a failed refund", has_refund(&|refund| refund["status"] == "failed")),
            ("a restore", call.was_restored),
        ];
        self.reach.count_pairs("calls", &features);
        if !due.clone().any(|minutes| costs(model, call, &payments, minutes)) {
            let moved = |payment: &Payment| {
                let refunds = payment
                    .refunds
                    .iter()
                    .map(|refund| format!("{:?} {}", effect(model, call, refund), fields(refund, "amount status")));
                (number(payment.intent), minor(&payment.intent["amount_received"]), refunds.collect::<Vec<_>>())
            };
            let found: Vec<_> = payments.iter().map(moved).collect();
            self.differences.push(format!("{}: found {found:?}, expected {due:?} minutes of {call:?}", what("cost")));
        }
    }

    /// With no fault in force, each hold and capture reaches Stripe in the second in which it falls due.
    fn punctuality(&mut self, model: &Model, call: &Call, holds: &[&Value]) {
        let has_good_card = !call.card_was_declining && call.swapped_to_bad_card_at.is_none();
        let Some(until) = call.calm.filter(|_| has_good_card).map(|calm| *model.calms[calm].end()) else { return };
        let (start, length, free) = (call.made_at, call.window * 60, call.free_minutes * 60);
        let end = call.timer(start, call.hung_up_at.unwrap_or(i64::from(i32::MAX))).min(call.max_minutes * 60);
        let time_of = |reading| (start + reading..until).find(|time| call.timer(start, *time) == reading);
        let ends_in_pause = call.pauses.iter().any(|(from, _)| call.timer(start, *from) == end);
        // A call that falls silent needs no more holds, and its captures wait for heartbeats.
        let last_window = if call.timeout.is_some() { 1 } else { (end - free + length - 1) / length };
        for window in 1..=last_window {
            let hold = holds.iter().find(|hold| number(hold) == window);
            let held_at = hold.and_then(|hold| seconds(&hold["created"]));
            let captured_at = hold.and_then(|hold| seconds(&hold["latest_charge"]["balance_transaction"]["created"]));
            let hold_due =
                Some(if window == 1 { 0 } else { free + (window - 1) * length - 60 }).filter(|due| *due < end);
            let capture_due = Some((free + window * length).min(end))
                .filter(|_| !call.is_captured_in_dashboard)
                .filter(|due| call.timeout.is_none() && call.true_end.is_none() && !(ends_in_pause && *due == end));
            let steps = [
                ("hold", held_at, hold_due.and_then(time_of)),
                ("capture", captured_at, capture_due.and_then(time_of)),
            ];
            for (step, at, due) in steps.into_iter().filter(|(.., due)| due.is_some()) {
                self.count("steps on time");
                self.expect(&format!("time of {step} {window} of call {}", call.id), at, due);
            }
        }
    }
}
