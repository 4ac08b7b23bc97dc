//! The job runtime, beside BullMQ on the same Redis.

use std::time::Duration;

use gateway::webhook::Hint;
use jobs::Job;
use jobs::stripe_events::HandleStripeEvent;

use crate::harness::*;
use crate::{Figure, figure, percentile, seconds, start};

/// A real job that finds nothing to do.
fn idle_job(number: u32) -> HandleStripeEvent {
    let (event, kind) = (format!("evt_{number}"), "ping".into());
    HandleStripeEvent {
        hint: Hint {
            event,
            kind,
            live: false,
            account: None,
            object: None,
            intent: None,
            metadata: Default::default(),
        },
    }
}

fn bullmq(app: &TestApp, measure: &str) -> f64 {
    app.script("benches/bullmq.ts", &[measure]).trim().parse().unwrap()
}

/// Jobs a second, from all falling due at once until all are recorded as done.
async fn drain(app: &TestApp, count: u32) -> f64 {
    let insert = "INSERT INTO jobs (id, kind, key, queue, args, run_at, max_attempts)
        SELECT lpad(((extract(epoch FROM now()) * 1e6)::numeric(20) * 1000000 + n)::text, 26, '0'), $1, $1 || ':' || now() || n, 'payments', $2,
               billing_now() + '1 second', 1
        FROM generate_series(1, $3) AS n";
    let insert = sqlx::query(insert).bind(HandleStripeEvent::KIND).bind(json!(idle_job(0))).bind(i64::from(count));
    insert.execute(&app.db).await.unwrap();
    let last: String = sqlx::query_scalar("SELECT max(id) FROM jobs WHERE kind = $1")
        .bind(HandleStripeEvent::KIND)
        .fetch_one(&app.db)
        .await
        .unwrap();
    let done = "SELECT count(*) FROM jobs WHERE state = 'succeeded'";
    let before = app.number(done).await;
    // The last in line is a cheap sign that the end is near.
    let unfinished = format!("SELECT count(*) FROM jobs WHERE id = '{last}' AND state <> 'succeeded'");
    let elapsed = seconds(async {
        app.jump(1).await;
        crate::until_zero(app, &unfinished).await;
        app.settle().await;
    })
    .await;
    assert_eq!(app.number(done).await - before, i64::from(count));
    f64::from(count) / elapsed
}

pub async fn throughput() -> Vec<Figure> {
    let app = start(Setup::new().set("WORKER_CONCURRENCY", "100")).await;
    let peer = percentile((0..3).map(|_| bullmq(&app, "throughput")).collect(), 50);
    let _worker = app.worker();
    let mut rates = Vec::new();
    for _ in 0..3 {
        rates.push(drain(&app, 10_000).await);
    }
    let (small, large) = (percentile(rates, 50), drain(&app, 100_000).await);
    vec![
        figure("BullMQ no-op jobs, concurrency 100", format!("{peer:.0}/s"), "", true),
        figure(
            "Durable no-op jobs, 10,000 due at once",
            format!("{small:.0}/s, {:.2} × BullMQ", small / peer),
            "≥ 1.0 ×",
            small >= peer,
        ),
        figure(
            "… 100,000 due at once",
            format!("{large:.0}/s, {:.2} × that", large / small),
            "≥ 0.8 ×",
            large >= 0.8 * small,
        ),
    ]
}

pub async fn pickup() -> Vec<Figure> {
    let app = start(Setup::flags(&["--empty"])).await;
    let peer = bullmq(&app, "pickup");
    let _worker = app.worker();
    tokio::time::sleep(Duration::from_secs(1)).await;
    for number in 0..300 {
        let mut tx = app.db.begin().await.unwrap();
        idle_job(number).enqueue(&mut tx).await.unwrap();
        tx.commit().await.unwrap();
        tokio::time::sleep(Duration::from_millis(rand::random_range(20..50))).await;
    }
    let waits = "SELECT extract(epoch FROM finished_at - created_at)::float8 * 1000 FROM jobs WHERE kind = 'handle_stripe_event'";
    let p99 = percentile(sqlx::query_scalar(waits).fetch_all(&app.db).await.unwrap(), 99);
    vec![figure(
        "Enqueue to done, idle",
        format!("p99 {p99:.1} ms; BullMQ to start {peer:.1} ms"),
        "p99 ≤ BullMQ",
        p99 <= peer,
    )]
}
