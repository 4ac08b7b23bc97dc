//! Billing calls: how many windows a second, how punctually, and how it scales.

use std::time::Duration;

use futures::StreamExt;

use crate::harness::*;
use crate::{Figure, figure, percentile, seconds, start, storage};

/// Starts calls for 100 hosts, `pace` apart, each with a guest of its own.
async fn start_calls(app: &TestApp, count: u32, window: u32, pace: Duration) {
    let card = app.save_card(&app.anonymous, "pm_card_visa").await;
    let terms = app.call_terms(json!({ "window_minutes": window, "payment_method_id": card })).await;
    let began = tokio::time::Instant::now();
    let one = async |number: u32| {
        tokio::time::sleep_until(began + pace * number).await;
        start_call(app, &terms, number, 100).await;
    };
    futures::stream::iter(0..count).for_each_concurrent(64, one).await;
}

/// Starts calls on these terms as fast as it can, and returns them.
pub async fn start_calls_with(app: &TestApp, count: u32, mut terms: Value, hosts: u32) -> Vec<Value> {
    terms["payment_method_id"] = app.save_card(&app.anonymous, "pm_card_visa").await.into();
    let terms = app.call_terms(terms).await;
    futures::stream::iter(0..count).map(|number| start_call(app, &terms, number, hosts)).buffered(64).collect().await
}

async fn start_call(app: &TestApp, terms: &Value, number: u32, hosts: u32) -> Value {
    let mut terms = terms.clone();
    terms["host_id"] = format!("host-{}", number % hosts).into();
    terms["guest_id"] = format!("guest-{number}").into();
    app.service.post("/v1/calls", terms).await.expect(201)
}

/// Moves on a minute and waits until every call has one more capture and hold, and `queues` are idle.
async fn windows_a_second(app: &TestApp, calls: u32, queues: &str) -> f64 {
    let idle = async || {
        let busy = format!(
            "SELECT count(*) FROM ((SELECT FROM jobs WHERE lease_until IS NOT NULL LIMIT 1) UNION ALL (SELECT FROM jobs WHERE state = 'scheduled'
             AND lease_until IS NULL AND queue = ANY('{{{queues}}}') AND run_at <= (SELECT billing_now()) LIMIT 1)) AS busy"
        );
        crate::until_zero(app, &busy).await;
    };
    idle().await;
    let captured = "SELECT count(*) FROM call_windows WHERE status = 'captured'";
    let before = app.number(captured).await;
    let elapsed = seconds(async {
        app.jump(60).await;
        if queues.contains("payments") { app.settle().await } else { idle().await }
    })
    .await;
    assert_eq!(app.number(captured).await - before, i64::from(calls));
    f64::from(calls) / elapsed
}

/// Bytes with indexes: of the tables that are kept, and of those that are cleaned up.
async fn table_bytes(app: &TestApp) -> [i64; 2] {
    let tables = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables WHERE relname";
    let cleaned = "('jobs', 'stripe_events')";
    [app.number(&format!("{tables} NOT IN {cleaned}")).await, app.number(&format!("{tables} IN {cleaned}")).await]
}

pub async fn windows(pgbench: f64) -> Vec<Figure> {
    const CALLS: u32 = 1000;
    let app = start(Setup::new()).await;
    app.webhooks("drop").await;
    let _billing = app.spawn(&mut app.command(&["worker", "--queues", "billing"]));
    start_calls(&app, CALLS, 1, Duration::ZERO).await;
    let mut rates = Vec::new();
    for _ in 0..5 {
        rates.push(windows_a_second(&app, CALLS, "billing").await);
    }
    let bare = percentile(rates, 50);

    app.execute("DELETE FROM jobs WHERE queue = 'documents'").await.unwrap();
    let _others = app.spawn(&mut app.command(&["worker", "--queues", "payments,documents"]));
    let with_invoices = windows_a_second(&app, CALLS, "billing,payments,documents").await;
    app.webhooks("normal").await;
    let before = table_bytes(&app).await;
    let with_both = windows_a_second(&app, CALLS, "billing,payments,documents").await;
    let after = table_bytes(&app).await;
    let [kept, cleaned] = [0, 1].map(|index| (after[index] - before[index]) as f64 / 1000.0 / f64::from(CALLS));
    vec![
        figure(
            "Windows settled",
            format!("{bare:.0}/s, {:.2} × pgbench", bare / pgbench),
            "≥ 0.10 ×",
            bare >= 0.1 * pgbench,
        ),
        figure("… with invoices; with webhooks too", format!("{with_invoices:.0}/s; {with_both:.0}/s"), "", true),
        figure(
            "Table growth for each window",
            format!("{kept:.1} kB kept, {cleaned:.1} kB cleaned up later"),
            "",
            true,
        ),
    ]
}

pub async fn scaling() -> Vec<Figure> {
    const CALLS: u32 = 256;
    let app = start(Setup::new().set("WORKER_CONCURRENCY", "8")).await;
    app.webhooks("drop").await;
    let worker = || app.spawn(&mut app.command(&["worker", "--queues", "billing"]));
    let mut workers = vec![worker()];
    start_calls(&app, CALLS, 1, Duration::ZERO).await;
    app.sandbox.post("/stripe", json!({ "latency_ms": 300 })).await.ok();
    let mut rates = Vec::new();
    for count in [1, 2, 4] {
        workers.resize_with(count, worker);
        tokio::time::sleep(Duration::from_secs(1)).await;
        rates.push(windows_a_second(&app, CALLS, "billing").await);
    }
    let result =
        format!("{:.1}, {:.1} and {:.1} windows/s: {:.2} ×", rates[0], rates[1], rates[2], rates[2] / rates[0]);
    vec![figure("1, 2 and 4 workers, Stripe at 300 ms", result, "≥ 3.5 ×", rates[2] >= 3.5 * rates[0])]
}

pub async fn lateness() -> Vec<Figure> {
    const CALLS: u32 = 3000;
    let app = start(Setup::flags(&["--empty"])).await;
    storage::fill_history(&app, "large", 1_000_000).await;
    app.sandbox.post("/stripe", json!({ "latency_ms": 300 })).await.ok();
    let _worker = app.spawn(app.command(&["worker"]).env("STRIPE_RATE_LIMIT", "2000"));
    let large = app.signed_in("large", "host").await;

    // The calls start over one minute. Their next holds fall in the second, and their captures in the third.
    let began = tokio::time::Instant::now();
    start_calls(&app, CALLS, 2, Duration::from_secs(60) / CALLS).await;
    let mut exports = 0;
    while began.elapsed() < Duration::from_secs(185) {
        let format = ["xlsx", "csv"][exports % 2];
        storage::download(&large, format).await;
        exports += 1;
    }

    let arrivals = app.sandbox.get("/requests").await.ok();
    let starts =
        "SELECT id, (extract(epoch FROM started_at - shift) * 1e6)::bigint FROM calls, clock WHERE status = 'active'";
    let starts: Vec<(String, i64)> = sqlx::query_as(starts).fetch_all(&app.db).await.unwrap();
    let late = starts.iter().flat_map(|(call, start)| {
        [(format!("hold:{call}:2:1"), 60), (format!("capture:{call}:1:1"), 120)]
            .map(|(key, due)| (arrivals[&key].as_i64().unwrap() - start - due * 1_000_000) as f64 / 1000.0)
    });
    let late: Vec<f64> = late.collect();
    let (early, cut_off) = (late.iter().filter(|late| **late < 0.0).count(), CALLS as usize - starts.len());
    let [median, p99, worst] = [50, 99, 100].map(|percent| percentile(late.clone(), percent));
    let result = format!(
        "p50 {median:.0} ms, p99 {p99:.0} ms, worst {worst:.0} ms; {early} early, {cut_off} cut off; {exports} exports meanwhile"
    );
    vec![figure(
        "Lateness at Stripe, 3,000 live calls",
        result,
        "p99 ≤ 100 ms, none early or cut off",
        p99 <= 100.0 && early + cut_off == 0,
    )]
}
