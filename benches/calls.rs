//! Calls in real time: how soon their routes answer, and how punctually their money moves.

use std::time::Duration;

use futures::StreamExt;
use tokio::time::{Instant, sleep_until};

use crate::harness::*;
use crate::{Figure, figure, percentile, seconds, start, storage};

const HEARTBEAT_EVERY: Duration = Duration::from_secs(10);

async fn with_card(app: &TestApp, mut terms: Value) -> Value {
    terms["payment_method_id"] = app.save_card(&app.anonymous, "pm_card_visa").await.into();
    app.call_terms(terms).await
}

/// Starts calls on these terms as fast as it can, and returns them.
pub async fn start_calls_with(app: &TestApp, count: u32, terms: Value, hosts: u32) -> Vec<Value> {
    let terms = with_card(app, terms).await;
    futures::stream::iter(0..count).map(|number| start_call(app, &terms, number, hosts)).buffered(64).collect().await
}

/// Each has a guest of its own.
async fn start_call(app: &TestApp, terms: &Value, number: u32, hosts: u32) -> Value {
    let mut terms = terms.clone();
    terms["host_id"] = format!("host-{}", number % hosts).into();
    terms["guest_id"] = format!("guest-{number}").into();
    app.service.post("/v1/calls", terms).await.expect(201)
}

pub async fn answers() -> Vec<Figure> {
    const CALLS: u32 = 200;
    const REST: Duration = Duration::from_millis(20);
    let app = start(Setup::new()).await;
    let _worker = app.worker();
    let terms = with_card(&app, json!({ "window_minutes": 10 })).await;
    let (mut calls, mut made, mut ended) = (Vec::new(), Vec::new(), Vec::new());
    for number in 0..CALLS {
        made.push(seconds(async { calls.push(start_call(&app, &terms, number, 100).await) }).await);
        tokio::time::sleep(REST).await;
    }
    app.advance(minutes(1)).await;
    for path in calls.iter().map(|call| format!("/v1/calls/{}/end", text(&call["id"]))) {
        ended.push(seconds(async { app.service.post(&path, json!({})).await.ok() }).await);
        tokio::time::sleep(REST).await;
    }
    let log = app.log();
    let row = |measure, times, kind: &str| {
        let runs = log.lines().filter(|line| line.contains(kind) && line.contains("job ended"));
        let own = runs.map(|line| line.rsplit_once("elapsed_ms=").unwrap().1.parse().unwrap()).collect();
        let (answer, own) = (1000.0 * percentile(times, 50), percentile(own, 50));
        let result = format!("p50 {answer:.1} ms; its job {own:.0} ms");
        figure(measure, result, "≤ 10 ms more", answer <= own + 10.0)
    };
    vec![row("`POST /v1/calls`", made, "hold_window"), row("… and its `end`", ended, "settle_window")]
}

pub async fn lateness(with_heartbeats: bool) -> Vec<Figure> {
    const CALLS: u32 = 3000;
    let app = start(Setup::flags(&["--empty"])).await;
    storage::fill_history(&app, "large", 1_000_000).await;
    app.sandbox.post("/stripe", json!({ "latency_ms": 300 })).await.ok();
    let _worker = app.spawn(app.command(&["worker"]).env("STRIPE_RATE_LIMIT", "2000"));
    let large = app.signed_in("large", "host").await;
    let terms =
        with_card(&app, json!({ "window_minutes": 2, "heartbeat_timeout_seconds": with_heartbeats.then_some(30) }))
            .await;

    // The calls start over one minute. Their next holds fall in the second, and their captures in the third.
    let began = Instant::now();
    let until = began + Duration::from_secs(185);
    // Returns the call, and when the heartbeat that made its capture due was sent.
    let guest = async |number: u32| {
        sleep_until(began + Duration::from_secs(60) / CALLS * number).await;
        let (id, started) = (text(&start_call(&app, &terms, number, 100).await["id"]), Instant::now());
        let mut sent = Vec::new();
        for at in (1..).map(|beat| started + HEARTBEAT_EVERY * beat).take_while(|at| with_heartbeats && *at < until) {
            sleep_until(at).await;
            sent.push(chrono::Utc::now().timestamp_micros());
            app.service.post(&format!("/v1/calls/{id}/heartbeat"), json!({})).await.ok();
        }
        (id, sent.get((120 / HEARTBEAT_EVERY.as_secs()) as usize - 1).copied())
    };
    let exporting = async {
        sleep_until(began + Duration::from_secs(60)).await;
        let mut exports = 0;
        while Instant::now() < until {
            storage::download(&large, ["xlsx", "csv"][exports % 2]).await;
            exports += 1;
        }
        exports
    };
    let (vouched, exports) = tokio::join!(futures::future::join_all((0..CALLS).map(guest)), exporting);

    let arrivals = app.sandbox.get("/requests").await.ok();
    let starts =
        "SELECT id, (extract(epoch FROM started_at - shift) * 1e6)::bigint FROM calls, clock WHERE status = 'active'";
    let starts: Vec<(String, i64)> = sqlx::query_as(starts).fetch_all(&app.db).await.unwrap();
    let vouched: std::collections::HashMap<_, _> = vouched.into_iter().collect();
    let late = starts.iter().flat_map(|(call, start)| {
        [
            (format!("hold:{call}:2:1"), start + 60_000_000),
            (format!("capture:{call}:1:1"), vouched[call].unwrap_or(start + 120_000_000)),
        ]
        .map(|(key, due)| (arrivals[&key].as_i64().unwrap() - due) as f64 / 1000.0)
    });
    let late: Vec<f64> = late.collect();
    let (early, cut_off) = (late.iter().filter(|late| **late < 0.0).count(), CALLS as usize - starts.len());
    let [median, p99, worst] = [50, 99, 100].map(|percent| percentile(late.clone(), percent));
    let result = format!(
        "p50 {median:.0} ms, p99 {p99:.0} ms, worst {worst:.0} ms; {early} early, {cut_off} cut off; {exports} exports meanwhile"
    );
    let (measure, target, most) = match with_heartbeats {
        false => ("Lateness at Stripe, 3,000 live calls", "p99 ≤ 100 ms, none early or cut off", 100.0),
        true => ("… with their heartbeats", "p99 ≤ 40 ms, none early or cut off", 40.0),
    };
    vec![figure(measure, result, target, p99 <= most && early + cut_off == 0)]
}
