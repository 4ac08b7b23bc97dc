//! What people do with purchases and offers.

use rand::RngExt;
use rand::rngs::StdRng;

use super::check::minor;
use super::model::{CONVERTED, Sale, fee_bps};
use super::platform::{Platform, STEADY, currency, major, pick_if, tax};
use super::shares::split;
use crate::harness::*;

/// Each with its price and its rate of tax. None divides evenly.
pub const PRODUCTS: [(i64, i64); 5] = [(9_999, 0), (1_995, 0), (4_735, 770), (12_349, 1900), (8_751, 2000)];
pub const OFFER_TITLE: &str = "Work";

const CARDS: [&str; 5] =
    ["pm_card_visa", "pm_card_visa", "pm_card_visa", "pm_card_refundFail", "pm_card_chargeDeclined"];

impl Platform<'_> {
    pub async fn sell(&self, seller: usize, random: &mut StdRng) -> Option<()> {
        let (seller, number) = (&self.hosts[seller], random.random_range(0..PRODUCTS.len()));
        let currency = if random.random_bool(0.35) { CONVERTED } else { currency(random) };
        let (amount, tax_bps) = PRODUCTS[number];
        let mut sale = Sale {
            seller: seller.id.clone(),
            amount,
            tax_bps,
            currency,
            has_partner: random.random(),
            ..Sale::default()
        };
        let mut order = json!({ "payFor": "MERCH", "payForId": format!("{}-{currency}-{number}", seller.id) });
        if random.random_bool(0.45) {
            sale.amount = random.random_range(1_000..20_000);
            let terms = json!({
                "buyer_id": "buyer", "seller_id": seller.id, "title": OFFER_TITLE, "auto_release_days": 1,
                "tax": tax(tax_bps), "amount": major(sale.amount, currency), "currency": currency,
            });
            let offer = text(&self.post(&self.app.service, "/v1/offers", terms).await.expect(201)["id"]);
            self.post(&seller.client, &format!("/v1/offers/{offer}/accept"), json!({})).await.ok();
            (order, sale.offer) = (json!({ "payFor": "OFFER", "payForId": offer }), Some(offer));
        }
        order["hostPartnerSlug"] = if sale.has_partner { "friend".into() } else { Value::Null };
        let (card, completes) = (CARDS[random.random_range(0..CARDS.len())], random.random());
        let is_withdrawn = sale.offer.is_some() && random.random_bool(0.25);
        if self.buy(sale, order, card, completes, is_withdrawn).await && currency == CONVERTED {
            // Booked as charged or restated, it can never be spent in this currency.
            let earnings = self.get(&seller.client, &format!("/v1/payments/earnings?currency={CONVERTED}")).await.ok();
            if minor(&earnings["available_balance"]) > 0 {
                self.model().differences.push(format!("provisional money is available: {} has {earnings}", seller.id));
            }
        }
        Some(())
    }

    pub async fn sell_steadily(&self) -> Option<()> {
        let (amount, tax_bps) = PRODUCTS[0];
        let [_, earned, ..] = split(amount, tax_bps, fee_bps("steady"), false);
        let sale = Sale { seller: "steady".into(), amount, tax_bps, currency: "usd", ..Sale::default() };
        let _turn = self.turns[STEADY].lock().await;
        let is_booked =
            self.buy(sale, json!({ "payFor": "MERCH", "payForId": "steady-usd-0" }), "pm_card_visa", true, false).await;
        let mut model = self.model();
        let now = model.now;
        model.payees[STEADY].earnings.push((earned, now..=if is_booked { now } else { i64::MAX }));
        Some(())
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

    pub async fn release(&self, index: usize, offer: &str) -> Option<()> {
        let is_released =
            self.change(&self.buyer, &format!("/v1/offers/{offer}/release"), json!({})).await?.status == 200;
        let mut model = self.model();
        if is_released {
            model.sales[index].released_at = Some(model.now);
        }
        is_released.then_some(())
    }

    pub async fn deliver(&self, index: usize, offer: &str) -> Option<()> {
        let is_delivered =
            self.change(&self.app.service, &format!("/v1/offers/{offer}/deliver"), json!({})).await?.status == 200;
        let mut model = self.model();
        let now = model.now;
        model.sales[index].delivered_at = model.sales[index].delivered_at.or(is_delivered.then_some(now));
        is_delivered.then_some(())
    }

    pub fn paid_sale(&self, random: &mut StdRng) -> Option<(usize, Sale)> {
        pick_if(random, &self.model().sales, Sale::can_be_reversed)
    }

    /// An offer in escrow is most often delivered or released. Anything else is refunded in full.
    pub async fn follow_up(&self, random: &mut StdRng) -> Option<()> {
        let is_in_escrow = |sale: &Sale| sale.paid && sale.offer.is_some() && sale.released_at.is_none();
        let lot = random.random_range(0..4);
        if lot > 0 {
            let (index, sale) = pick_if(random, &self.model().sales, is_in_escrow)?;
            let offer = sale.offer?;
            return if lot == 1 { self.release(index, &offer).await } else { self.deliver(index, &offer).await };
        }
        let (index, sale) = self.paid_sale(random)?;
        let answer =
            self.change(&self.app.admin, "/api/payments/refund", json!({ "stripePaymentId": sale.id })).await?;
        let sale = &mut self.model().sales[index];
        sale.refunds_confirmed.extend(answer["stripeRefundId"].as_str().map(str::to_owned));
        sale.refunds_open += usize::from(matches!(answer.status, 402 | 503));
        (answer.status == 200).then_some(())
    }
}
