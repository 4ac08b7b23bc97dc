//! Heartbeats over HTTP, on a running clock, so that each one is written.

use std::time::{Duration, Instant};

use reqwest::Method;

use crate::calls::start_calls_with;
use crate::harness::*;
use crate::{Figure, figure, start};

const RUN: Duration = Duration::from_secs(10);

/// Requests a second. Each connection sends its own requests in turn, again and again.
async fn requests_a_second(app: &TestApp, connections: Vec<Vec<(String, String)>>) -> f64 {
    let (began, since) = (Instant::now(), app.texts("SELECT billing_now()::text").await.remove(0));
    let connection = |who: Client, requests: Vec<(String, String)>| async move {
        let mut answered = 0;
        for (path, body) in requests.iter().cycle().take_while(|_| began.elapsed() < RUN) {
            let answer = who.request(Method::POST, path).body(body.clone()).send().await.unwrap();
            answer.error_for_status().unwrap().bytes().await.unwrap();
            answered += 1;
        }
        answered
    };
    let running = connections.into_iter().map(|requests| tokio::spawn(connection(app.service.clone(), requests)));
    let answered: u32 = futures::future::try_join_all(running).await.unwrap().into_iter().sum();
    let rate = f64::from(answered) / began.elapsed().as_secs_f64();
    let unheard = format!("SELECT count(*) FROM calls WHERE status <> 'active' OR heartbeat_at < '{since}'");
    assert_eq!(app.number(&unheard).await, 0);
    rate
}

pub async fn throughput(pgbench: f64) -> Vec<Figure> {
    let app = start(Setup::flags(&["--empty"])).await;
    let _worker = app.worker();
    let live = async |count| {
        let terms = json!({ "window_minutes": 10, "heartbeat_timeout_seconds": 120 });
        start_calls_with(&app, count, terms, 100).await.iter().map(|call| text(&call["id"])).collect::<Vec<_>>()
    };
    let mut calls = live(500).await;
    let paths = || calls.iter().map(|id| (format!("/v1/calls/{id}/heartbeat"), String::new()));
    let single =
        requests_a_second(&app, (0..64).map(|first| paths().skip(first).step_by(64).collect()).collect()).await;

    calls.extend(live(3500).await);
    let batch = |ids| vec![("/v1/calls/heartbeats".into(), json!({ "call_ids": ids }).to_string())];
    let batched = 1000.0 * requests_a_second(&app, calls.chunks(1000).map(batch).collect()).await;
    let result = |rate: f64| format!("{rate:.0}/s, {:.1} × pgbench", rate / pgbench);
    vec![
        figure("Heartbeats, 64 connections", result(single), "≥ 1.5 ×", single >= 1.5 * pgbench),
        figure("… in batches of 1,000", result(batched), "≥ 15 ×", batched >= 15.0 * pgbench),
    ]
}
