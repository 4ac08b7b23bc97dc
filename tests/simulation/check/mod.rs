//! Compares the model with Stripe's side, and both with what Holdfast reports.

mod books;
mod calls;
mod earnings;
mod payouts;
mod sales;

use std::collections::BTreeMap;
use std::fmt::Debug;

use super::lists::all_rows;
use super::model::{CURRENCIES, Model};
use super::platform::Platform;
use super::reach::Reach;
use crate::harness::*;

#[derive(Default)]
struct Checker {
    differences: Vec<String>,
    /// What each account should have earned in each currency.
    earned: BTreeMap<(String, &'static str), i64>,
    shares_left: BTreeMap<(String, String), i64>,
    reach: Reach,
}

/// What Stripe and Holdfast show at the end.
struct Seen {
    intents: Vec<Value>,
    refunds: Vec<Value>,
    /// The balance transactions of refunds that failed.
    failures: Vec<Value>,
    disputes: Vec<Value>,
    transfers: Vec<Value>,
    calls: Vec<Value>,
    offers: Vec<Value>,
    invoices: Vec<Value>,
    /// The buyer's history.
    purchases: Vec<Value>,
}

impl Seen {
    async fn read(Platform { app, buyer, .. }: &Platform<'_>) -> Self {
        Self {
            intents: app.stripe.all("payment_intents?expand[]=data.latest_charge.balance_transaction").await,
            refunds: app.stripe.all("refunds").await,
            failures: app.stripe.all("balance_transactions?type=refund_failure").await,
            disputes: app.stripe.all("disputes").await,
            transfers: app.stripe.all("transfers").await,
            calls: all_rows(&app.service, "/v1/calls").await,
            offers: all_rows(&app.service, "/v1/offers").await,
            invoices: all_rows(&app.service, "/v1/invoices").await,
            purchases: all_rows(buyer, "/v1/payments/history").await,
        }
    }
}

pub fn minor(amount: &Value) -> i64 {
    text(amount).replace('.', "").parse().unwrap()
}

fn sum<'a>(objects: impl IntoIterator<Item = &'a Value>, field: &str) -> i64 {
    objects.into_iter().map(|object| minor(&object[field])).sum()
}

fn having<'a>(objects: &'a [Value], pointer: &str, value: &str) -> Vec<&'a Value> {
    let path: Vec<&str> = pointer.split('/').skip(1).collect();
    objects.iter().filter(|object| path.iter().fold(*object, |found, field| &found[field]) == value).collect()
}

/// Also says how often each rule applied.
pub async fn differences(platform: &Platform<'_>, model: &Model) -> (Vec<String>, Reach) {
    let (app, seen) = (platform.app, Seen::read(platform).await);
    let Seen { intents, refunds, disputes, transfers, .. } = &seen;
    let shares_left = earnings::shares_left(app).await;
    let mut checker = Checker {
        differences: model.differences.clone(),
        shares_left,
        reach: model.reach.clone(),
        ..Checker::default()
    };

    let left_open = intents.iter().filter(|intent| {
        intent["status"] == "requires_capture"
            || intent["status"] == "requires_action"
            || intent["cancellation_reason"] == "expired"
    });
    checker.expect("holds left open", left_open.map(|intent| text(&intent["id"])).collect(), Vec::new());
    let calls: Vec<_> = model.calls.iter().filter(|call| !call.vanished).collect();
    checker.expect("calls", seen.calls.len(), calls.len());
    for call in calls {
        checker.call(model, call, &seen);
    }
    for sale in &model.sales {
        checker.sale(model, sale, &seen);
    }
    checker.back_office(model, disputes);
    for (host, payee) in platform.hosts.iter().zip(&model.payees) {
        checker.payee(app, model, host, payee, transfers).await;
    }
    checker.reports(app, model).await;

    checker.platform_balance(app).await;
    checker.papers(app, having(intents, "/status", "succeeded").len() - CURRENCIES.len(), refunds).await;
    checker.differences.extend(app.damage());
    (checker.differences, checker.reach)
}

impl Checker {
    fn expect<T: PartialEq + Debug>(&mut self, what: &str, found: T, expected: T) {
        if found != expected {
            self.differences.push(format!("{what}: found {found:?}, expected {expected:?}"));
        }
    }

    fn count(&mut self, rule: &'static str) {
        self.reach.count(rule);
    }

    fn earn(&mut self, account: &str, currency: &'static str, minor: i64) {
        *self.earned.entry((account.into(), currency)).or_default() += minor;
    }

    async fn platform_balance(&mut self, app: &TestApp) {
        let balance = app.stripe.get("/balance").await.ok();
        for currency in CURRENCIES {
            let booked = app
                .number(&format!(
                    "SELECT sum(amount) FROM ledger_entries WHERE book = 'stripe' AND currency = '{currency}'"
                ))
                .await;

            let at_stripe = sum(having(balance["available"].as_array().unwrap(), "/currency", currency), "amount");
            self.expect(&format!("the platform's balance in {currency}"), -booked, at_stripe);
        }
    }

    /// Each payment has an invoice, and each refund a credit note, which a further invoice answers if it failed.
    async fn papers(&mut self, app: &TestApp, payments: usize, refunds: &[Value]) {
        let count =
            async |series| app.number(&format!("SELECT count(*) FROM invoices WHERE series = '{series}'")).await;
        let (invoices, notes) = (count("INV").await, count("CN").await);
        let standing = having(refunds, "/status", "succeeded").len();
        self.expect("invoices less credit notes", invoices - notes, payments as i64 - standing as i64);
        self.expect("credit notes are no more than refunds", notes <= refunds.len() as i64, true);
        self.expect(
            "invoice numbers",
            app.number("SELECT sum(last_number) FROM invoice_series").await,
            invoices + notes,
        );
        let folder = app.dir.path().join("data/storage/invoices");
        let files = std::process::Command::new("find").arg(folder).args(["-name", "*.pdf"]).output().unwrap().stdout;
        self.expect("invoice files", String::from_utf8(files).unwrap().lines().count() as i64, invoices + notes);
    }
}
