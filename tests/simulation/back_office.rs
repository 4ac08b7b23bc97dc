//! What an admin does from the back office.

use rand::RngExt;
use rand::rngs::StdRng;

use super::model::{Adjustment, PartialRefund};
use super::platform::{Platform, currency, major, pick};
use crate::harness::*;

impl Platform<'_> {
    /// Up to a fifth of a sale, or a minute of a call that was hung up.
    pub async fn refund_part(&self, random: &mut StdRng) {
        let (field, id, amount, currency) = if random.random() {
            let Some((_, sale)) = pick(random, &self.model().sales).filter(|(_, sale)| sale.seller != "steady") else {
                return;
            };
            ("payment_id", sale.id, random.random_range(1..=sale.amount / 5), sale.currency)
        } else {
            let is_over =
                |call: &&super::model::Call| call.hung_up_at.is_some() && call.timeout.is_none() && !call.vanished;
            let over: Vec<_> = self.model().calls.iter().filter(is_over).cloned().collect();
            let Some((_, call)) = pick(random, &over) else { return };
            ("call_id", call.id, call.rate, call.currency)
        };
        let answer =
            self.post(&self.app.admin, "/v1/refunds", json!({ field: id, "amount": major(amount, currency) })).await;
        self.expect("a partial refund", &answer, &[201, 400, 402, 409, 503]);
        if matches!(answer.status, 201 | 402 | 503) {
            let sent = answer["data"].as_array().into_iter().flatten().filter(|refund| refund["status"] != "failed");
            let confirmed = sent.map(|refund| text(&refund["id"])).collect();
            self.model().partial_refunds.push(PartialRefund { of: id, amount, confirmed });
        }
    }

    pub async fn adjust(&self, payee: usize, random: &mut StdRng) {
        let (account, currency, amount) =
            (self.hosts[payee].id.clone(), currency(random), random.random_range(1..3000));
        let sign = if random.random_bool(0.3) { -1 } else { 1 };
        let written = format!("{}{}", if sign < 0 { "-" } else { "" }, major(amount, currency));
        let body = json!({ "account_id": account, "amount": written, "currency": currency, "memo": "Goodwill" });
        self.expect("an adjustment", &self.post(&self.app.admin, "/v1/admin/adjustments", body).await, &[201]);
        self.model().adjustments.push(Adjustment { account, currency, amount: sign * amount });
    }

    pub async fn answer_dispute(&self, random: &mut StdRng) {
        let open = self.get(&self.app.admin, "/v1/admin/disputes?status=needs_response").await.ok();
        let Some((_, dispute)) = pick(random, open["data"].as_array().unwrap()) else { return };
        let (path, submit) = (format!("/v1/admin/disputes/{}/evidence", text(&dispute["id"])), random.random_bool(0.6));
        let answer = self.post(&self.app.admin, &path, json!({ "text": "It was delivered.", "submit": submit })).await;
        self.expect("evidence", &answer, &[200, 402, 409, 503]);
        if submit && matches!(answer.status, 200 | 503) {
            self.model().submissions.push((text(&dispute["stripe_dispute_id"]), answer.status == 200));
        }
    }
}
