//! What happens to payments in Stripe's Dashboard and at the payer's bank. The checker reads the outcome from Stripe.

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use super::model::Dispute;
use super::platform::{Platform, pick};
use crate::harness::*;

impl Platform<'_> {
    /// Stripe's faults hit these requests too.
    pub async fn in_dashboard(&self, path: &str, form: &[(&str, String)]) -> Option<Value> {
        let answer = Answer::try_to(self.app.stripe.request(Method::POST, path).form(form)).await.ok()?;
        (answer.status == 200).then(|| answer.ok())
    }

    pub async fn refund_in_dashboard(&self, random: &mut StdRng) -> Option<()> {
        let (_, sale) = self.paid_sale(random)?;
        let amount = random.random_range(1..=sale.amount * 2 / 5);
        self.in_dashboard("/refunds", &[("payment_intent", sale.intent), ("amount", amount.to_string())])
            .await
            .map(drop)
    }

    pub async fn fail_refund(&self, random: &mut StdRng) -> Option<()> {
        let latest = self.app.stripe.get("/refunds?limit=12").await.ok();
        let standing: Vec<&Value> =
            latest["data"].as_array()?.iter().filter(|refund| refund["status"] == "succeeded").collect();
        let (_, refund) = pick(random, &standing)?;
        self.app.sandbox.post(&format!("/refunds/{}/fail", text(&refund["id"])), json!({})).await.ok();
        Some(())
    }

    /// Opens one, or closes the oldest: won, lost, or most often won in part.
    pub async fn dispute(&self, random: &mut StdRng) -> Option<()> {
        let open = self.model().sales.iter().position(|sale| sale.dispute == Dispute::Open);
        let (index, next, status, returned) = match open.filter(|_| random.random_bool(0.6)) {
            Some(index) => {
                let part = random.random_range(1..self.model().sales[index].amount);
                let (status, returned) = [("won", 0), ("lost", 0), ("lost", part)][random.random_range(0..5).min(2)];
                (index, Dispute::Closed, status, returned)
            }
            None => {
                let (index, _) = self.paid_sale(random).filter(|(_, sale)| sale.dispute == Dispute::None)?;
                (index, Dispute::Open, "needs_response", 0)
            }
        };
        self.model().sales[index].dispute = next;
        let body =
            json!({ "payment_intent": self.model().sales[index].intent, "status": status, "returned": returned });
        (self.app.sandbox.post("/disputes", body).await.status == 200).then_some(())
    }
}
