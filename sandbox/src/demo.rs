//! Plays a month of a small platform's life, so that the console has something to show.

use chrono::TimeDelta;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;
use serde_json::{Value, json};

use crate::platform::{Platform, text};
use crate::stripe::DisputeStatus;
use crate::{Sandbox, controls};

/// The clock must start this long before the present.
pub const LENGTH: TimeDelta = TimeDelta::days(DAYS as i64);
const DAYS: usize = 30;

/// Each with a rate a minute, and a product with its price.
const HOSTS: [(&str, &str, &str, &str); 4] = [
    ("Example Host", "3.00", "Recorded lesson", "36.00"),
    ("Example Coach", "4.50", "Training plan", "60.00"),
    ("Example Tutor", "1.80", "Workbook", "18.00"),
    ("Example Studio", "6.00", "Voice sample", "120.00"),
];
const GUESTS: usize = 8;

struct Demo<'a> {
    platform: Platform<'a>,
    random: StdRng,
    admin: String,
    guests: Vec<String>,
    /// Stripe's intents of the purchases so far.
    paid: Vec<String>,
}

/// `has_live_call` is for a sandbox whose worker stays.
pub async fn play(sandbox: &Sandbox, has_live_call: bool) -> anyhow::Result<()> {
    let (shared, admin) = (&sandbox.shared, sandbox.token("admin-1", "admin")?);
    let mut demo = Demo {
        platform: Platform::new(sandbox)?,
        random: StdRng::seed_from_u64(1),
        admin,
        guests: Vec::new(),
        paid: Vec::new(),
    };
    let was_frozen = shared.clock.is_frozen();
    shared.clock.freeze(TimeDelta::zero()).await?;
    let start = shared.clock.now();

    demo.open().await?;
    for day in 1..=DAYS {
        // Only the last hours of each day are played. The rest pass as an outage would.
        let evening = start + TimeDelta::days(i64::try_from(day)?) - TimeDelta::hours(3);
        shared.clock.advance(evening - shared.clock.now()).await?;
        demo.trade().await?;
        demo.incident(day).await?;
        demo.fraud(day).await?;
        demo.pass(0).await?;
    }
    controls::advance(shared, start + LENGTH - TimeDelta::minutes(7) - shared.clock.now()).await?;
    if has_live_call {
        demo.start_call().await?;
    }
    demo.pass(7 * 60).await?;
    if !was_frozen {
        shared.clock.thaw().await?;
    }
    Ok(())
}

fn vat() -> Value {
    json!({ "rate_bps": 2000, "name": "VAT" })
}

impl Demo<'_> {
    async fn serve(&self, path: &str, body: Value) -> anyhow::Result<Value> {
        self.platform.post(&self.platform.service, path, body).await
    }

    async fn pass(&self, seconds: i64) -> anyhow::Result<()> {
        controls::advance(self.platform.shared, TimeDelta::seconds(seconds)).await
    }

    async fn open(&mut self) -> anyhow::Result<()> {
        let platform = &self.platform;
        for ((name, _, title, price), number) in HOSTS.into_iter().zip(1..) {
            let (id, tax) = (format!("host-{number}"), (number % 2 == 0).then(vat));
            let host = platform.person(&id, "host", name)?;
            let profile = json!({ "fee_bps": 1500, "tax_id": tax.as_ref().map(|_| format!("EXAMPLE-{number}")) });
            platform.send(&platform.service, Method::PUT, &format!("/v1/accounts/{id}"), profile).await?;
            let product = json!({ "seller_id": id, "title": title, "amount": price, "tax": tax });
            platform.send(&platform.service, Method::PUT, &format!("/v1/products/MERCH/{number}"), product).await?;
            // One has not finished onboarding.
            let (path, body) = match number {
                3 => (
                    "connect/onboard",
                    json!({ "refresh_url": "https://example.com", "return_url": "https://example.com" }),
                ),
                _ => ("bank-account", json!({ "bank_token": "btok_us_verified" })),
            };
            platform.post(&host, &format!("/v1/payments/{path}"), body).await?;
        }
        for number in 1..=GUESTS {
            let id = format!("guest-{number}");
            self.guests.push(platform.person(&id, "guest", &format!("Example Guest {number}"))?);
            platform.save_card(&self.guests[number - 1], &id).await?;
        }
        Ok(())
    }

    async fn trade(&mut self) -> anyhow::Result<()> {
        let mut calls = Vec::new();
        for _ in 0..self.random.random_range(1..=3) {
            calls.push(self.start_call().await?);
        }
        for call in calls {
            let seconds = self.random.random_range(100..400);
            self.pass(seconds).await?;
            self.serve(&format!("/v1/calls/{call}/end"), Value::Null).await?;
        }
        for _ in 0..self.random.random_range(1..=2) {
            let (guest, product) = (self.random.random_range(0..GUESTS), self.random.random_range(1..=HOSTS.len()));
            let intent = self.pay(guest, json!({ "payFor": "MERCH", "payForId": product.to_string() })).await?;
            self.paid.push(intent);
        }
        Ok(())
    }

    async fn start_call(&mut self) -> anyhow::Result<String> {
        let (host, guest) = (self.random.random_range(0..HOSTS.len()), self.random.random_range(1..=GUESTS));
        let terms = json!({
            "host_id": format!("host-{}", host + 1), "guest_id": format!("guest-{guest}"), "rate_per_minute": HOSTS[host].1,
            "window_minutes": 10, "free_minutes": host % 2, "tax": (host % 2 == 1).then(vat),
        });
        Ok(text(&self.serve("/v1/calls", terms).await?["id"]))
    }

    async fn pay(&self, guest: usize, order: Value) -> anyhow::Result<String> {
        self.pay_with(&self.guests[guest], order, "pm_card_visa").await
    }

    async fn pay_with(&self, buyer: &str, order: Value, card: &str) -> anyhow::Result<String> {
        let checkout = self.platform.post(buyer, "/api/payments/create-intent", order).await?;
        let intent = self.platform.confirm(&checkout["stripeClientSecret"], card).await?;
        self.pass(0).await?;
        Ok(text(&intent["id"]))
    }

    /// What gives an admin work.
    async fn incident(&self, day: usize) -> anyhow::Result<()> {
        let dispute = |purchase: usize, status| {
            let set =
                self.platform.shared.stripe.change(|world| world.set_dispute(&self.paid[purchase], status, None, 0));
            set.map(drop).map_err(|error| anyhow::anyhow!("{}", poem::Error::from(error)))
        };
        let admin = async |path, body| self.platform.post(&self.admin, path, body).await.map(drop);
        match day {
            4 | 12 | 21 | 27 => dispute(day - 4, DisputeStatus::NeedsResponse),
            14 => dispute(0, DisputeStatus::Won),
            22 => dispute(8, DisputeStatus::Lost),
            6 => admin("/v1/refunds", json!({ "payment_id": self.paid[4], "reason": "Bought twice" })).await,
            18 => {
                admin(
                    "/v1/refunds",
                    json!({ "payment_id": self.paid[15], "amount": 9, "reason": "A part was missing" }),
                )
                .await
            }
            16 => {
                admin(
                    "/v1/admin/adjustments",
                    json!({ "account_id": "host-1", "amount": 15, "memo": "A call dropped on our side" }),
                )
                .await
            }
            8 => self.offer("Personal video message", "150.00", &["deliver", "release"]).await,
            24 => self.offer("Narration, two chapters", "240.00", &["deliver", "object"]).await,
            29 => self.offer("Jingle", "90.00", &[]).await,
            _ => Ok(()),
        }
    }

    /// A thief is caught in mid-month, and the last days leave a review of each kind open.
    async fn fraud(&self, day: usize) -> anyhow::Result<()> {
        let (platform, order) = (&self.platform, |product: &str| json!({ "payFor": "MERCH", "payForId": product }));
        match day {
            15 => {
                for id in ["thief-1", "thief-2"] {
                    let thief = platform.person(id, "guest", &id.replace("thief-", "Example Thief "))?;
                    self.pay_with(&thief, order("4"), "pm_card_createIssuerFraudRecord").await?;
                }
                self.decide("fraud_warning", "reject").await?;
                platform.post(&self.admin, "/v1/admin/accounts/thief-1/suspend", Value::Null).await?;
            }
            29 => {
                let host = platform.person("host-2", "host", HOSTS[1].0)?;
                platform.post(&host, "/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" })).await?;
                self.pay(0, order("2")).await?;
                platform.post(&host, "/v1/payments/payout", json!({ "amount": "40.00" })).await?;
            }
            DAYS => {
                self.pay_with(&self.guests[4], order("1"), "pm_card_riskLevelElevated").await?;
                let newcomer = platform.person("guest-9", "guest", "Example Newcomer")?;
                let intent = self.pay_with(&newcomer, order("3"), "pm_card_amex").await?;
                let warned = platform.shared.stripe.change(|world| world.warn(&intent));
                warned.map_err(|error| anyhow::anyhow!("{}", poem::Error::from(error)))?;
            }
            _ => {}
        }
        self.decide("first_payout", "approve").await
    }

    /// Each open review with this one reason.
    async fn decide(&self, reason: &str, decision: &str) -> anyhow::Result<()> {
        let open = self.platform.send(&self.admin, Method::GET, "/v1/admin/reviews?status=open", Value::Null).await?;
        for review in
            open["data"].as_array().into_iter().flatten().filter(|review| review["reasons"] == json!([reason]))
        {
            let path = format!("/v1/admin/reviews/{}/{decision}", text(&review["id"]));
            self.platform.post(&self.admin, &path, Value::Null).await?;
        }
        Ok(())
    }

    async fn offer(&self, title: &str, amount: &str, steps: &[&str]) -> anyhow::Result<()> {
        let terms =
            json!({ "buyer_id": "guest-2", "seller_id": "host-4", "title": title, "amount": amount, "tax": vat() });
        let id = text(&self.serve("/v1/offers", terms).await?["id"]);
        self.serve(&format!("/v1/offers/{id}/accept"), Value::Null).await?;
        self.pay(1, json!({ "payFor": "OFFER", "payForId": id })).await?;
        for step in steps {
            self.pass(60).await?;
            self.serve(&format!("/v1/offers/{id}/{step}"), Value::Null).await?;
        }
        Ok(())
    }
}
