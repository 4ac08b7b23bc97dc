//! Compares the model with Stripe's side, and both with what Holdfast reports.

mod books;
mod calls;
mod payouts;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use super::model::{CONVERTED, CURRENCIES, Model, Sale, fee_percent};
use crate::harness::*;

#[derive(Default)]
struct Checker {
    differences: Vec<String>,
    /// What each account should have earned in each currency.
    earned: BTreeMap<(String, &'static str), i64>,
    /// How often a rule applied, which shows that a run has put it to the test.
    applied: BTreeMap<&'static str, usize>,
}

pub fn minor(amount: &Value) -> i64 {
    text(amount).replace('.', "").parse().unwrap()
}

fn sum<'a>(objects: impl IntoIterator<Item = &'a Value>, field: &str) -> i64 {
    objects.into_iter().map(|object| minor(&object[field])).sum()
}

fn having<'a>(objects: &'a [Value], pointer: &str, value: &str) -> Vec<&'a Value> {
    objects.iter().filter(|object| object.pointer(pointer).is_some_and(|found| found == value)).collect()
}

/// Also says how often each rule applied.
pub async fn differences(app: &TestApp, hosts: &[TestHost], model: &Model) -> (Vec<String>, String) {
    let [intents, refunds, disputes, transfers] =
        ["payment_intents?expand[]=data.latest_charge.balance_transaction", "refunds", "disputes", "transfers"]
            .map(|list| app.stripe.all(list));
    let (intents, refunds, disputes, transfers) = tokio::join!(intents, refunds, disputes, transfers);
    let mut checker = Checker { differences: model.differences.clone(), ..Checker::default() };

    let left_open = intents.iter().filter(|intent| {
        intent["status"] == "requires_capture"
            || intent["status"] == "requires_action"
            || intent["cancellation_reason"] == "expired"
    });
    checker.expect("holds left open", left_open.map(|intent| text(&intent["id"])).collect(), Vec::new());
    let calls: Vec<_> = model.calls.iter().filter(|call| !call.vanished).collect();
    checker.expect("calls", app.service.get("/v1/calls").await.ok()["pagination"]["total"].take(), calls.len().into());
    for call in calls {
        let (shown, holds) =
            (app.service.get(&format!("/v1/calls/{}", call.id)).await, having(&intents, "/metadata/call_id", &call.id));
        checker.call(call, &shown, &holds, &refunds);
        checker.punctuality(model, call, &holds);
        let own = holds.iter().flat_map(|hold| having(&refunds, "/payment_intent", &text(&hold["id"])));
        checker.partial_refunds(model, &call.id, &own.collect::<Vec<_>>());
    }
    for sale in &model.sales {
        let taken = sum(having(&intents, "/metadata/payment_id", &sale.id), "amount_received");
        checker.expect(&format!("charges of sale {}", sale.id), taken, if sale.paid { sale.amount } else { 0 });
        checker.partial_refunds(model, &sale.id, &having(&refunds, "/payment_intent", &sale.intent));
        checker.sale(
            sale,
            having(&intents, "/id", &sale.intent)[0],
            &having(&refunds, "/payment_intent", &sale.intent),
            &having(&disputes, "/payment_intent", &sale.intent),
        );
    }
    checker.back_office(model, &disputes);
    checker.reports(app, model).await;
    for (host, payee) in hosts.iter().zip(&model.payees) {
        checker.payee(app, model, host, payee, &transfers).await;
    }

    checker.platform_balance(app).await;
    checker.papers(app, having(&intents, "/status", "succeeded").len() - CURRENCIES.len(), &refunds).await;
    checker.differences.extend(app.damage());
    let applied: Vec<String> = checker.applied.iter().map(|(rule, count)| format!("{count} {rule}")).collect();
    (checker.differences, applied.join(", "))
}

impl Checker {
    fn expect<T: PartialEq + Debug>(&mut self, what: &str, found: T, expected: T) {
        if found != expected {
            self.differences.push(format!("{what}: found {found:?}, expected {expected:?}"));
        }
    }

    fn count(&mut self, rule: &'static str) {
        *self.applied.entry(rule).or_default() += 1;
    }

    fn earn(&mut self, account: &str, currency: &'static str, minor: i64) {
        *self.earned.entry((account.into(), currency)).or_default() += minor;
    }

    fn sale(&mut self, sale: &Sale, intent: &Value, refunds: &[&Value], disputes: &[&Value]) {
        let ours =
            refunds.iter().filter(|refund| refund["metadata"]["refund_id"].is_string() && !books::is_partial(refund));
        let ours: BTreeSet<String> = ours.map(|refund| text(&refund["id"])).collect();
        let confirmed: BTreeSet<String> = sale.refunds_confirmed.iter().cloned().collect();
        let are_as_asked = ours.is_superset(&confirmed) && ours.len() <= confirmed.len() + sale.refunds_open;
        self.expect(&format!("refunds of sale {}, {ours:?}, are those asked for", sale.id), are_as_asked, true);

        let refunded = sum(refunds.iter().copied().filter(|refund| refund["status"] != "failed"), "amount");
        let disputed = match disputes.first() {
            Some(dispute) if sale.currency != CONVERTED => {
                -sum(dispute["balance_transactions"].as_array().unwrap(), "amount")
            }
            Some(dispute) if dispute["status"] != "won" => sale.amount,
            _ => 0,
        };
        let kept = (sale.amount - refunded - disputed).max(0);
        // At 100%, half of it. It is booked whether or not an escrow is released.
        let tax = if sale.is_taxed && sale.paid { kept / 2 } else { 0 };
        let kept = kept - tax;
        if sale.is_taxed {
            self.count("sales taxed");
            self.earn("tax", sale.currency, tax);
        }
        if !sale.paid || (sale.offer.is_some() && sale.released_at.or(sale.delivered_at).is_none()) {
            return;
        }
        if sale.released_at.is_none() && sale.delivered_at.is_some() {
            self.count("offers released by themselves");
        }
        let fee = fee_percent(&sale.seller);
        if sale.currency == CONVERTED {
            self.count("sales converted");
            let settled = minor(&intent["latest_charge"]["balance_transaction"]["amount"]);
            self.earn(&sale.seller, "usd", kept * settled / sale.amount * (100 - fee) / 100);
        } else {
            self.earn(&sale.seller, sale.currency, kept * (100 - fee) / 100);
            self.earn("partner", sale.currency, if sale.has_partner { kept * fee / 1000 } else { 0 });
        }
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
    /// A refund that had failed before Holdfast heard of it has neither.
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
