//! What is left of each payment for those who earned from it.

use std::collections::BTreeMap;

use super::{Checker, minor, sum};
use crate::harness::*;
use crate::simulation::model::CONVERTED;
use crate::simulation::shares::{Shares, given_back, restated};

/// A captured window or a paid sale, as Stripe shows it.
pub struct Payment<'a> {
    pub intent: &'a Value,
    pub refunds: Vec<&'a Value>,
    pub dispute: Option<&'a Value>,
    /// What came back of that, if it was won in part.
    pub returned: i64,
    pub currency: &'static str,
    pub earner: &'a str,
    pub shares: Shares,
}

impl Payment<'_> {
    pub fn failed_refunds(&self) -> impl Iterator<Item = &Value> {
        self.refunds.iter().copied().filter(|refund| refund["status"] == "failed")
    }

    pub fn refunded(&self) -> i64 {
        sum(self.refunds.iter().copied(), "amount") - sum(self.failed_refunds(), "amount")
    }

    /// In the currency charged.
    pub fn disputed(&self) -> i64 {
        let standing = self.dispute.filter(|dispute| dispute["status"] != "won");
        standing.map_or(0, |dispute| minor(&dispute["amount"]) - self.returned)
    }

    /// By how much a share may be off. A reversal that is undone gives back what it took, so the rounding of those
    /// that stand depends on their order. Restating a part at a rate rounds once more.
    pub fn slack(&self) -> i64 {
        if !(1..self.shares.iter().sum()).contains(&(self.refunded() + self.disputed())) {
            return 0;
        }
        let undone =
            self.failed_refunds().count() + usize::from(self.dispute.is_some_and(|one| one["status"] == "won"));
        2 * undone as i64 + if self.currency == CONVERTED { 2 } else { 0 }
    }
}

/// What Holdfast has left of each share, by the payment's intent and the share's account or book.
pub async fn shares_left(app: &TestApp) -> BTreeMap<(String, String), i64> {
    let left = sqlx::query_as::<_, (String, String, i64)>(
        "SELECT stripe_intent_id, coalesce(account_id, book::text), sum(share.amount - taken_back)::bigint
         FROM payment_shares share JOIN payments ON id = payment_id WHERE stripe_intent_id IS NOT NULL GROUP BY 1, 2",
    );
    left.fetch_all(&app.db).await.unwrap().into_iter().map(|(intent, holder, left)| ((intent, holder), left)).collect()
}

impl Checker {
    /// Tax is booked whether or not an escrow is released.
    pub(super) fn earn_from(&mut self, payment: &Payment, is_released: bool) {
        let (charged, slack) = (payment.shares.iter().sum(), payment.slack());
        let (currency, settled) = match payment.currency {
            CONVERTED => ("usd", minor(&payment.intent["latest_charge"]["balance_transaction"]["amount"])),
            currency => (currency, charged),
        };
        let gone = given_back(payment.shares, payment.refunded() + payment.disputed());
        let [shares, gone] = [payment.shares, gone].map(|shares| restated(shares, charged, settled));
        let mut due = BTreeMap::<&str, i64>::new();
        for (index, holder) in ["tax", payment.earner, "partner"].into_iter().enumerate() {
            *due.entry(holder).or_default() += shares[index] - gone[index];
        }
        self.count(if slack == 0 { "payments shared exactly" } else { "payments shared within rounding" });
        let intent = text(&payment.intent["id"]);
        for (holder, due) in due {
            let found = self.shares_left.get(&(intent.clone(), holder.into())).copied().unwrap_or(0);
            let left = found.clamp(due - slack, due + slack);
            self.expect(&format!("share left: of {intent} for {holder}"), found, left);
            if is_released || holder == "tax" {
                self.earn(holder, currency, left);
            }
        }
    }
}
