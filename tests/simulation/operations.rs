//! A platform that uses Holdfast as a careful client does: with keys, repeating until it has an answer.

use std::sync::{Arc, Mutex, MutexGuard};

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use super::model::{Call, Model, Sale};
use crate::harness::*;

pub struct Platform<'a> {
    app: &'a TestApp,
    api_url: Arc<Mutex<String>>,
    pub hosts: Vec<TestHost>,
    buyer: Client,
    model: Mutex<Model>,
}

fn pick<T: Clone>(random: &mut StdRng, items: &[T]) -> Option<(usize, T)> {
    let index = items.len().checked_sub(random.random_range(1..=12).min(items.len().max(1)))?;
    Some((index, items[index].clone()))
}

impl<'a> Platform<'a> {
    pub async fn open(app: &'a TestApp, api_url: Arc<Mutex<String>>) -> Self {
        let hosts = futures::future::join_all(["ann", "bo", "cy", "partner"].map(|id| app.banked_host(id))).await;
        app.service.put("/v1/partners/friend", json!({ "account_id": "partner" })).await.ok();
        for (host, hundreds) in hosts.iter().flat_map(|host| [(host, 1), (host, 2)]) {
            let product = json!({ "seller_id": host.id, "title": "Thing", "amount": hundreds * 100 });
            app.service.put(&format!("/v1/products/MERCH/{}-{hundreds}", host.id), product).await.ok();
        }
        Self { app, api_url, hosts, buyer: app.buyer().await, model: Mutex::default() }
    }

    pub fn model(&self) -> MutexGuard<'_, Model> {
        self.model.lock().unwrap()
    }

    pub async fn pass(&self, seconds: u32) {
        let jump = async || {
            self.app.sandbox.post("/clock/advance", json!({ "seconds": seconds, "jump": true })).await.status == 200
        };
        eventually("the clock moves", jump).await;
        self.model().now += seconds;
    }

    /// A 503 that names a job is an answer: the work was taken.
    async fn post(&self, who: &Client, path: &str, body: Value) -> Answer {
        let (who, mut answer) = (who.keyed(&uuid::Uuid::new_v4().to_string()), None);
        eventually(path, async || {
            let who = who.at(&self.api_url.lock().unwrap());
            answer = Answer::try_to(who.request(Method::POST, path).json(&body)).await.ok();
            answer.as_ref().is_some_and(|answer| match answer.status {
                409 => answer.header("Retry-After").is_empty(),
                503 => answer.text().contains("job_id"),
                status => status < 500,
            })
        })
        .await;
        answer.unwrap()
    }

    pub async fn operate(&self, mut random: StdRng) {
        let host = &self.hosts[random.random_range(0..self.hosts.len())];
        let (call, sale) = {
            let model = self.model();
            (pick(&mut random, &model.calls), pick(&mut random, &model.sales))
        };
        match (random.random_range(0..100), call, sale) {
            (0..20, Some((index, call)), _) => self.hang_up(index, call).await,
            (20..23, Some((index, call)), _) => {
                self.model().calls[index].card_was_declining = true;
                self.app.decline(&call.card, random.random_bool(0.7)).await;
            }
            (23..48, _, Some((index, sale))) if sale.paid => self.follow_up(index, sale, &mut random).await,
            (48..60, ..) => self.pay_out(host, &mut random).await,
            (60..77, ..) => self.sell(host, &mut random).await,
            _ => self.call(host, &mut random).await,
        }
    }

    /// A call of no length, whose hold must be released however the rest of the run interleaves.
    pub async fn call_and_hang_up(&self, random: &mut StdRng) {
        self.call(&self.hosts[0], random).await;
        self.app.settle().await;
        let (index, call) = self.model().calls.iter().cloned().enumerate().next_back().unwrap();
        self.hang_up(index, call).await;
    }

    async fn call(&self, host: &TestHost, random: &mut StdRng) {
        let setup = self
            .post(&self.app.anonymous, "/v1/payments/setup-intent", json!({ "email": "guest@example.com" }))
            .await
            .expect(201);
        let card = text(&self.app.stripe.confirm(&setup["client_secret"], "pm_card_visa").await.ok()["payment_method"]);
        let (rate, window, max_minutes) =
            (random.random_range(50..2000), random.random_range(1..=5), random.random_range(1..=12));
        let terms = json!({
            "host_id": host.id, "payment_method_id": card, "rate_per_minute": format!("{}.{:02}", rate / 100, rate % 100),
            "window_minutes": window, "max_minutes": max_minutes,
        });
        let made = self.post(&self.app.service, "/v1/calls", terms).await;
        assert!(matches!(made.status, 201 | 202), "{}", made.text());
        let (id, host) = (text(&made["id"]), host.id.clone());
        self.model().calls.push(Call {
            id,
            card,
            host,
            rate,
            window,
            max_minutes,
            hung_up_at: None,
            card_was_declining: false,
        });
    }

    async fn hang_up(&self, index: usize, call: Call) {
        let ended = self.post(&self.app.service, &format!("/v1/calls/{}/end", call.id), json!({})).await;
        assert!(matches!(ended.status, 200 | 202), "{}", ended.text());
        let mut model = self.model();
        let now = model.now;
        model.calls[index].hung_up_at.get_or_insert(now);
    }

    async fn sell(&self, seller: &TestHost, random: &mut StdRng) {
        let (hundreds, has_partner) = (random.random_range(1..=2), random.random());
        let (mut order, mut in_escrow) =
            (json!({ "payFor": "MERCH", "payForId": format!("{}-{hundreds}", seller.id) }), None);
        if random.random_bool(0.35) {
            let terms =
                json!({ "buyer_id": "buyer", "seller_id": seller.id, "title": "Work", "amount": hundreds * 100 });
            let offer = text(&self.post(&self.app.service, "/v1/offers", terms).await.expect(201)["id"]);
            self.post(&seller.client, &format!("/v1/offers/{offer}/accept"), json!({})).await.ok();
            (order, in_escrow) = (json!({ "payFor": "OFFER", "payForId": offer }), Some(offer));
        }
        order["hostPartnerSlug"] = if has_partner { "friend".into() } else { Value::Null };
        let open = self.post(&self.buyer, "/api/payments/create-intent", order).await.ok();
        let card = ["pm_card_visa", "pm_card_visa", "pm_card_visa", "pm_card_refundFail", "pm_card_chargeDeclined"]
            [random.random_range(0..5)];
        let paid = self.app.stripe.confirm(&open["stripeClientSecret"], card).await.status == 200;
        if random.random() {
            self.post(&self.buyer, "/api/payments/complete", json!({ "stripePaymentId": open["stripePaymentId"] }))
                .await;
        }
        let (id, intent) = (
            text(&open["stripePaymentId"]),
            text(&open["stripeClientSecret"]).split("_secret_").next().unwrap().into(),
        );
        let (seller, amount) = (seller.id.clone(), hundreds * 10_000);
        self.model().sales.push(Sale {
            id,
            intent,
            seller,
            amount,
            has_partner,
            paid,
            in_escrow,
            refunds_confirmed: Vec::new(),
            refunds_open: 0,
        });
    }

    /// What happens in Stripe's Dashboard or at the bank is not modelled: the checker reads it from Stripe.
    async fn follow_up(&self, index: usize, sale: Sale, random: &mut StdRng) {
        let Self { app, .. } = self;
        match (random.random_range(0..10), sale.in_escrow) {
            (0..6, Some(offer)) => {
                if self.post(&self.buyer, &format!("/v1/offers/{offer}/release"), json!({})).await.status == 200 {
                    self.model().sales[index].in_escrow = None;
                }
            }
            (0..3 | 6, _) => {
                match self.post(&app.admin, "/api/payments/refund", json!({ "stripePaymentId": sale.id })).await {
                    answer if answer.status == 200 => {
                        self.model().sales[index].refunds_confirmed.push(text(&answer["stripeRefundId"]))
                    }
                    answer => self.model().sales[index].refunds_open += usize::from(answer.status == 503),
                }
            }
            (3..5 | 7, _) => {
                let part = [
                    ("payment_intent", sale.intent),
                    ("amount", (sale.amount / 10 * random.random_range(1..=4)).to_string()),
                ];
                drop(Answer::try_to(app.stripe.request(Method::POST, "/refunds").form(&part)).await);
            }
            _ => {
                // A dispute stays open until a later operation picks the same sale.
                for status in [["won", "lost"][random.random_range(0..2)], "needs_response"] {
                    app.sandbox.post("/disputes", json!({ "payment_intent": sale.intent, "status": status })).await;
                }
            }
        }
    }

    async fn pay_out(&self, host: &TestHost, random: &mut StdRng) {
        let Self { app, .. } = self;
        let amount = random.random_range(1..3000);
        let answer = match random.random_range(0..10) {
            0..5 => {
                self.post(
                    &host.client,
                    "/v1/payments/payout",
                    json!({ "amount": format!("{}.{:02}", amount / 100, amount % 100) }),
                )
                .await
            }
            5..8 => {
                self.post(
                    &app.admin,
                    "/api/payments/admin/advance-payout",
                    json!({ "accountId": host.id, "amountCent": amount }),
                )
                .await
            }
            8 => {
                return drop(
                    self.post(&app.admin, "/api/payments/admin/do-payout", json!({ "accountId": host.id })).await,
                );
            }
            _ => {
                if let Some(newest) = app.stripe_of(host).await.get("/payouts").await.ok()["data"][0]["id"].as_str() {
                    app.sandbox.post(&format!("/payouts/{newest}/fail"), json!({})).await;
                }
                return drop(
                    self.post(&host.client, "/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" }))
                        .await,
                );
            }
        };
        if !matches!(answer.status, 400 | 403) {
            self.model().payouts.push((host.id.clone(), amount));
        }
    }
}
