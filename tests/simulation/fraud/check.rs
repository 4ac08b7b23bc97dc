//! That what was withheld stayed, what was rejected went back once, and no Transfer lacked an approval.

use std::fmt::Debug;

use super::Scene;
use super::model::{CARDS, Case, Fate, Seller};
use crate::harness::*;
use crate::simulation::check::minor;
use crate::simulation::lists::all_rows;
use crate::simulation::model::fee_bps;
use crate::simulation::platform::seconds;
use crate::simulation::shares::{given_back, split};

/// What Stripe shows.
struct Seen {
    intents: Vec<Value>,
    refunds: Vec<Value>,
}

impl Seen {
    async fn read(app: &TestApp) -> Self {
        Self { intents: app.stripe.all("payment_intents").await, refunds: app.stripe.all("refunds").await }
    }

    fn intents<'a>(&'a self, case: &'a Case) -> impl Iterator<Item = &'a Value> {
        self.intents.iter().filter(|intent| case.has(intent))
    }

    fn refunded(&self, intent: &Value, only_as_fraud: bool) -> i64 {
        let own = self.refunds.iter().filter(|refund| refund["payment_intent"] == intent["id"]);
        own.filter(|refund| !only_as_fraud || refund["reason"] == "fraudulent").map(|one| minor(&one["amount"])).sum()
    }

    fn is_refunded_as_fraud(&self, case: &Case) -> bool {
        self.intents(case).any(|intent| self.refunded(intent, true) > 0)
    }

    /// What the payer is out of pocket.
    fn kept(&self, case: &Case) -> i64 {
        self.intents(case).map(|intent| minor(&intent["amount_received"]) - self.refunded(intent, false)).sum()
    }

    fn earned(&self, seller: &Seller, case: &Case) -> i64 {
        let share = |intent: &Value| {
            let shares = split(minor(&intent["amount_received"]), case.tax_bps, fee_bps(&seller.id), false);
            shares[1] - given_back(shares, self.refunded(intent, false))[1]
        };
        self.intents(case).map(share).sum()
    }
}

impl Scene<'_> {
    pub fn expect<T: PartialEq + Debug>(&self, what: &str, found: T, expected: T) {
        if found != expected {
            self.platform.model().differences.push(format!("{what}: found {found:?}, expected {expected:?}"));
        }
    }

    fn count(&self, rule: &str) {
        self.platform.model().reach.count(rule);
    }

    pub async fn forget_what_left_no_trace(&self, backup_at: i64) {
        let seen = Seen::read(self.platform.app).await;
        for index in 0..CARDS.len() {
            let seller = &mut *self.seller(index);
            seller.is_blocked = None;
            seller.rejected_payouts.retain(|(at, _)| *at < backup_at);
            for case in &mut seller.cases {
                case.lose(backup_at, seen.is_refunded_as_fraud(case));
            }
        }
    }

    /// Every warning has its review by now, and nothing that is withheld can be withdrawn.
    pub async fn check_calm(&self, index: usize) {
        let (app, host, seller) = (self.platform.app, &self.platform.hosts[index], self.seller(index).clone());
        let seen = Seen::read(app).await;
        let open = self.platform.get(&app.admin, "/v1/admin/reviews?status=open&per_page=100").await.ok();
        let mut free = 0;
        for case in &seller.cases {
            if case.is_under_review() && seen.kept(case) > 0 {
                self.count("cases under review");
                let mut subjects =
                    open["data"].as_array().unwrap().iter().flat_map(|one| [&one["call_id"], &one["payment_id"]]);
                self.expect(&format!("an open review of {}", case.id), subjects.any(|id| *id == case.id), true);
            } else if !matches!(case.fate, Fate::Rejected | Fate::Refused) {
                free += seen.earned(&seller, case);
            }
        }
        let shown = self.platform.get(&host.client, "/v1/payments/earnings").await.ok();
        let available = minor(&shown["available_balance"]);
        let most = (free - minor(&shown["total_paid_out"])).max(0);
        self.expect(&format!("available to {}, of {shown}", seller.id), available, available.min(most));
    }

    pub async fn check_end(&self) {
        let app = self.platform.app;
        let (seen, transfers) = (Seen::read(app).await, app.stripe.all("transfers").await);
        for index in 0..CARDS.len() {
            let (host, seller) = (&self.platform.hosts[index], self.seller(index).clone());
            seller.cases.iter().for_each(|case| self.check_case(case, &seen));
            let mut paid = 0;
            for payout in all_rows(&host.client, "/v1/payments/payouts").await {
                let own: Vec<_> = transfers.iter().filter(|one| one["metadata"]["payout_id"] == payout["id"]).collect();
                paid += self.check_payout(&seller, &payout, &own);
            }
            let earned: i64 = seller.cases.iter().map(|case| seen.earned(&seller, case)).sum();
            let shown = host.earnings().await;
            let found = ["total_earned", "total_paid_out", "under_review"].map(|name| minor(&shown[name]));
            self.expect(&format!("earned by, paid to and withheld from {}", seller.id), found, [earned, paid, 0]);
        }
        let holds = seen.intents.iter().filter(|intent| intent["status"] == "requires_capture");
        self.expect("holds left open", holds.count(), 0);
        let _worker = app.worker();
        self.expect("gaps in the summary", app.summary_gaps("currency=usd").await, [0, 0]);
        let damage = app.damage();
        self.platform.model().differences.extend(damage);
    }

    fn check_case(&self, case: &Case, seen: &Seen) {
        let (kept, is_refunded) = (seen.kept(case), seen.is_refunded_as_fraud(case));
        let kind = if case.is_call { "calls" } else { "purchases" };
        self.count(&format!("{kind} {:?}", case.fate).to_lowercase());
        let what = format!("{kind} that are {:?}: {}", case.fate, case.id);
        match case.fate {
            Fate::Refused if case.is_call => self.expect(&format!("holds of {what}"), seen.intents(case).count(), 0),
            Fate::Rejected | Fate::Refused => self.expect(&format!("kept of {what}"), kept, 0),
            Fate::Stands | Fate::Approved => self.expect(&format!("a refund of {what}"), is_refunded, false),
            Fate::Unsure => self.expect(&format!("kept and refunded of {what}"), is_refunded && kept > 0, false),
        }
    }

    /// Returns what it has paid.
    fn check_payout(&self, seller: &Seller, payout: &Value, transfers: &[&Value]) -> i64 {
        let (amount, asked_at, id) = (minor(&payout["amount"]), seconds(&payout["created_at"]).unwrap(), &payout["id"]);
        let net: i64 = transfers.iter().map(|one| minor(&one["amount"]) - minor(&one["amount_reversed"])).sum();
        let status = if net == 0 { "failed" } else { "paid" };
        let found = (transfers.len() <= 1, net % amount, text(&payout["status"]));
        self.expect(&format!("transfers and status of payout {id}"), found, (true, 0, status.into()));
        if seller.rejected_payouts.iter().any(|(_, rejected)| id == rejected) {
            self.count("payouts rejected");
            self.expect(&format!("sent for rejected payout {id}"), net, 0);
        }
        let Some(sent_at) = transfers.first().and_then(|transfer| seconds(&transfer["created"])) else { return 0 };

        self.count("transfers");
        let approvals = || seller.approvals.iter().filter(|(at, _)| *at <= sent_at);
        let largest = approvals().map(|(_, amount)| *amount).max().unwrap_or(0);
        self.expect(&format!("an approval that covers payout {id}"), amount <= 2 * largest, true);
        if let Some(changed_at) =
            seller.bank_changes.iter().rfind(|at| (sent_at - i64::from(days(3))..asked_at).contains(at))
        {
            self.count("transfers after a change of bank");
            self.expect(
                &format!("an approval of the bank of payout {id}"),
                approvals().any(|(at, _)| at >= changed_at),
                true,
            );
        }
        let is_suspended = |(time, began_at_rest): &(std::ops::RangeInclusive<i64>, bool)| {
            *began_at_rest && *time.start() < sent_at && sent_at < *time.end()
        };
        self.expect(
            &format!("a suspension as payout {id} was sent"),
            seller.suspensions.iter().any(is_suspended),
            false,
        );
        net
    }
}
