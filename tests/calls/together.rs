//! Windows and heartbeats of many calls share commits, and none answers for another's trouble.

use futures::future::join_all;

use crate::harness::*;

/// Each has a host of its own, and all fall due together.
async fn calls(app: &TestApp, terms: Value) -> Vec<TestCall> {
    many_calls(app, terms, 8).await
}

async fn many_calls(app: &TestApp, mut terms: Value, count: u32) -> Vec<TestCall> {
    terms["window_minutes"] = 1.into();
    let terms = app.call_terms(terms).await;
    let start = async |number| {
        let mut terms = terms.clone();
        terms["host_id"] = format!("host-{number}").into();
        app.call_with(terms).await
    };
    let calls = join_all((0..count).map(start)).await;
    app.settle().await;
    calls
}

async fn until_paid(app: &TestApp, count: i64) {
    eventually("the others are booked", async || app.number("SELECT count(*) FROM payments").await == count).await;
}

#[tokio::test]
async fn a_locked_call_and_a_locked_balance_delay_no_other_window() {
    let app = TestApp::start().await;
    let mut terms = json!({ "guest_id": null });
    terms["payment_method_id"] = app.save_card(&app.anonymous, "pm_card_visa").await.into();
    let calls = calls(&app, terms).await;
    app.advance(minutes(1)).await;
    let mut blocker = app.db.begin().await.unwrap();
    sqlx::query("SELECT FROM calls WHERE id = $1 FOR UPDATE").bind(&calls[0].id).execute(&mut *blocker).await.unwrap();
    sqlx::query("SELECT FROM balances WHERE account_id = 'host-1' FOR UPDATE").execute(&mut *blocker).await.unwrap();

    app.jump(minutes(1)).await;
    until_paid(&app, 8 + 6).await;
    blocker.rollback().await.unwrap();
    app.settle().await;

    for call in &calls {
        assert_eq!(app.stripe.holds(call).await[..2], ["captured 300 of 300"; 2]);
    }
    assert_eq!((app.book("earnings").await, app.number("SELECT sum(calls) FROM balances").await), (16 * 279, 8));
}

#[tokio::test]
async fn a_batch_of_heartbeats_for_locked_calls_takes_one_connection() {
    let app = TestApp::start().await;
    let (locked, other) = (app.call().await, app.call().await);
    let mut blocker = app.db.begin().await.unwrap();
    sqlx::query("SELECT FROM calls WHERE id = $1 FOR UPDATE").bind(&locked.id).execute(&mut *blocker).await.unwrap();

    let batch = app.service.post("/v1/calls/heartbeats", json!({ "call_ids": vec![&locked.id; 100] }));
    let meanwhile = async {
        eventually("the batch waits", async || app.lock_waits().await > 0).await;
        other.act("heartbeat").await.ok();
        assert_eq!(app.lock_waits().await, 1);
        blocker.rollback().await.unwrap();
    };
    assert_eq!(tokio::join!(batch, meanwhile).0.ok()["inactive"], json!([]));
}

#[tokio::test]
async fn a_busy_worker_goes_on_asking_stripe_while_its_bookings_wait_and_its_death_loses_none() {
    let app = Setup::new().no_worker().set("WORKER_CONCURRENCY", "12").set("STRIPE_RATE_LIMIT", "0").start().await;
    let worker = app.worker();
    let calls = many_calls(&app, json!({}), 30).await;
    // So that all slots are taken before the first answer comes.
    app.sandbox.post("/stripe", json!({ "latency_ms": 500 })).await.ok();
    let mut blocker = app.db.begin().await.unwrap();
    sqlx::query("LOCK payments IN SHARE MODE").execute(&mut *blocker).await.unwrap();

    app.jump(minutes(1)).await;
    let captures = async || {
        let arrivals = app.sandbox.get("/requests").await.ok();
        arrivals.as_object().unwrap().keys().filter(|key| key.starts_with("capture:")).count()
    };
    eventually("more are captured than there are slots", async || captures().await > 12).await;
    worker.kill();
    blocker.rollback().await.unwrap();
    let _next = app.worker();
    app.advance(5).await;

    assert_eq!((captures().await, app.book("earnings").await), (30, 30 * 279));
    assert_eq!(app.stripe.holds(&calls[29]).await[0], "captured 300 of 300");
}

#[tokio::test]
async fn a_window_that_cannot_be_booked_fails_by_itself() {
    let app = TestApp::start().await;
    let calls = calls(&app, json!({})).await;
    app.execute("ALTER TABLE payments ADD CONSTRAINT poison CHECK (seller_id <> 'host-3')").await.unwrap();

    app.advance(minutes(1)).await;

    let troubled = app.texts("SELECT key FROM jobs WHERE errors <> '[]'").await;
    assert_eq!((troubled, app.book("earnings").await), (vec![format!("settle_window:{}:1", calls[3].id)], 7 * 279));
    app.execute("ALTER TABLE payments DROP CONSTRAINT poison").await.unwrap();
    app.advance(5).await;
    let numbers: Vec<String> = (1..=8).map(|number| format!("INV-00000{number}")).collect();
    let mut announced = rows(&app.events("invoice.ready").await, "data/number");
    announced.sort();
    assert_eq!((app.book("earnings").await, announced), (8 * 279, numbers));
}

#[tokio::test]
async fn heartbeats_past_a_boundary_set_off_its_captures_however_they_are_sent() {
    let app = TestApp::start().await;
    let calls = calls(&app, json!({ "heartbeat_timeout_seconds": 50 })).await;
    let (singly, together) = calls.split_at(4);
    let ids: Vec<&str> = together.iter().map(|call| call.id.as_str()).collect();

    let mut paid = Vec::new();
    for _ in 0..3 {
        app.advance(25).await;
        let before = app.number("SELECT count(*) FROM payments").await;
        join_all(singly.iter().map(async |call| call.act("heartbeat").await.ok())).await;
        app.service.post("/v1/calls/heartbeats", json!({ "call_ids": ids })).await.ok();
        assert_eq!(app.number("SELECT count(*) FROM calls WHERE heartbeat_at = billing_now()").await, 8);
        app.settle().await;
        paid.push((before, app.number("SELECT count(*) FROM payments").await));
    }

    assert_eq!(paid, [(0, 0), (0, 0), (0, 8)]);
    app.jump(50).await;
    assert_eq!(singly[0].act("heartbeat").await.ok()["end_reason"], "heartbeat_timeout");
    let late = app.service.post("/v1/calls/heartbeats", json!({ "call_ids": ids })).await.ok();
    assert_eq!(late["inactive"], json!(ids));
}

#[tokio::test]
async fn a_long_call_that_ends_by_itself_announces_all_of_its_windows() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "window_minutes": 1, "max_minutes": 6 })).await;

    app.advance(minutes(7)).await;

    assert_eq!(rows(&app.events("call.ended").await, "data/total_charged"), [call.show("total_charged").await]);
    assert_eq!(call.show("total_charged").await, "18.00");
    assert_eq!(app.texts("SELECT format('%s %s', calls, minutes) FROM balances").await, ["1 6"]);
}
