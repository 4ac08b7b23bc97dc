//! What happens to payments in Stripe's Dashboard and at the payer's bank. The checker reads the outcome from Stripe.

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use super::check::minor;
use super::model::{CONVERTED, Dispute, Sale};
use super::platform::{Platform, pick_if};
use crate::harness::*;

impl Platform<'_> {
    /// Stripe's faults hit these requests too.
    pub async fn in_dashboard(&self, path: &str, form: &[(&str, String)]) -> Option<Value> {
        let answer = Answer::try_to(self.app.stripe.request(Method::POST, path).form(form)).await.ok()?;
        (answer.status == 200).then(|| answer.ok())
    }

    /// Of the latest few PaymentIntents, those that are a call's.
    async fn latest_holds(&self) -> Vec<Value> {
        let latest = self.app.stripe.get("/payment_intents?limit=30").await.ok();
        latest["data"]
            .as_array()
            .unwrap()
            .iter()
            .rev()
            .filter(|hold| hold["metadata"]["call_id"].is_string())
            .cloned()
            .collect()
    }

    /// Takes the whole of a window's hold, whatever will be due of it. Often the call then ends early.
    pub async fn capture_in_dashboard(&self, random: &mut StdRng) -> Option<()> {
        let holds = self.latest_holds().await;
        let place = |hold: &Value| fields(hold, "metadata/call_id metadata/window_number");
        // A second hold for one window is about to be released, and its capture would be a finding for a person.
        let is_alone = |hold: &Value| holds.iter().filter(|other| place(other) == place(hold)).count() == 1;
        let (_, hold) = pick_if(random, &holds, |hold| hold["status"] == "requires_capture" && is_alone(hold))?;
        let (id, number) = (text(&hold["metadata"]["call_id"]), minor(&hold["metadata"]["window_number"]));
        let (index, call) = pick_if(random, &self.model().calls, |call| call.id == id)?;
        if self.model().is_comparison_near {
            // Only Holdfast's own capture carries heartbeats, pauses and a late start to Stripe. A restore that loses
            // them rightly changes the cost, and then no total could be compared.
            let _turn = self.pause_turn.lock().await;
            let call = &mut self.model().calls[index];
            (call.timeout.is_none() && !call.was_paused && !call.is_challenged).then(|| call.max_pause = None)?;
        }
        let shown = self.get(&self.app.service, &format!("/v1/calls/{id}")).await;
        shown["windows"].as_array()?.iter().find(|window| window["number"] == number && window["status"] == "held")?;
        self.model().calls[index].is_captured_in_dashboard = true;
        self.in_dashboard(&format!("/payment_intents/{}/capture", text(&hold["id"])), &[]).await?;
        if random.random() {
            self.end(index, &call).await;
        }
        Some(())
    }

    /// Part of a sale, or of a call's window.
    pub async fn refund_in_dashboard(&self, random: &mut StdRng) -> Option<()> {
        let (intent, paid) = if random.random_bool(0.6) {
            self.paid_sale(random).map(|(_, sale)| (sale.intent, sale.amount))?
        } else {
            let (_, hold) = pick_if(random, &self.latest_holds().await, |hold| hold["status"] == "succeeded")?;
            (text(&hold["id"]), minor(&hold["amount_received"]))
        };
        let amount = random.random_range(1..=paid * 2 / 5);
        self.in_dashboard("/refunds", &[("payment_intent", intent), ("amount", amount.to_string())]).await.map(drop)
    }

    /// Often it is one of what a call was overcharged, which must then be sent again.
    pub async fn fail_refund(&self, random: &mut StdRng) -> Option<()> {
        let (latest, takes_any) = (self.app.stripe.get("/refunds?limit=20").await.ok(), random.random_bool(0.75));
        let fits = |refund: &Value| {
            refund["status"] == "succeeded" && (takes_any || refund["metadata"].to_string().contains("ended_at"))
        };
        let (_, refund) = pick_if(random, &latest["data"].as_array()?.iter().rev().cloned().collect::<Vec<_>>(), fits)?;
        self.app.sandbox.post(&format!("/refunds/{}/fail", text(&refund["id"])), json!({})).await.ok();
        Some(())
    }

    /// Opens one, or closes the oldest: won, lost, or most often won in part.
    pub async fn dispute(&self, random: &mut StdRng) -> Option<()> {
        let open = self.model().sales.iter().position(|sale| sale.dispute == Dispute::Open);
        let (index, next, status, returned) = match open.filter(|_| random.random_bool(0.75)) {
            Some(index) => {
                let part = random.random_range(1..self.model().sales[index].amount);
                let (status, returned) = [("won", 0), ("lost", 0), ("lost", part)][random.random_range(0..6).min(2)];
                (index, Dispute::Closed, status, returned)
            }
            None => {
                let takes_any = random.random_bool(0.7);
                let fits = |sale: &Sale| {
                    sale.can_be_reversed() && sale.dispute == Dispute::None && (takes_any || sale.currency == CONVERTED)
                };
                let (index, _) = pick_if(random, &self.model().sales, fits)?;
                (index, Dispute::Open, "needs_response", 0)
            }
        };
        let before = std::mem::replace(&mut self.model().sales[index].dispute, Dispute::Changing);
        let body =
            json!({ "payment_intent": self.model().sales[index].intent, "status": status, "returned": returned });
        let is_done = self.app.sandbox.post("/disputes", body).await.status == 200;
        let sale = &mut self.model().sales[index];
        (sale.dispute, sale.returned) = if is_done { (next, returned) } else { (before, 0) };
        is_done.then_some(())
    }
}
