//! What admins did, and whether the reports add up.

use super::{Checker, having, minor, sum};
use crate::harness::*;
use crate::simulation::model::{CONVERTED, CURRENCIES, Model};

/// Whether it came from `POST /v1/refunds`.
pub fn is_partial(refund: &Value) -> bool {
    text(&refund["metadata"]["holdfast_trace_1"]).contains("asked_in")
}

impl Checker {
    /// Each that was confirmed is at Stripe once, and no more went back than was asked for.
    pub(super) fn partial_refunds(&mut self, model: &Model, of: &str, refunds: &[&Value]) {
        let found: Vec<&Value> = refunds.iter().copied().filter(|refund| is_partial(refund)).collect();
        let asked = || model.partial_refunds.iter().filter(|asked| asked.of == of);
        for id in asked().flat_map(|asked| &asked.confirmed) {
            self.count("partial refunds");
            let times = found.iter().filter(|refund| refund["metadata"]["refund_id"] == *id).count();
            self.expect(&format!("refunds at Stripe for {id}"), times, 1);
        }
        let (sent, most) = (sum(found, "amount"), asked().map(|asked| asked.amount).sum());
        self.expect(&format!("partial refunds of {of}"), sent, sent.min(most));
    }

    pub(super) fn back_office(&mut self, model: &Model, disputes: &[Value]) {
        for adjustment in &model.adjustments {
            self.count("adjustments");
            self.earn(&adjustment.account, adjustment.currency, adjustment.amount);
        }
        for dispute in disputes {
            let asked = || model.submissions.iter().filter(|(id, _)| dispute["id"] == *id);
            let (least, most) = (asked().any(|(_, confirmed)| *confirmed).into(), asked().count().min(1) as i64);
            let sent = minor(&dispute["evidence_details"]["submission_count"]);
            self.expect(&format!("submissions for {}", dispute["id"]), sent, sent.clamp(least, most));
        }
        (0..having(disputes, "/evidence/uncategorized_text", "It was delivered.").len())
            .for_each(|_| self.count("disputes answered"));
    }

    pub(super) async fn reports(&mut self, app: &TestApp, model: &Model) {
        let _worker = app.worker();
        for currency in CURRENCIES.into_iter().chain([CONVERTED]) {
            for days in ["", "&end_date=2030-01-07", "&start_date=2030-01-08&timezone=Asia/Kolkata"] {
                let gaps = app.summary_gaps(&format!("currency={currency}{days}")).await;
                self.expect(&format!("gaps in the summary of {currency}{days}"), gaps, [0, 0]);
            }
            let summary = app.summary(&format!("currency={currency}")).await;
            let adjustments = model.adjustments.iter().filter(|one| one.currency == currency).map(|one| one.amount);
            let [tax, written_off] =
                ["tax", "written off"].map(|book| self.earned.get(&(book.into(), currency)).copied().unwrap_or(0));
            let adjusted = adjustments.sum::<i64>() + written_off;
            self.expect(
                &format!("adjustments and tax in {currency}"),
                [summary["adjustments"], summary["tax"]],
                [adjusted, tax],
            );
            let [ours, hledgers] = app.trial_balances(currency).await;
            self.expect(&format!("the trial balance in {currency}"), ours, hledgers);
        }
    }
}
