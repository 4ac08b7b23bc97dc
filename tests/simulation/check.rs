//! Compares the model with Stripe's side, and both with what Holdfast reports.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use chrono::{DateTime, Utc};

use super::model::{Call, Sale, hosts_part};
use super::operations::Platform;
use crate::harness::*;

#[derive(Default)]
struct Checker {
    differences: Vec<String>,
    /// What each account should have earned.
    earned: BTreeMap<String, i64>,
}

fn cents(amount: &Value) -> i64 {
    text(amount).replace('.', "").parse().unwrap()
}

fn sum<'a>(objects: impl IntoIterator<Item = &'a Value>, field: &str) -> i64 {
    objects.into_iter().map(|object| cents(&object[field])).sum()
}

fn having<'a>(objects: &'a [Value], pointer: &str, value: &str) -> Vec<&'a Value> {
    objects.iter().filter(|object| object.pointer(pointer).is_some_and(|found| found == value)).collect()
}

pub async fn differences(app: &TestApp, platform: &Platform<'_>) -> Vec<String> {
    let (calls, sales, asked) = {
        let model = platform.model();
        (model.calls.clone(), model.sales.clone(), model.payouts.clone())
    };
    let [intents, refunds, disputes, transfers] =
        ["payment_intents", "refunds", "disputes", "transfers"].map(|list| app.stripe.all(list));
    let (intents, refunds, disputes, transfers) = tokio::join!(intents, refunds, disputes, transfers);
    let mut checker = Checker::default();

    let left_open = intents
        .iter()
        .filter(|intent| intent["status"] == "requires_capture" || intent["cancellation_reason"] == "expired");
    checker.expect("holds left open", left_open.map(|intent| text(&intent["id"])).collect(), Vec::new());
    checker.expect("calls", app.service.get("/v1/calls").await.ok()["pagination"]["total"].take(), calls.len().into());
    for call in &calls {
        checker.call(
            call,
            &app.service.get(&format!("/v1/calls/{}", call.id)).await.ok(),
            &having(&intents, "/metadata/call_id", &call.id),
        );
    }
    for sale in &sales {
        let taken = sum(having(&intents, "/metadata/payment_id", &sale.id), "amount_received");
        checker.expect(&format!("charges of sale {}", sale.id), taken, if sale.paid { sale.amount } else { 0 });
        checker.sale(
            sale,
            &having(&refunds, "/payment_intent", &sale.intent),
            &having(&disputes, "/payment_intent", &sale.intent),
        );
    }
    for host in &platform.hosts {
        let asked = asked.iter().filter(|(account, _)| *account == host.id).map(|(_, amount)| *amount).collect();
        checker.payee(app, host, asked, &transfers).await;
    }

    let at_stripe = cents(&app.stripe.get("/balance").await.ok()["available"][0]["amount"]);
    checker.expect("the platform's balance", 1_000_000 - app.book("stripe").await, at_stripe);
    checker.invoices(app, having(&intents, "/status", "succeeded").len(), &refunds).await;
    checker.expect("audit", app.audit(), "0 differences\n".into());
    checker.differences
}

impl Checker {
    fn expect<T: PartialEq + Debug>(&mut self, what: &str, found: T, expected: T) {
        if found != expected {
            self.differences.push(format!("{what}: found {found:?}, expected {expected:?}"));
        }
    }

    fn call(&mut self, call: &Call, shown: &Value, intents: &[&Value]) {
        let began: DateTime<Utc> = START.parse().unwrap();
        let seconds = |field: &str| {
            shown[field].as_str().map(|time| (time.parse::<DateTime<Utc>>().unwrap() - began).num_seconds())
        };
        // When a call starts depends on when its first hold gets through, so that one fact is Holdfast's.
        let refused = shown["end_reason"] == "payment_failed" && call.card_was_declining;
        let end = if refused { seconds("ended_at") } else { call.hung_up_at.map(i64::from) };
        let minutes = seconds("started_at")
            .map_or(0, |start| end.map_or(call.max_minutes, |end| (end - start + 59) / 60).min(call.max_minutes));
        let billed = minutes - if call.card_was_declining { cents(&shown["unbilled_minutes"]) } else { 0 };

        let windows =
            (0..billed).step_by(call.window as usize).map(|first| (billed - first).min(call.window) * call.rate);
        let expected: Vec<i64> = windows.collect();
        let captured: Vec<i64> =
            intents.iter().map(|intent| cents(&intent["amount_received"])).filter(|amount| *amount > 0).collect();
        *self.earned.entry(call.host.clone()).or_default() += expected.iter().copied().map(hosts_part).sum::<i64>();
        self.expect(&format!("total of call {}", call.id), cents(&shown["total_charged"]), billed * call.rate);
        self.expect(&format!("captures of call {}", call.id), captured, expected);
    }

    fn sale(&mut self, sale: &Sale, refunds: &[&Value], disputes: &[&Value]) {
        let ours: BTreeSet<String> = refunds
            .iter()
            .filter(|refund| refund["metadata"]["refund_id"].is_string())
            .map(|refund| text(&refund["id"]))
            .collect();
        let confirmed: BTreeSet<String> = sale.refunds_confirmed.iter().cloned().collect();
        let are_as_asked = ours.is_superset(&confirmed) && ours.len() <= confirmed.len() + sale.refunds_open;
        self.expect(&format!("refunds of sale {}, {ours:?}, are those asked for", sale.id), are_as_asked, true);

        let standing = refunds
            .iter()
            .chain(disputes)
            .filter(|reversal| reversal["status"] != "failed" && reversal["status"] != "won");
        let kept = (sale.amount - sum(standing.copied(), "amount")).max(0);
        if sale.paid && sale.in_escrow.is_none() {
            *self.earned.entry(sale.seller.clone()).or_default() += kept * 93 / 100;
            *self.earned.entry("partner".into()).or_default() += if sale.has_partner { kept * 7 / 1000 } else { 0 };
        }
    }

    async fn payee(&mut self, app: &TestApp, host: &TestHost, mut asked: Vec<i64>, transfers: &[Value]) {
        let connected = StripeSide(app.stripe_of(host).await);
        let (totals, bank_payouts, mut payouts) = (host.earnings().await, connected.all("payouts").await, Vec::new());
        for page in 1.. {
            let rows =
                host.client.get(&format!("/v1/payments/payouts?per_page=100&page={page}")).await.ok()["data"].take();
            if rows[0].is_null() {
                break;
            }
            payouts.extend(rows.as_array().unwrap().iter().cloned());
        }
        for payout in &payouts {
            let (id, due) =
                (text(&payout["id"]), if payout["status"] == "paid" { cents(&payout["amount"]) } else { 0 });
            let own = having(transfers, "/metadata/payout_id", &id);
            let net = sum(own.iter().copied(), "amount") - sum(own.iter().copied(), "amount_reversed");
            self.expect(&format!("transfers of payout {id}"), (own.len() <= 1, net), (true, due));
            let arrived =
                having(&bank_payouts, "/metadata/payout_id", &id).into_iter().filter(|sent| sent["status"] != "failed");
            self.expect(&format!("bank payouts of payout {id}"), sum(arrived, "amount"), due);
        }
        let by_request = payouts.iter().filter(|payout| payout["kind"] == "requested" || payout["kind"] == "advance");
        let mut made: Vec<i64> = by_request.map(|payout| cents(&payout["amount"])).collect();
        made.sort_unstable();
        asked.sort_unstable();
        self.expect(&format!("payouts that {} asked for", host.id), made, asked);
        self.expect(
            &format!("earnings of {}", host.id),
            cents(&totals["total_earned"]),
            self.earned.get(&host.id).copied().unwrap_or(0),
        );
        self.expect(
            &format!("paid out to {}", host.id),
            cents(&totals["total_paid_out"]),
            sum(having(&bank_payouts, "/status", "paid"), "amount"),
        );
        let stranded = sum(connected.get("/balance").await.ok()["available"].as_array().unwrap(), "amount");
        self.expect(&format!("money stranded with {}", host.id), stranded, 0);
    }

    async fn invoices(&mut self, app: &TestApp, payments: usize, refunds: &[Value]) {
        let (mut numbers, mut after) = (Vec::new(), String::new());
        loop {
            let events = app.service.get(&format!("/v1/events?type=invoice.ready&after={after}")).await.ok();
            let Some(last) = rows(&events["data"], "id").pop() else { break };
            numbers.extend(rows(&events["data"], "data/number"));
            after = last;
        }
        numbers.sort();
        // A refund that had failed before Holdfast heard of it gets no credit note.
        let notes =
            numbers.len().saturating_sub(payments).clamp(having(refunds, "/status", "succeeded").len(), refunds.len());
        let expected = (1..=notes)
            .map(|number| format!("CN-{number:06}"))
            .chain((1..=payments).map(|number| format!("INV-{number:06}")));
        self.expect("invoice numbers", numbers, expected.collect());
    }
}
