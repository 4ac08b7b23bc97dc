//! What sellers, their buyers, Stripe and an admin do.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;

use super::Scene;
use super::model::Fate;
use crate::harness::*;
use crate::simulation::check::minor;
use crate::simulation::doubt::is_put_off;
use crate::simulation::platform::{Platform, major, pick_if};
use crate::simulation::sales::PRODUCTS;

impl Scene<'_> {
    pub async fn act(&self, index: usize, seed: u32) {
        let random = &mut StdRng::seed_from_u64(seed.into());
        let is_suspended = self.seller(index).is_suspended();
        let is_blocked = self.seller(index).is_blocked;
        let is_calm = self.platform.model().calm().is_some();
        let (name, done) = match random.random_range(0..100) {
            0..40 if is_suspended => ("reinstatements", self.set_suspended(index, false).await),
            0..30 if is_calm && is_blocked == Some(true) => ("unblocked cards", self.unblock(index).await),
            0..22 => ("purchases", self.sell(index, random).await),
            22..32 => ("calls", self.call(index, random).await),
            32..50 => ("warnings", self.warn(index, random).await),
            50..72 => ("decisions", self.decide(index, random.random_bool(0.6)).await),
            72..88 => ("withdrawals", self.withdraw(index, random).await),
            88..92 => ("bank changes", self.change_bank(index).await),
            92..95 => ("blocks", self.block(index).await),
            _ => ("suspensions", self.set_suspended(index, true).await),
        };
        if done.is_some() {
            self.platform.model().reach.count(name);
        }
    }

    /// Whether the seller may start something. A suspension must refuse it.
    fn is_let_in(&self, index: usize, what: &str, answer: &Answer) -> Option<()> {
        if self.seller(index).is_suspended() && !is_put_off(answer) {
            self.platform.expect(&format!("{what} of a suspended seller"), answer, &[403]);
            self.platform.model().reach.count("refusals of the suspended");
        }
        (answer.status != 403 && !is_put_off(answer)).then_some(())
    }

    async fn sell(&self, index: usize, random: &mut StdRng) -> Option<()> {
        let (Platform { app, buyer, .. }, seller) = (&self.platform, self.seller(index).clone());
        let (number, is_stolen) = (random.random_range(0..PRODUCTS.len()), random.random_bool(0.7));
        let order = json!({ "payFor": "MERCH", "payForId": format!("{}-usd-{number}", seller.id) });
        let open = self.platform.post(buyer, "/api/payments/create-intent", order).await;
        self.is_let_in(index, "a sale", &open)?;
        let open = open.ok();
        app.stripe.confirm(&open["stripeClientSecret"], if is_stolen { seller.card } else { "pm_card_visa" }).await;
        self.seller(index).add_case(text(&open["stripePaymentId"]), false, is_stolen, PRODUCTS[number].1, self.now());
        Some(())
    }

    async fn call(&self, index: usize, random: &mut StdRng) -> Option<()> {
        let seller = self.seller(index).clone();
        let terms = json!({
            "host_id": seller.id, "payment_method_id": self.platform.card(seller.card).await, "window_minutes": 2,
            "rate_per_minute": major(random.random_range(100..2000), "usd"), "max_minutes": random.random_range(1..=12),
        });
        let made = self.platform.post(&self.platform.app.service, "/v1/calls", terms).await;
        self.is_let_in(index, "a call", &made)?;
        let id = made["id"].as_str().or(made["error"]["details"]["call_id"].as_str())?;
        self.seller(index).add_case(id.into(), true, true, 0, self.now());
        Some(())
    }

    /// Of the stolen card's latest cases, the intents that were paid and are not refunded, each with its case.
    async fn paid_with_stolen_card(&self, index: usize) -> Vec<(usize, Value)> {
        let latest = self.platform.app.stripe.get("/payment_intents?limit=100&expand[]=data.latest_charge").await.ok();
        let is_paid = |intent: &&Value| intent["status"] == "succeeded" && intent["latest_charge"]["refunded"] == false;
        let seller = self.seller(index);
        let case_of = |intent: &Value| seller.cases.iter().position(|case| case.is_stolen && case.has(intent));
        let paid = latest["data"].as_array().unwrap().iter().rev().filter(is_paid);
        paid.filter_map(|intent| Some((case_of(intent)?, intent.clone()))).collect()
    }

    async fn warn(&self, index: usize, random: &mut StdRng) -> Option<()> {
        let (paid, cases) = (self.paid_with_stolen_card(index).await, self.seller(index).cases.clone());
        let fits = |(case, _): &(usize, Value)| cases[*case].fate == Fate::Stands && !cases[*case].is_warned;
        let (_, (case, intent)) = pick_if(random, &paid, fits)?;
        self.platform.app.warn(&text(&intent["id"])).await;
        self.seller(index).cases[case].is_warned = true;
        Some(())
    }

    /// The seller's oldest open review.
    pub async fn decide(&self, index: usize, approves: bool) -> Option<()> {
        let (Platform { app, hosts, .. }, now) = (&self.platform, self.now());
        let open = self.platform.get(&app.admin, "/v1/admin/reviews?status=open&per_page=100").await.ok();
        let review = open["data"].as_array()?.iter().find(|review| review["account_id"] == hosts[index].id)?;
        let path = format!("/v1/admin/reviews/{}/{}", text(&review["id"]), if approves { "approve" } else { "reject" });
        let booked = self.booked().await;
        let answer = self.platform.change(&app.admin, &path, json!({})).await?;
        // A review closes by itself when its payout fails, or a recovery finds its refund.
        self.platform.expect("a decision", &answer, &[200, 409]);
        (answer.status == 200).then_some(())?;

        if let Some(payout) = review["payout_id"].as_str() {
            if approves {
                self.seller(index).approvals.push((now, minor(&review["amount"])));
            } else {
                self.seller(index).rejected_payouts.push((now, payout.into()));
                let unhold = format!("/v1/admin/accounts/{}/unhold", hosts[index].id);
                self.platform.change(&app.admin, &unhold, json!({})).await;
            }
            return Some(());
        }
        let (seller, subject) =
            (&mut *self.seller(index), review["call_id"].as_str().or(review["payment_id"].as_str()));
        let case = seller.cases.iter_mut().find(|case| Some(case.id.as_str()) == subject).unwrap();
        (case.fate, case.since) = match (approves, case.fate) {
            (false, _) => (Fate::Rejected, now),
            (true, Fate::Stands) => (Fate::Approved, now),
            (true, fate) => (fate, case.since),
        };
        case.is_warned &= case.fate != Fate::Unsure;
        if !approves {
            seller.block(&booked);
        }
        Some(())
    }

    /// Often all that is shown as available.
    async fn withdraw(&self, index: usize, random: &mut StdRng) -> Option<()> {
        let host = &self.platform.hosts[index].client;
        let shown = minor(&self.platform.get(host, "/v1/payments/earnings").await.ok()["available_balance"]).max(1);
        let amount = if random.random() { shown } else { random.random_range(1..=shown) };
        let answer = self.platform.post(host, "/v1/payments/payout", json!({ "amount": major(amount, "usd") })).await;
        self.is_let_in(index, "a withdrawal", &answer)?;
        (answer.status == 201).then_some(())
    }

    async fn change_bank(&self, index: usize) -> Option<()> {
        let (host, bank) = (&self.platform.hosts[index].client, json!({ "bank_token": "btok_us_verified" }));
        let answer = self.platform.change(host, "/v1/payments/bank-account", bank).await?;
        (answer.status < 300).then(|| self.seller(index).bank_changes.push(self.now()))
    }

    /// The payments that Holdfast knows to be paid. None while PostgreSQL restarts.
    async fn booked(&self) -> Vec<String> {
        let paid = sqlx::query_scalar("SELECT id FROM payments WHERE paid_at IS NOT NULL");
        paid.fetch_all(&self.platform.app.db).await.unwrap_or_default()
    }

    async fn block(&self, index: usize) -> Option<()> {
        let booked = self.booked().await;
        let (_, intent) = self.paid_with_stolen_card(index).await.pop()?;
        let body = json!({ "payment_id": intent["metadata"]["payment_id"].as_str()? });
        let answer = self.platform.post(&self.platform.app.admin, "/v1/admin/blocks", body).await;
        (answer.status == 201).then(|| self.seller(index).block(&booked))
    }

    async fn block_of(&self, index: usize) -> Option<String> {
        let blocks = self.platform.get(&self.platform.app.admin, "/v1/admin/blocks").await.ok();
        let last_four = self.seller(index).last_four;
        blocks["data"].as_array()?.iter().find(|block| block["last_four"] == last_four).map(|block| text(&block["id"]))
    }

    pub async fn learn_of_block(&self, index: usize) {
        let is_blocked = self.block_of(index).await.is_some();
        let known = *self.seller(index).is_blocked.get_or_insert(is_blocked);
        self.expect(&format!("the block of card {index}"), is_blocked, known);
    }

    /// At rest, so that it forgives nothing that is about to be refunded.
    async fn unblock(&self, index: usize) -> Option<()> {
        self.platform.app.settle().await;
        let path = format!("/v1/admin/blocks/{}", self.block_of(index).await?);
        let (answer, _) = self.platform.send(&self.platform.app.admin, Method::DELETE, &path, Value::Null).await;
        (answer.status < 300).then(|| self.seller(index).is_blocked = Some(false))
    }

    pub async fn set_suspended(&self, index: usize, is_on: bool) -> Option<()> {
        let (Platform { app, hosts, .. }, now) = (&self.platform, self.now());
        let path = format!("/v1/admin/accounts/{}/{}", hosts[index].id, if is_on { "suspend" } else { "reinstate" });
        self.platform.expect("a suspension", &self.platform.change(&app.admin, &path, json!({})).await?, &[200]);
        let (is_calm, mut seller) = (self.platform.model().calm().is_some(), self.seller(index));
        match (seller.is_suspended(), is_on) {
            (false, true) => seller.suspensions.push((now..=i64::MAX, is_calm)),
            (true, false) => seller.suspensions.last_mut().map(|(time, _)| *time = *time.start()..=now)?,
            _ => return None,
        }
        Some(())
    }
}
