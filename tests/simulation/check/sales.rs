//! What each purchase and offer moved.

use std::collections::BTreeSet;

use super::earnings::Payment;
use super::{Checker, Seen, books, having, minor, sum};
use crate::harness::*;
use crate::simulation::model::{CONVERTED, DAY, Model, Sale, fee_bps};
use crate::simulation::platform::seconds;
use crate::simulation::shares::{given_back, split};

fn features(sale: &Sale, payment: &Payment) -> [(&'static str, bool); 11] {
    let has_refund =
        |is_ours| payment.refunds.iter().any(|refund| refund["metadata"]["refund_id"].is_string() == is_ours);
    let charge = &payment.intent["latest_charge"];
    [
        ("tax", sale.tax_bps > 0),
        ("a partner", sale.has_partner),
        ("escrow", sale.offer.is_some()),
        ("conversion", sale.currency == CONVERTED),
        ("an admin's refund", has_refund(true)),
        ("a Dashboard refund", has_refund(false)),
        ("a failed refund", payment.failed_refunds().count() > 0),
        ("a dispute", payment.dispute.is_some()),
        ("a dispute won in part", (1..sale.amount).contains(&payment.disputed())),
        ("a late fee", charge["balance_transaction"]["created"] != charge["created"]),
        ("a restore", sale.was_restored),
    ]
}

impl Checker {
    pub(super) fn sale(&mut self, model: &Model, sale: &Sale, seen: &Seen) {
        let taken = sum(having(&seen.intents, "/metadata/payment_id", &sale.id), "amount_received");
        self.expect(&format!("charges of sale {}", sale.id), taken, if sale.paid { sale.amount } else { 0 });
        let payment = Payment {
            intent: having(&seen.intents, "/id", &sale.intent)[0],
            refunds: having(&seen.refunds, "/payment_intent", &sale.intent),
            dispute: having(&seen.disputes, "/payment_intent", &sale.intent).pop(),
            returned: sale.returned,
            currency: sale.currency,
            earner: &sale.seller,
            shares: split(sale.amount, sale.tax_bps, fee_bps(&sale.seller), sale.has_partner),
        };
        self.partial_refunds(model, &sale.id, &payment.refunds);
        self.full_refunds(sale, &payment);
        if sale.paid {
            let is_released = self.release(model, sale, &payment, seen);
            self.earn_from(&payment, is_released);
            self.tax_shown(sale, &payment, seen);
            self.reach.count_pairs("sales", &features(sale, &payment));
        }
    }

    fn full_refunds(&mut self, sale: &Sale, payment: &Payment) {
        let is_full = |refund: &&&Value| refund["metadata"]["refund_id"].is_string() && !books::is_partial(refund);
        let ours: BTreeSet<String> = payment.refunds.iter().filter(is_full).map(|refund| text(&refund["id"])).collect();
        let confirmed: BTreeSet<String> = sale.refunds_confirmed.iter().cloned().collect();
        let are_as_asked = ours.is_superset(&confirmed) && ours.len() <= confirmed.len() + sale.refunds_open;
        self.expect(&format!("refunds of sale {}, {ours:?}, are those asked for", sale.id), are_as_asked, true);
    }

    /// Whether its money has left escrow. A refund that fails or is refused stops an automatic release.
    fn release(&mut self, model: &Model, sale: &Sale, payment: &Payment, seen: &Seen) -> bool {
        let Some(offer) = sale.offer.as_ref().filter(|_| sale.released_at.is_none()) else { return true };
        let Some(delivered_at) = sale.delivered_at else { return false };
        let failures =
            payment.failed_refunds().flat_map(|refund| having(&seen.failures, "/source", &text(&refund["id"])));
        let failed_at = failures.filter_map(|failure| seconds(&failure["created"])).min();
        let may_be_refused = sale.refunds_open > 0
            || model.partial_refunds.iter().any(|asked| asked.of == sale.id && asked.confirmed.is_empty());
        let is_shown = having(&seen.offers, "/id", offer).iter().any(|offer| offer["status"] == "RELEASED");
        if failed_at.is_some_and(|failed_at| failed_at < delivered_at + DAY) {
            self.count("offers kept in escrow by a failed refund");
            self.expect(&format!("a release after a failed refund: of offer {offer}"), is_shown, false);
        } else if failed_at.is_none() && !may_be_refused {
            self.count("offers released by themselves");
            return true;
        }
        is_shown
    }

    /// The tax on its invoice, less that on its credit notes, in the currency charged.
    fn tax_shown(&mut self, sale: &Sale, payment: &Payment, seen: &Seen) {
        if sale.tax_bps == 0 || payment.dispute.is_some() {
            return;
        }
        let papers = having(&seen.invoices, "/payment_id", &sale.id).into_iter();
        let rows = papers.flat_map(|paper| having(&seen.purchases, "/id", &text(&paper["id"])));
        let signed = |row: &Value| minor(&row["tax_amount"]).abs() * minor(&row["amount"]).signum();
        let found: i64 = rows.filter(|row| row["status"] == "succeeded").map(signed).sum();
        let due = payment.shares[0] - given_back(payment.shares, payment.refunded())[0];
        let slack = payment.slack().min(payment.failed_refunds().count() as i64);
        self.expect(&format!("tax shown for sale {}", sale.id), found, found.clamp(due - slack, due + slack));
    }
}
