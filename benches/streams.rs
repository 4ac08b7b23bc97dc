//! Calls that are followed: what the streams cost, and how soon a change is heard.

use std::time::Instant;

use futures::StreamExt;

use crate::harness::*;
use crate::{Figure, calls, figure, percentile, start, storage};

/// Each is followed by its guest and its host.
const CALLS: u32 = 2500;
const CHANGES: usize = 500;

pub async fn listeners() -> Vec<Figure> {
    let app = start(Setup::new()).await;
    let _worker = app.worker();
    let made = calls::start_calls_with(&app, CALLS, json!({ "max_pause_seconds": 600 }), 1000).await;
    app.settle().await;
    let (api, url) = app.api(&[]).await;
    let follow = async |call: &Value| {
        let mut both = Vec::new();
        for role in ["guest", "host"] {
            let mut events = app
                .signed_in(&text(&call[format!("{role}_id")]), role)
                .await
                .at(&url)
                .follow(&app.call_from(call))
                .await;
            events.next().await.unwrap();
            both.push(events);
        }
        both
    };
    let mut streams: Vec<_> = futures::stream::iter(&made).map(follow).buffered(32).collect().await;

    // From just before the request to another process, so the change itself is in the figure.
    let mut waits = Vec::new();
    for (call, both) in made.iter().zip(&mut streams).take(CHANGES) {
        let (call, began) = (app.call_from(call), Instant::now());
        let hear = both.iter_mut().map(async |events| {
            events.until("paused_at", START).await;
            began.elapsed().as_secs_f64() * 1000.0
        });
        waits.extend(tokio::join!(call.act("pause"), futures::future::join_all(hear)).1);
    }
    let (megabytes, p99) = (storage::peak_megabytes(&api), percentile(waits, 99));
    vec![
        figure("5,000 open streams on one API process", format!("{megabytes:.0} MB"), "≤ 250 MB", megabytes <= 250.0),
        figure("… a request to pause, until it is heard", format!("p99 {p99:.0} ms"), "p99 ≤ 100 ms", p99 <= 100.0),
    ]
}
