//! That each payee got what they asked for, once, unless something stood in its way.

use super::{Checker, having, minor, sum};
use crate::harness::*;
use crate::simulation::lists::all_rows;
use crate::simulation::model::{CURRENCIES, DAY, Model, Payee};
use crate::simulation::platform::seconds;

/// Under faults a payout's last look can come this late: it outwaits a stored failure, and an outage.
const LATEST_LOOK: i64 = 4 * DAY;

impl Checker {
    pub(super) async fn payee(
        &mut self,
        app: &TestApp,
        model: &Model,
        host: &TestHost,
        payee: &Payee,
        transfers: &[Value],
    ) {
        let (mut bank_payouts, listed) = (Vec::new(), all_rows(&host.client, "/v1/payments/payouts").await);
        for account in &payee.accounts {
            if let Some(sent_on) = model.deleted_accounts.get(account) {
                // Whatever had left a deleted account has arrived.
                bank_payouts.extend(sent_on.iter().cloned().map(|mut sent| {
                    sent["status"] = "paid".into();
                    sent
                }));
                continue;
            }
            let connected = StripeSide(app.stripe.header("Stripe-Account", account));
            bank_payouts.extend(connected.all("payouts").await);
            let stranded = sum(connected.get("/balance").await.ok()["available"].as_array().unwrap(), "amount");
            self.expect(&format!("money stranded with {} at {account}", host.id), stranded, 0);
        }

        let to_payee = transfers.iter().filter(|transfer| payee.accounts.contains(&text(&transfer["destination"])));
        let unlisted =
            to_payee.filter(|transfer| listed.iter().all(|payout| payout["id"] != transfer["metadata"]["payout_id"]));
        self.expect(&format!("transfers to {} of no payout", host.id), unlisted.count(), 0);
        let asked = self.as_asked(payee, &listed);
        for (payout, must_fail) in listed.iter().zip(asked) {
            let id = text(&payout["id"]);
            let (own, sent_on) =
                (having(transfers, "/metadata/payout_id", &id), having(&bank_payouts, "/metadata/payout_id", &id));
            self.payout(model, payee, payout, &own, &sent_on);
            self.fate(model, payee, payout, must_fail, &own, &sent_on);
        }
        for currency in CURRENCIES {
            let totals = host.client.get(&format!("/v1/payments/earnings?currency={currency}")).await.ok();
            let earned = self.earned.get(&(host.id.clone(), currency)).copied().unwrap_or(0);
            let arrived =
                having(&bank_payouts, "/status", "paid").into_iter().filter(|sent| sent["currency"] == currency);
            let found = [minor(&totals["total_earned"]), minor(&totals["total_paid_out"])];
            self.expect(
                &format!("earned by and paid to {} in {currency}", host.id),
                found,
                [earned, sum(arrived, "amount")],
            );
        }
    }

    /// Each request and advance made one payout, and there is no other of those kinds. Says of each listed one whether it must fail.
    fn as_asked(&mut self, payee: &Payee, listed: &[Value]) -> Vec<bool> {
        let is_it = |asked: &crate::simulation::model::Payout, payout: &Value| {
            let kind = if asked.is_advance { "advance" } else { "requested" };
            payout["kind"] == kind && payout["currency"] == asked.currency && minor(&payout["amount"]) == asked.amount
        };
        for asked in &payee.payouts {
            let made = listed.iter().filter(|payout| is_it(asked, payout)).count();
            if !(usize::from(!asked.may_vanish)..=1 + usize::from(asked.may_be_twice)).contains(&made) {
                self.differences.push(format!("payouts that {} asked for: found {made} of {asked:?}", payee.id));
            }
        }
        let must_fail = |payout: &Value| {
            let asked = payee.payouts.iter().find(|asked| is_it(asked, payout));
            let is_unasked = asked.is_none() && (payout["kind"] == "requested" || payout["kind"] == "advance");
            self.expect(&format!("nobody asked for payout {payout}"), is_unasked, false);
            asked.is_some_and(|asked| asked.must_fail && !asked.may_be_twice)
        };
        listed.iter().map(must_fail).collect()
    }

    /// Its money is where its status says.
    fn payout(&mut self, model: &Model, payee: &Payee, payout: &Value, transfers: &[&Value], sent_on: &[&Value]) {
        let (id, is_paid) = (text(&payout["id"]), payout["status"] == "paid");
        let reversed = sum(transfers.iter().copied(), "amount_reversed");
        let net = sum(transfers.iter().copied(), "amount") - reversed;
        // No bank of theirs fails, so every reversal is from the Dashboard.
        let rest = minor(&payout["amount"]) - if payee.is_meddled_with { reversed } else { 0 };
        let due = if is_paid { rest } else { 0 };
        let is_written_off = !is_paid && model.resolved.contains(&id);
        if is_written_off {
            let currency = CURRENCIES.into_iter().find(|currency| payout["currency"] == *currency).unwrap();
            self.earn("written off", currency, net);
        }
        if model.resolved.contains(&id) {
            self.count("payouts resolved");
        }
        if payee.is_meddled_with && reversed > 0 {
            self.count(if rest == 0 { "payouts reversed in whole" } else { "payouts reversed in part" });
            let status = if rest == 0 || is_written_off { "failed" } else { "paid" };
            self.expect(&format!("status of reversed payout {id}"), text(&payout["status"]), status.into());
        }
        let left = if is_written_off { rest } else { due };
        self.expect(&format!("transfers of payout {id}"), (transfers.len() <= 1, net), (true, left));
        let arrived = sent_on.iter().copied().filter(|sent| sent["status"] != "failed");
        self.expect(&format!("bank payouts of payout {id}"), sum(arrived, "amount"), due);
    }

    /// It is paid, unless it was stopped in time, the bank returned it, or something threatened it on its way.
    fn fate(
        &mut self,
        model: &Model,
        payee: &Payee,
        payout: &Value,
        must_fail: bool,
        transfers: &[&Value],
        sent_on: &[&Value],
    ) {
        let opened_at = seconds(&payout["created_at"]).unwrap();
        let is_calm = model.calms.iter().any(|calm| (*calm.start()..*calm.end()).contains(&opened_at));
        let safe_at = sent_on.first().and_then(|sent| seconds(&sent["created"]));
        let safe_at = safe_at.unwrap_or(opened_at + if is_calm && transfers.is_empty() { 0 } else { LATEST_LOOK });
        let is_threatened = payee.threats.iter().any(|threat| *threat.start() <= safe_at && *threat.end() >= opened_at);
        let (rule, statuses): (_, &[&str]) = match (must_fail, sent_on.iter().any(|sent| sent["status"] == "failed")) {
            (true, _) => ("payouts stopped", &["failed"]),
            (_, true) => ("payouts returned", &["failed"]),
            _ if is_threatened => ("payouts bounded", &["paid", "failed"]),
            _ => ("payouts bound to be paid", &["paid"]),
        };
        self.count(rule);
        if !statuses.contains(&text(&payout["status"]).as_str()) || (must_fail && !transfers.is_empty()) {
            self.differences.push(format!(
                "fate of a payout to {}: found {payout} with {} transfers, among {rule}",
                payee.id,
                transfers.len()
            ));
        }
    }
}
