//! What people do with purchases and offers.

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use super::model::{CONVERTED, Sale};
use super::platform::{Platform, STEADY, currency, major, pick};
use crate::harness::*;

const CARDS: [&str; 5] =
    ["pm_card_visa", "pm_card_visa", "pm_card_visa", "pm_card_refundFail", "pm_card_chargeDeclined"];

fn is_taxed(size: i64, currency: &str) -> bool {
    size == 2 && currency != CONVERTED
}

/// At a rate that rounds no share.
pub fn tax(size: i64, currency: &str) -> Option<Value> {
    is_taxed(size, currency).then(|| json!({ "rate_bps": 10_000, "name": "Tax" }))
}

impl Platform<'_> {
    pub async fn sell(&self, seller: usize, random: &mut StdRng) {
        let (seller, size) = (&self.hosts[seller], random.random_range(1..=2));
        let currency = if random.random_bool(0.25) { CONVERTED } else { currency(random) };
        let mut sale = Sale {
            seller: seller.id.clone(),
            amount: size * 10_000,
            is_taxed: is_taxed(size, currency),
            currency,
            has_partner: random.random() && currency != CONVERTED,
            ..Sale::default()
        };
        let mut order = json!({ "payFor": "MERCH", "payForId": format!("{}-{currency}-{size}", seller.id) });
        if random.random_bool(0.35) {
            let terms = json!({
                "buyer_id": "buyer", "seller_id": seller.id, "title": "Work", "auto_release_days": 1, "tax": tax(size, currency), "amount": major(sale.amount, currency), "currency": currency,
            });
            let offer = text(&self.post(&self.app.service, "/v1/offers", terms).await.expect(201)["id"]);
            self.post(&seller.client, &format!("/v1/offers/{offer}/accept"), json!({})).await.ok();
            (order, sale.offer) = (json!({ "payFor": "OFFER", "payForId": offer }), Some(offer));
        }
        order["hostPartnerSlug"] = if sale.has_partner { "friend".into() } else { Value::Null };
        let (card, completes) = (CARDS[random.random_range(0..CARDS.len())], random.random());
        let is_withdrawn = sale.offer.is_some() && random.random_bool(0.25);
        self.buy(sale, order, card, completes, is_withdrawn).await;
    }

    pub async fn sell_steadily(&self) {
        let sale = Sale { seller: "steady".into(), amount: 10_000, currency: "usd", ..Sale::default() };
        let _turn = self.turns[STEADY].lock().await;
        let is_booked =
            self.buy(sale, json!({ "payFor": "MERCH", "payForId": "steady-usd-1" }), "pm_card_visa", true, false).await;
        let mut model = self.model();
        let now = model.now;
        model.payees[STEADY].earnings.push((9300, now..=if is_booked { now } else { i64::MAX }));
    }

    /// Returns whether Holdfast said that it is booked.
    async fn buy(&self, sale: Sale, order: Value, card: &str, completes: bool, is_withdrawn: bool) -> bool {
        let open = self.post(&self.buyer, "/api/payments/create-intent", order).await;
        if open.status == 503 && sale.offer.is_some() {
            return false;
        }
        let open = open.ok();
        let withdraw = async {
            let offer = sale.offer.as_ref().filter(|_| is_withdrawn)?;
            Some(self.post(&self.buyer, &format!("/v1/offers/{offer}/cancel"), json!({})).await)
        };
        let pay = async {
            // About as long as a withdrawal takes, so that either may win.
            tokio::time::sleep(std::time::Duration::from_millis(if is_withdrawn {
                sale.amount as u64 / 200
            } else {
                0
            }))
            .await;
            self.app.stripe.confirm(&open["stripeClientSecret"], card).await.status == 200
        };
        let (withdrawal, paid) = tokio::join!(withdraw, pay);
        if let Some(answer) = withdrawal {
            self.expect("a withdrawal", &answer, if paid { &[409, 503] } else { &[200, 503] });
        }
        let completion = json!({ "stripePaymentId": open["stripePaymentId"] });
        let is_booked = completes && self.post(&self.buyer, "/api/payments/complete", completion).await.status == 200;
        let intent = text(&open["stripeClientSecret"]).split("_secret_").next().unwrap().into();
        self.model().sales.push(Sale { id: text(&open["stripePaymentId"]), intent, paid, ..sale });
        is_booked
    }

    pub async fn release(&self, index: usize, offer: &str) {
        let is_released = self.post(&self.buyer, &format!("/v1/offers/{offer}/release"), json!({})).await.status == 200;
        let mut model = self.model();
        if is_released {
            model.sales[index].released_at = Some(model.now);
        }
    }

    pub async fn deliver(&self, index: usize, offer: &str) {
        let is_delivered =
            self.post(&self.app.service, &format!("/v1/offers/{offer}/deliver"), json!({})).await.status == 200;
        let mut model = self.model();
        let now = model.now;
        model.sales[index].delivered_at = model.sales[index].delivered_at.or(is_delivered.then_some(now));
    }

    /// What happens in Stripe's Dashboard or at the bank is not modelled: the checker reads it from Stripe.
    pub async fn follow_up(&self, random: &mut StdRng) {
        let (app, recent) = (self.app, pick(random, &self.model().sales));
        let Some((index, sale)) = recent.filter(|(_, sale)| sale.paid && sale.seller != "steady") else { return };
        match (random.random_range(0..10), sale.offer.filter(|_| sale.released_at.is_none())) {
            (0..3, Some(offer)) => self.deliver(index, &offer).await,
            (3..6, Some(offer)) => self.release(index, &offer).await,
            (0..3 | 6, _) => {
                match self.post(&app.admin, "/api/payments/refund", json!({ "stripePaymentId": sale.id })).await {
                    answer if answer.status == 200 => {
                        self.model().sales[index].refunds_confirmed.push(text(&answer["stripeRefundId"]))
                    }
                    answer => self.model().sales[index].refunds_open += usize::from(matches!(answer.status, 402 | 503)),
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
                let part = if sale.currency == CONVERTED { 0 } else { sale.amount / 10 * random.random_range(0..4) };
                for (status, returned) in
                    [[("won", 0), ("lost", part)][random.random_range(0..2)], ("needs_response", 0)]
                {
                    app.sandbox
                        .post(
                            "/disputes",
                            json!({ "payment_intent": sale.intent, "status": status, "returned": returned }),
                        )
                        .await;
                }
            }
        }
    }
}
