//! All that may read differently after a restore. `docs/reliability.md` has the same list.

use std::collections::BTreeMap;

use crate::harness::*;
use crate::simulation::check::minor;
use crate::simulation::model::{Call, Dispute, Model, Sale};
use crate::simulation::platform::seconds;
use crate::simulation::sales::OFFER_TITLE;

/// One field of one record. The field is empty if the whole record came or went.
pub struct Change<'a> {
    pub kind: &'a str,
    pub record: &'a Value,
    pub field: &'a str,
    pub before: &'a Value,
    pub after: &'a Value,
    /// The model as of the backup, and as of the loss.
    pub then: &'a Model,
    pub lost: &'a Model,
    /// By call, the metadata of its PaymentIntents and their refunds.
    pub traces: &'a BTreeMap<String, String>,
}

/// The most seconds by which a run delays a balance transaction.
const LATEST_FEE: i64 = 660;

type Explains = fn(&Change) -> bool;

/// Each with its reason.
pub const LOSSES: &[(&str, Explains)] = &[
    ("Stripe keeps a time to the second.", |change| {
        let is_cut = || seconds(change.after).is_some_and(|after| seconds(change.before) == Some(after));
        change.field.ends_with("_at") && change.after.as_str().is_some_and(|time| !time.contains('.')) && is_cut()
    }),
    ("What was booked late is dated by Stripe's time of it, but no earlier than the backup.", |change| {
        let (before, after) = (change.before.is_string().then(|| seconds(change.before)), seconds(change.after));
        change.field.ends_with("_at") && after.is_some_and(|after| after <= change.then.now) && before > Some(after)
    }),
    ("A capture in the Dashboard is first booked when its window is settled, and again by Stripe's time.", |change| {
        // That is its balance transaction's, which can come minutes after the capture.
        let is_near = || seconds(change.after) < seconds(change.before).map(|before| before + LATEST_FEE);
        change.is_in("created_at") && change.call().is_some_and(|call| call.is_captured_in_dashboard) && is_near()
    }),
    ("A call, an offer or a payout that never reached Stripe is gone.", |change| {
        let has_moved_nothing = match change.kind {
            "a call" => change.call().is_some_and(|call| call.vanished),
            "an offer" => change.record["payment_id"].is_null(),
            "a payout" => change.record["status"] == "failed" && change.may_vanish(),
            _ => false,
        };
        change.field.is_empty() && change.after.is_null() && has_moved_nothing
    }),
    ("A last window whose hold Stripe refused without making an intent is gone.", |change| {
        let is_window = change.kind == "a call" && change.field.starts_with("/windows/");
        is_window && change.after.is_null() && change.before["decline_code"] == "resource_missing"
    }),
    ("When and why a call ended is lost, unless a capture or a refund carried that end to Stripe.", |change| {
        // Of a call that never started, the status says only why it ended.
        let is_reason = change.field == "/status" && change.record["started_at"].is_null();
        let is_finished = |status: &Value| ["completed", "failed", "missed"].iter().any(|word| status == word);
        let is_end = change.is_in("ended_at end_reason elapsed_seconds") || (is_reason && is_finished(change.after));
        let is_receipt = change.kind == "a paper" && change.is_in("bytes ended_at") && change.record["id"].is_string();
        ((change.kind == "a call" && is_end) || is_receipt) && !change.is_end_traced()
    }),
    ("An offer's delivery or withdrawal leaves no trace. A delivery is repeated.", |change| {
        let is_withdrawal = change.field == "/status" && change.before == "CANCELED";
        change.kind == "an offer" && (change.is_in("delivered_at release_at") || is_withdrawal)
    }),
    ("A release cannot be repeated while a dispute that came after it is open.", |change| {
        let is_disputed =
            |sale: &Sale| sale.dispute == Dispute::Open && sale.offer.as_deref() == change.record["id"].as_str();
        change.kind == "an offer" && change.before == "RELEASED" && change.lost.sales.iter().any(is_disputed)
    }),
    (
        "An adjustment, a release, and a payout's end without a Transfer or by an admin's word are repeated, and dated then.",
        |change| {
            let moved = "adjustments earners_share platform_fees escrow net_revenue earnings fees payouts payouts_due \
                     payout_losses owed_to_earners owed_by_earners";
            let is_earned_from_offer =
                change.record["direction"] == "earned" && text(&change.record["description"]).contains(OFFER_TITLE);
            match change.kind {
                "a history row" => change.record["type"] == "adjustment" || is_earned_from_offer,
                "a closed day" => change.is_in(moved),
                _ => false,
            }
        },
    ),
    (
        "Stripe does not keep Holdfast's id of a dispute, of a refund from the Dashboard, or of their papers.",
        |change| {
            let is_correction = change.kind == "an invoice"
                && change.record["kind"] == "invoice"
                && change.record["id"] != change.record["payment_id"];
            change.field == "/id" && (change.record["stripe_id"].is_string() || is_correction)
        },
    ),
    ("Recovery works out when a window was captured from its boundary, and not from Stripe's time.", |change| {
        let status = change.field.strip_suffix("/settled_at").map(|window| format!("{window}/status"));
        status.is_some_and(|status| change.record.pointer(&status).is_some_and(|status| status == "captured"))
    }),
    ("Stripe does not show when we heard that a challenge was passed, or that a cancelled hold had one.", |change| {
        let was_free = || minor(&change.record["total_charged"]) == 0;
        let is_challenged = change.kind == "a call" && change.call().is_some_and(|call| call.is_challenged);
        is_challenged && (change.is_in("held_at decline_code") || (change.is_in("started_at paid_until") && was_free()))
    }),
    ("A cancelled intent does not say why its card declined.", |change| {
        change.kind == "a call" && change.is_in("decline_code") && change.after == "generic_decline"
    }),
    ("How much of a debt counts as an advance depends on the order of booking, which recovery changes.", |change| {
        change.kind == "a balance" && change.is_in("advanceOutstanding")
    }),
    ("A card swap that no hold has used leaves no trace.", |change| {
        change.kind == "a call"
            && change.is_in("payment_method_id")
            && change.call().is_some_and(|call| change.before != &call.card)
    }),
    ("An admin's own words of evidence are not read back.", |change| {
        change.kind == "a dispute" && change.is_in("text")
    }),
];

impl Change<'_> {
    fn is_in(&self, fields: &str) -> bool {
        fields.split(' ').any(|field| self.field.rsplit('/').next() == Some(field))
    }

    fn call(&self) -> Option<&Call> {
        let is_named =
            |call: &&Call| ["id", "call_id", "call_session_id"].iter().any(|name| self.record[name] == call.id);
        self.lost.calls.iter().rfind(is_named)
    }

    fn is_end_traced(&self) -> bool {
        let (trace, end) = (self.traces.get(&text(&self.record["id"])), &self.record["ended_at"]);
        let has = |words: String| trace.is_some_and(|trace| trace.contains(&words));
        has(format!("\"end\":[{end}")) || has(format!("\"ended_at\":{end}"))
    }

    fn may_vanish(&self) -> bool {
        let mut asked = self.lost.payees.iter().flat_map(|payee| &payee.payouts);
        asked.find(|payout| payout.id.as_deref() == self.record["id"].as_str()).is_none_or(|payout| payout.may_vanish)
    }
}
