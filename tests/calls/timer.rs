//! Free minutes, pauses, and fees of a call's or a host's own.

use crate::harness::*;

#[tokio::test]
async fn a_call_that_ends_with_its_free_minutes_costs_nothing() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "free_minutes": 5 })).await;
    app.advance(minutes(5)).await;
    assert_eq!(call.show("elapsed_seconds current_cost paid_until").await, "300 0.00 2030-01-07T09:15:00Z");

    call.end().await;

    assert_eq!(app.stripe.holds(&call).await, ["canceled 3000"]);
    assert_eq!(call.show("status total_charged billed_minutes unbilled_minutes").await, "completed 0.00 0 0");
}

#[tokio::test]
async fn a_pause_moves_every_boundary() {
    let app = TestApp::start().await;
    let (call, host) =
        (app.call_with(json!({ "free_minutes": 5, "max_pause_seconds": 180 })).await, app.host("host").await);
    app.advance(minutes(4)).await;
    assert_eq!(app.signed_in("guest", "guest").await.post(&call.path("pause"), json!({})).await.status, 403);
    for _ in 0..2 {
        let paused = host.client.post(&call.path("pause"), json!({})).await.ok();
        assert_eq!(fields(&paused, "status paused_at elapsed_seconds"), "active 2030-01-07T09:04:00Z 240");
        app.advance(90).await;
    }
    for _ in 0..2 {
        assert_eq!(fields(&call.act("resume").await.ok(), "paused_at paid_until"), "null 2030-01-07T09:18:00Z");
    }
    app.advance(minutes(12) + 30).await;
    assert_eq!(call.show("current_cost").await, "36.00");

    let ended = call.end().await;

    assert_eq!(fields(&ended, "elapsed_seconds total_charged platform_fee host_earnings"), "990 36.00 2.52 33.48");
    assert_eq!(fields(&ended, "windows/1/held_at windows/0/settled_at"), "2030-01-07T09:17:00Z 2030-01-07T09:18:00Z");
    assert_eq!(app.stripe.holds(&call).await, ["captured 3000 of 3000", "captured 600 of 3000"]);
    for (kind, at) in [("call.paused", "09:04:00"), ("call.resumed", "09:07:00")] {
        assert_eq!(rows(&app.events(kind).await, "timestamp"), [format!("2030-01-07T{at}Z")]);
    }
    assert_eq!(call.act("pause").await.error(), "409 conflict the call has ended");
}

#[tokio::test]
async fn pauses_that_together_last_too_long_end_the_call_as_of_the_last() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_pause_seconds": 300, "heartbeat_timeout_seconds": 100 })).await;
    for (seconds, action) in [(70, "pause"), (200, "resume"), (60, "pause")] {
        app.advance(seconds).await;
        call.act(action).await.ok();
    }
    app.advance(100).await;
    assert_eq!(call.show("status").await, "active", "the heartbeat's timeout rests");

    app.advance(1).await;

    assert_eq!(
        call.show("status end_reason ended_at elapsed_seconds").await,
        "completed pause_timeout 2030-01-07T09:05:30Z 130"
    );
    assert_eq!(app.stripe.holds(&call).await, ["captured 900 of 3000"]);
    assert_eq!(app.call().await.act("pause").await.status, 409);
}

#[tokio::test]
async fn a_restored_call_still_leaves_out_its_pause_and_its_free_minutes() {
    let mut stage = Stage::start().await;
    let backup = stage.backup();
    let call = stage.call_with(json!({ "free_minutes": 5, "max_pause_seconds": 600 })).await;
    for (seconds, action) in [(240, "pause"), (180, "resume")] {
        stage.advance(seconds).await;
        call.act(action).await.ok();
    }
    stage.advance(minutes(10) + 30).await;

    stage.go_back(&backup).await;
    stage.resume().await;
    stage.advance(minutes(2)).await;

    assert_eq!(fields(&call.end().await, "elapsed_seconds total_charged"), "990 36.00");
}

#[tokio::test]
async fn the_fee_is_the_calls_or_else_the_hosts_or_else_the_setting() {
    let app = TestApp::start().await;
    let fee_of = async |terms| {
        let call = app.call_with(terms).await;
        app.advance(minutes(10)).await;
        fields(&call.end().await, "platform_fee")
    };
    assert_eq!(fee_of(json!({})).await, "2.10");
    for account in ["host", "seller"] {
        app.service.put(&format!("/v1/accounts/{account}"), json!({ "fee_bps": 2000 })).await.ok();
    }

    assert_eq!([fee_of(json!({})).await, fee_of(json!({ "fee_bps": 0 })).await], ["6.00", "0.00"]);
    app.purchase("pm_card_visa").await;
    assert_eq!(app.shares().await[..2], [8000, 200]);
    assert_eq!(fields(&app.service.get("/v1/accounts/host").await.ok(), "id fee_bps"), "host 2000");
    assert_eq!(
        fields(&app.service.get("/v1/products/merch/shirt").await.ok(), "seller_id amount active"),
        "seller 100.00 true"
    );
}

#[tokio::test]
async fn a_term_out_of_range_is_named_and_makes_no_call() {
    let app = TestApp::start().await;
    for (field, value) in [("free_minutes", 61), ("free_minutes", -1), ("fee_bps", 10_001), ("max_pause_seconds", 3601)]
    {
        let refusal = app.try_call(json!({ field: value })).await.error();
        assert!(refusal.starts_with(&format!("400 validation_error {field}: must be a whole number")), "{refusal}");
    }
    assert_eq!(app.number("SELECT count(*) FROM calls").await, 0);
}

#[tokio::test]
async fn a_pause_after_the_true_end_does_not_move_paid_until() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_pause_seconds": 600 })).await;
    app.advance(minutes(4)).await;
    call.act("pause").await.ok();
    app.advance(minutes(3)).await;
    call.act("resume").await.ok();

    let ended = app.service.post(&call.path("end"), json!({ "ended_at": "2030-01-07T09:05:00Z" })).await.ok();

    assert_eq!(fields(&ended, "total_charged paid_until"), "12.00 2030-01-07T09:11:00Z");
}
