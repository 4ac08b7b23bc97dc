//! What an admin does from the back office.

use rand::RngExt;
use rand::rngs::StdRng;

use super::model::{Adjustment, PartialRefund};
use super::platform::{Platform, currency, major, pick, pick_if};
use crate::harness::*;

impl Platform<'_> {
    /// Up to a fifth of a sale, or up to a minute of a call that is over.
    pub async fn refund_part(&self, random: &mut StdRng) -> Option<()> {
        if random.random() {
            let (_, sale) = self.paid_sale(random)?;
            let amount = random.random_range(1..=sale.amount / 5);
            return self.refund("payment_id", sale.id, amount, sale.currency).await;
        }
        let recent = self.get(&self.app.service, "/v1/calls?status=completed").await.ok();
        let (_, shown) = pick_if(random, recent["data"].as_array()?, |shown| shown["billed_minutes"] != 0)?;
        let (_, call) = pick_if(random, &self.model().calls, |call| shown["id"] == call.id)?;
        self.refund("call_id", call.id, random.random_range(1..=call.rate), call.currency).await
    }

    pub async fn refund(&self, field: &str, of: String, amount: i64, currency: &str) -> Option<()> {
        let call = || self.model().calls.iter().rfind(|call| call.id == of).cloned().unwrap_or_default();
        let (true_end, body) = (call().true_end, json!({ field: of, "amount": major(amount, currency) }));
        let answer = self.change(&self.app.admin, "/v1/refunds", body).await?;
        self.expect("a partial refund", &answer, &[201, 400, 402, 409, 503]);
        if matches!(answer.status, 201 | 402 | 503) {
            let sent = answer["data"].as_array().into_iter().flatten().filter(|refund| refund["status"] != "failed");
            let (confirmed, precedes_true_ends) =
                (sent.map(|refund| text(&refund["id"])).collect(), call().true_ends_sent == 0);
            self.model().partial_refunds.push(PartialRefund { of, amount, confirmed, true_end, precedes_true_ends });
        }
        (answer.status == 201).then_some(())
    }

    pub async fn adjust(&self, payee: usize, random: &mut StdRng) -> Option<()> {
        let amount = random.random_range(1..3000) * if random.random_bool(0.3) { -1 } else { 1 };
        let adjustment = Adjustment { account: self.hosts[payee].id.clone(), currency: currency(random), amount };
        self.enter(&adjustment).await?;
        self.model().adjustments.push(adjustment);
        Some(())
    }

    pub async fn enter(&self, Adjustment { account, currency, amount }: &Adjustment) -> Option<()> {
        let written = format!("{}{}", if *amount < 0 { "-" } else { "" }, major(amount.abs(), currency));
        let body = json!({ "account_id": account, "amount": written, "currency": currency, "memo": "Goodwill" });
        self.expect("an adjustment", &self.change(&self.app.admin, "/v1/admin/adjustments", body).await?, &[201]);
        Some(())
    }

    pub async fn answer_dispute(&self, random: &mut StdRng) -> Option<()> {
        let open = self.get(&self.app.admin, "/v1/admin/disputes?status=needs_response").await.ok();
        let (_, dispute) = pick(random, open["data"].as_array()?)?;
        let (path, submit) = (format!("/v1/admin/disputes/{}/evidence", text(&dispute["id"])), random.random_bool(0.6));
        let evidence = json!({ "text": "It was delivered.", "submit": submit });
        let answer = self.change(&self.app.admin, &path, evidence).await?;
        self.expect("evidence", &answer, &[200, 402, 409, 503]);
        if submit && matches!(answer.status, 200 | 503) {
            self.model().submissions.push((text(&dispute["stripe_dispute_id"]), answer.status == 200));
        }
        (answer.status == 200).then_some(())
    }
}
