//! What a window costs: in time, in space, late in a long call, and with more workers.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use crate::calls::start_calls_with;
use crate::harness::*;
use crate::{Figure, figure, percentile, seconds, start};

pub const CALLS: u32 = 1000;
const ROUNDS: u32 = 5;
/// Emptied by the clean-up, or within seconds.
const NOT_KEPT: [&str; 3] = ["jobs", "stripe_events", "list_count_changes"];

pub async fn start_calls(app: &TestApp, count: u32) {
    start_calls_with(app, count, json!({ "window_minutes": 1, "max_minutes": 720 }), 100).await;
}

/// Moves on a minute, and waits until every call has one more capture and hold, and `rest` resolves.
async fn windows_a_second(app: &TestApp, calls: u32, rest: impl AsyncFn(&TestApp)) -> f64 {
    rest(app).await;
    let captured = "SELECT count(*) FROM call_windows WHERE status = 'captured'";
    let before = app.number(captured).await;
    let elapsed = seconds(async {
        app.jump(60).await;
        rest(app).await;
    })
    .await;
    assert_eq!(app.number(captured).await - before, i64::from(calls));
    f64::from(calls) / elapsed
}

async fn median_rate(app: &TestApp, calls: u32, rounds: u32, rest: impl AsyncFn(&TestApp) + Copy) -> f64 {
    let mut rates = Vec::new();
    for _ in 0..rounds {
        rates.push(windows_a_second(app, calls, rest).await);
    }
    percentile(rates, 50)
}

async fn billing_is_idle(app: &TestApp) {
    let busy = "SELECT count(*) FROM ((SELECT FROM jobs WHERE lease_until IS NOT NULL LIMIT 1) UNION ALL
        (SELECT FROM jobs WHERE state = 'scheduled' AND lease_until IS NULL AND queue = 'billing'
         AND run_at <= (SELECT billing_now()) LIMIT 1)) AS busy";
    crate::until_zero(app, busy).await;
}

/// With their indexes.
async fn table_bytes(app: &TestApp) -> BTreeMap<String, i64> {
    let sizes = "SELECT relname::text, pg_total_relation_size(relid) FROM pg_stat_user_tables";
    sqlx::query_as(sizes).fetch_all(&app.db).await.unwrap().into_iter().collect()
}

fn file_sizes(folder: &Path) -> Vec<u64> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| if path.is_dir() { file_sizes(&path) } else { vec![path.metadata().unwrap().len()] })
        .collect()
}

pub async fn whole(pgbench: f64) -> Vec<Figure> {
    let app = start(Setup::new()).await;
    let _worker = app.worker();
    start_calls(&app, CALLS).await;
    app.settle().await;
    let before = table_bytes(&app).await;
    let rate = median_rate(&app, CALLS, ROUNDS, TestApp::settle).await;

    let (mut kept, mut cleaned) = (0.0, 0.0);
    for (table, bytes) in table_bytes(&app).await.into_iter().filter(|(table, bytes)| *bytes > before[table]) {
        let grown = (bytes - before[&table]) as f64 / 1000.0 / f64::from(CALLS * ROUNDS);
        eprintln!("      {table}: {grown:.2} kB");
        *if NOT_KEPT.contains(&&*table) { &mut cleaned } else { &mut kept } += grown;
    }
    let files = file_sizes(&Path::new(app.env["STORAGE_URL"].trim_start_matches("file://")).join("invoices"));
    assert_eq!(files.len(), (CALLS * ROUNDS) as usize);
    let pdf = files.iter().sum::<u64>() as f64 / 1000.0 / files.len() as f64;
    vec![
        figure(
            "Whole windows",
            format!("{rate:.0}/s, {:.2} × pgbench", rate / pgbench),
            "≥ 0.15 ×",
            rate >= 0.15 * pgbench,
        ),
        figure(
            "… tables kept for each",
            format!("{kept:.1} kB, and {cleaned:.1} kB for a week"),
            "≤ 3 kB",
            kept <= 3.0,
        ),
        figure("… its invoice", format!("{pdf:.1} kB"), "≤ 14 kB", pdf <= 14.0),
    ]
}

pub async fn bare(pgbench: f64) -> Vec<Figure> {
    let app = start(Setup::new()).await;
    app.webhooks("drop").await;
    let _billing = app.spawn(&mut app.command(&["worker", "--queues", "billing"]));
    start_calls(&app, CALLS).await;
    let rate = median_rate(&app, CALLS, ROUNDS, billing_is_idle).await;
    let result = format!("{rate:.0}/s, {:.2} × pgbench", rate / pgbench);
    vec![figure("Windows without webhooks and invoices", result, "≥ 0.10 ×", rate >= 0.1 * pgbench)]
}

pub async fn long_calls() -> Vec<Figure> {
    const CALLS: u32 = 30;
    let app = start(Setup::new()).await;
    let _worker = app.worker();
    start_calls(&app, CALLS).await;
    let first = 1000.0 / median_rate(&app, CALLS, 60, TestApp::settle).await;
    app.advance(minutes(9 * 60)).await;
    let last = 1000.0 / median_rate(&app, CALLS, 60, TestApp::settle).await;
    let result = format!("{last:.1} ms, {:.2} × its first hour's", last / first);
    vec![figure("A whole window in a call's 11th hour", result, "≤ 1.3 ×", last <= 1.3 * first)]
}

pub async fn scaling() -> Vec<Figure> {
    const CALLS: u32 = 256;
    let app = start(Setup::new().set("WORKER_CONCURRENCY", "8")).await;
    app.webhooks("drop").await;
    let worker = || app.spawn(&mut app.command(&["worker", "--queues", "billing"]));
    let mut workers = vec![worker()];
    start_calls(&app, CALLS).await;
    app.sandbox.post("/stripe", json!({ "latency_ms": 300 })).await.ok();
    let mut rates = Vec::new();
    for count in [1, 2, 4] {
        workers.resize_with(count, worker);
        tokio::time::sleep(Duration::from_secs(1)).await;
        rates.push(windows_a_second(&app, CALLS, billing_is_idle).await);
    }
    let result =
        format!("{:.1}, {:.1} and {:.1} windows/s: {:.2} ×", rates[0], rates[1], rates[2], rates[2] / rates[0]);
    vec![figure("1, 2 and 4 workers, Stripe at 300 ms", result, "≥ 3.5 ×", rates[2] >= 3.5 * rates[0])]
}
