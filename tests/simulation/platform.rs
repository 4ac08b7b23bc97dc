//! A platform that uses Holdfast, and tells the model what it did.

use std::cell::{Cell, RefCell, RefMut};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;

use super::doubt::is_put_off;
use super::model::{CONVERTED, CURRENCIES, Doubt, Model, Payee, fee_bps};
use super::plan::Operation;
use super::repairs::ids_in;
use super::sales::PRODUCTS;
use crate::harness::*;

/// The first four earn from calls and sales, and meet with everything. So does the fifth, but that all of their
/// payouts are meddled with in the Dashboard. The last is the steady one: nothing of theirs is refunded or stopped,
/// so the model can tell their balance at any time.
const PAYEES: [&str; 6] = ["ann", "bo", "cy", "partner", "dee", "steady"];
/// The daily run leaves their balance to an admin's payout.
const UNSCHEDULED: usize = 2;
pub const MEDDLED: usize = PAYEES.len() - 2;
pub const STEADY: usize = PAYEES.len() - 1;

pub struct Platform<'a> {
    pub app: &'a TestApp,
    api_url: Arc<Mutex<String>>,
    pub hosts: Vec<TestHost>,
    /// One request at a time for each payee, so that the model knows their order.
    pub turns: Vec<tokio::sync::Mutex<()>>,
    pub pause_turn: tokio::sync::Mutex<()>,
    pub dashboard_turn: tokio::sync::Mutex<()>,
    pub buyer: Client,
    pub log_read_bytes: Cell<u64>,
    pub longest_request: Cell<Duration>,
    /// Each try that got no answer, or a 5xx.
    pub failed_requests: RefCell<Vec<String>>,
    model: RefCell<Model>,
}

/// One of the latest few.
pub fn pick<T: Clone>(random: &mut StdRng, items: &[T]) -> Option<(usize, T)> {
    let index = items.len().checked_sub(random.random_range(1..=12).min(items.len().max(1)))?;
    Some((index, items[index].clone()))
}

/// One of the latest few that fit.
pub fn pick_if<T: Clone>(random: &mut StdRng, items: &[T], fits: impl Fn(&T) -> bool) -> Option<(usize, T)> {
    let fitting: Vec<usize> = (0..items.len()).filter(|index| fits(&items[*index])).collect();
    pick(random, &fitting).map(|(_, index)| (index, items[index].clone()))
}

pub fn currency(random: &mut StdRng) -> &'static str {
    CURRENCIES[random.random_range(0..6_usize).saturating_sub(3)]
}

pub fn major(minor: i64, currency: &str) -> String {
    if currency == "jpy" { minor.to_string() } else { format!("{}.{:02}", minor / 100, minor % 100) }
}

pub fn tax(rate_bps: i64) -> Option<Value> {
    (rate_bps > 0).then(|| json!({ "rate_bps": rate_bps, "name": "VAT" }))
}

pub fn time(seconds: i64) -> chrono::DateTime<chrono::Utc> {
    START.parse::<chrono::DateTime<chrono::Utc>>().unwrap() + chrono::TimeDelta::seconds(seconds)
}

/// A time of Holdfast's or of Stripe's, as the model counts.
pub fn seconds(value: &Value) -> Option<i64> {
    let unix =
        value.as_i64().or_else(|| Some(value.as_str()?.parse::<chrono::DateTime<chrono::Utc>>().ok()?.timestamp()));
    Some(unix? - time(0).timestamp())
}

impl<'a> Platform<'a> {
    pub async fn open(app: &'a TestApp, api_url: Arc<Mutex<String>>, hold_seconds: i64) -> Self {
        let hosts = futures::future::join_all(PAYEES.map(|id| app.banked_host(id))).await;
        let mut model = Model { hold_seconds, rate: 12_734, ..Model::default() };
        app.stripe_behaves(behaviour(&model)).await;
        for host in &hosts {
            let account =
                fields(&host.client.get("/api/payments/payout-route").await.ok(), "payoutRoute/stripeConnectAccountId");
            add_banks(app, &account).await;
            model.payees.push(Payee { id: host.id.clone(), accounts: vec![account], ..Payee::default() });
            for currency in CURRENCIES.into_iter().chain([CONVERTED]) {
                for (number, (price, tax_bps)) in PRODUCTS.into_iter().enumerate() {
                    let product = json!({
                        "seller_id": host.id, "title": "Thing", "amount": major(price, currency), "currency": currency,
                        "tax": tax(tax_bps),
                    });
                    app.service.put(&format!("/v1/products/MERCH/{}-{currency}-{number}", host.id), product).await.ok();
                }
            }
        }
        app.service.put("/v1/accounts/cy", json!({ "fee_bps": fee_bps("cy") })).await.ok();
        app.service.put("/v1/partners/friend", json!({ "account_id": "partner" })).await.ok();
        for (payee, schedule) in [(1, "auto"), (UNSCHEDULED, "manual")] {
            let terms = json!({ "minimum_payout": 5, "payout_schedule": schedule });
            app.service.put(&format!("/v1/accounts/{}", PAYEES[payee]), terms).await.ok();
        }
        for host in &hosts[MEDDLED..] {
            app.service.put(&format!("/v1/accounts/{}", host.id), json!({ "payout_schedule": "manual" })).await.ok();
        }
        model.payees[MEDDLED].is_meddled_with = true;
        for currency in CURRENCIES {
            // Money of the platform's own, so that disputes and advances never leave it short.
            let charge = [("amount", "90000000"), ("currency", currency), ("payment_method", "pm_card_visa")];
            app.stripe
                .form("/payment_intents", &[&charge[..], &[("confirm", "true"), ("off_session", "true")]].concat())
                .await
                .ok();
        }
        app.reconcile().await;
        model.begin_calm();
        let turns = hosts.iter().map(|_| tokio::sync::Mutex::default()).collect();
        Self {
            app,
            api_url,
            hosts,
            turns,
            pause_turn: tokio::sync::Mutex::default(),
            dashboard_turn: tokio::sync::Mutex::default(),
            buyer: app.buyer().await,
            log_read_bytes: Cell::new(0),
            longest_request: Cell::default(),
            failed_requests: RefCell::default(),
            model: RefCell::new(model),
        }
    }

    pub fn model(&self) -> RefMut<'_, Model> {
        self.model.borrow_mut()
    }

    /// Gives Stripe the model's rate and delay.
    pub async fn tell_stripe(&self) {
        let behaviour = behaviour(&self.model());
        self.app.stripe_behaves(behaviour).await;
    }

    /// In a calm, each job runs at its own time. Otherwise the next round races whatever has fallen due.
    pub async fn pass(&self, seconds: u32) {
        let step = json!({ "seconds": seconds, "jump": self.model().calm().is_none() });
        eventually("the clock moves", async || {
            self.app.sandbox.post("/clock/advance", step.clone()).await.status == 200
        })
        .await;
        self.model().now += i64::from(seconds);
    }

    /// As a careful client does: with a key, and again until it has an answer.
    pub async fn post(&self, who: &Client, path: &str, body: Value) -> Answer {
        self.send(&who.keyed(&uuid::Uuid::new_v4().to_string()), Method::POST, path, body).await.0
    }

    pub async fn get(&self, who: &Client, path: &str) -> Answer {
        self.send(who, Method::GET, path, Value::Null).await.0
    }

    /// A 503 that names a job is an answer: the work was taken. So is one that puts the request off, unless an
    /// earlier try may have been taken. Also says whether an answer was lost.
    pub async fn send(&self, who: &Client, method: Method, path: &str, body: Value) -> (Answer, bool) {
        let (mut answer, mut was_lost, mut tries) = (None, false, 0);
        eventually(path, async || {
            let who = who.at(&self.api_url.lock().unwrap());
            let asked = Instant::now();
            answer = Answer::try_to(who.request(method.clone(), path).json(&body)).await.ok();
            self.longest_request.set(self.longest_request.get().max(asked.elapsed()));
            if answer.as_ref().is_none_or(|answer| answer.status >= 500) {
                self.failed_requests
                    .borrow_mut()
                    .push(format!("{method} {path}: {:?}", answer.as_ref().map(Answer::text)));
            }
            (was_lost, tries) = (was_lost || answer.is_none(), tries + 1);
            let Some(answer) = &answer else { return false };
            match answer.status {
                409 => answer.header("Retry-After").is_empty(),
                503 if !is_put_off(answer) => answer.text().contains("job_id"),
                503 if tries > 1 && self.model().doubt == Doubt::Possible => {
                    self.hurry_recovery().await;
                    false
                }
                status => status < 500 || status == 503,
            }
        })
        .await;
        let answer = answer.unwrap();
        if is_put_off(&answer) && self.model().doubt == Doubt::None {
            self.model().differences.push(format!("put off with no doubt: {path}"));
        }
        (answer, was_lost)
    }

    /// Notes a difference unless the answer has one of these statuses.
    pub fn expect(&self, what: &str, answer: &Answer, statuses: &[u16]) {
        if !statuses.contains(&answer.status) {
            self.model().differences.push(format!(
                "{what}: answered {} {}, expected {statuses:?}",
                answer.status,
                answer.text()
            ));
        }
    }

    pub async fn operate(&self, operation: Operation, seed: u32) {
        if self.try_to(operation, &mut StdRng::seed_from_u64(seed.into())).await.is_some() {
            self.model().reach.count(&format!("{operation:?}"));
        }
    }

    /// `None` means that it found nothing to act on, or was refused.
    async fn try_to(&self, operation: Operation, random: &mut StdRng) -> Option<()> {
        let (earner, payee) = (random.random_range(0..STEADY), random.random_range(0..MEDDLED));
        match operation {
            Operation::Call => self.call(earner, random).await,
            Operation::HangUp => self.hang_up(random).await,
            Operation::CorrectEnd => self.correct_end(random).await,
            Operation::Heartbeats => self.heartbeats(random).await,
            Operation::PauseCalls => self.pause_calls(random).await,
            Operation::AnswerChallenges => self.answer_challenges(random).await,
            Operation::SwapCard => self.swap_card(random).await,
            Operation::DeclineCard => self.decline_card(random).await,
            Operation::Sell => self.sell(earner, random).await,
            Operation::FollowUp => self.follow_up(random).await,
            Operation::Dispute => self.dispute(random).await,
            Operation::RefundInDashboard => self.refund_in_dashboard(random).await,
            Operation::CaptureInDashboard => self.capture_in_dashboard(random).await,
            Operation::FailRefund => self.fail_refund(random).await,
            Operation::RefundPart => self.refund_part(random).await,
            Operation::Adjust => self.adjust(payee, random).await,
            Operation::AnswerDispute => self.answer_dispute(random).await,
            Operation::SellSteadily => self.sell_steadily().await,
            Operation::PayOutSteadily => self.pay_out_steadily(random).await,
            Operation::PayOut => self.pay_out(payee, random).await,
            Operation::Advance => self.advance(payee, random).await,
            Operation::RepeatAdvance => self.repeat_advances().await,
            Operation::PayOutAll => self.pay_out_all(if random.random() { payee } else { UNSCHEDULED }, random).await,
            Operation::FailAtBank => self.fail_at_bank(payee).await,
            Operation::Pause | Operation::Hold => self.switch(payee, operation == Operation::Hold, random).await,
            Operation::Relink => self.relink(payee).await,
            Operation::ReverseTransfer => self.reverse_transfer(random).await,
            Operation::DeleteAccount => self.delete_account(random).await,
            Operation::CancelPayout => self.cancel_payout(payee, random).await,
            Operation::CancelJob => self.cancel_job(random).await,
            Operation::StripesDay => {
                self.app.transact("stripe_fee", -random.random_range(1..500)).await;
                self.model().rate = random.random_range(11_000..15_000);
                self.tell_stripe().await;
                Some(())
            }
        }
    }

    /// Whatever it was for, reconciliation must see to it. A payout's Transfer has an operation of its own.
    async fn cancel_job(&self, random: &mut StdRng) -> Option<()> {
        self.model().calm().is_none().then_some(())?;
        let waiting = self.get(&self.app.admin, "/v1/admin/jobs?state=scheduled").await.ok();
        let (_, job) = pick(random, waiting["data"].as_array()?).filter(|(_, job)| job["kind"] != "send_transfer")?;
        self.model().disturbed.extend(ids_in(&fields(&job, "id args")));
        let answer =
            self.post(&self.app.admin, &format!("/v1/admin/jobs/{}/cancel", text(&job["id"])), json!({})).await;
        (answer.status == 200).then_some(())
    }
}

fn behaviour(model: &Model) -> Value {
    json!({
        "settles": CURRENCIES, "rates": { CONVERTED: format!("1.{:04}", model.rate - 10_000) }, "confirm_limit": 2,
        "fee_delay_seconds": model.fee_delay_seconds,
    })
}

/// A working bank in every currency.
pub async fn add_banks(app: &TestApp, account: &str) {
    for currency in CURRENCIES {
        let token = text(&app.bank_token_in(currency, "000123456789").await["bank_token"]);
        let bank = [("external_account", token.as_str()), ("default_for_currency", "true")];
        app.stripe.form(&format!("/accounts/{account}/external_accounts"), &bank).await.ok();
    }
}
