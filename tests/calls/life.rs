//! The life of a call whose card works.

use crate::harness::*;

#[tokio::test]
async fn the_example_call_moves_each_amount_at_its_time() {
    let app = TestApp::start().await;
    let call = app.example_call().await;

    app.assert_example(&call).await;
    assert_eq!(
        rows(&call.get().await["windows"], "number status held captured released held_at settled_at"),
        [
            "1 captured 30.00 30.00 0.00 2030-01-07T09:00:00Z 2030-01-07T09:10:00Z",
            "2 captured 30.00 30.00 0.00 2030-01-07T09:09:00Z 2030-01-07T09:20:00Z",
            "3 captured 30.00 12.00 18.00 2030-01-07T09:19:00Z 2030-01-07T09:23:30Z",
        ]
    );
    let intents = Value::from(app.stripe.intents_of(&call).await);
    assert_eq!(rows(&intents, "capture_method metadata/window_number"), ["manual 1", "manual 2", "manual 3"]);
    assert_eq!([app.book("earnings").await, app.book("fees").await, app.book("stripe_fees").await], [6696, 504, -299]);
    let at_stripe = app.stripe.get("/balance").await.ok()["available"][0]["amount"].as_i64().unwrap();
    assert_eq!(at_stripe, -app.book("stripe").await);
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE state = 'scheduled' AND queue = 'billing'").await, 0);
}

#[tokio::test]
async fn ending_in_the_last_minute_releases_the_next_hold() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.advance(minutes(9) - 1).await;
    assert_eq!(call.show("paid_until").await, "2030-01-07T09:10:00Z");
    app.advance(31).await;
    assert_eq!(call.show("paid_until").await, "2030-01-07T09:20:00Z");

    let ended = call.end().await;

    assert_eq!(app.stripe.holds(&call).await, ["captured 3000 of 3000", "canceled 3000"]);
    assert_eq!(fields(&ended, "host_earnings windows/1/status windows/1/released"), "27.90 released 30.00");
    app.advance(minutes(5)).await;
    assert_eq!(call.end().await, ended, "ending twice changes nothing");
}

#[tokio::test]
async fn a_call_that_ends_while_its_next_hold_is_in_flight_releases_that_hold() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.fault("/payment_intents", "stall", 1).await;
    app.jump(minutes(9)).await;
    eventually("the hold reaches Stripe", async || app.stripe.holds(&call).await.len() == 2).await;

    let release = async {
        eventually("the call has ended", async || call.show("status").await == "ending").await;
        app.fault("/payment_intents", "stall", 0).await;
    };
    tokio::join!(call.end(), release);

    assert_eq!(app.stripe.holds(&call).await, ["captured 2700 of 3000", "canceled 3000"]);
}

#[tokio::test]
async fn a_waiting_call_is_billed_from_its_start_or_missed_after_five_minutes() {
    let app = TestApp::start().await;
    let answered = app.call_with(json!({ "auto_start": false })).await;
    let missed = app.call_with(json!({ "auto_start": false })).await;
    app.advance(minutes(5) - 1).await;
    assert_eq!(missed.show("status started_at").await, "waiting null");

    assert_eq!(answered.act("start").await.ok()["status"], "active");
    app.advance(61).await;
    answered.act("start").await.ok();
    answered.end().await;

    assert_eq!(app.stripe.holds(&answered).await, ["captured 600 of 3000"]);
    assert_eq!(missed.outcome().await, "missed not_started 0 0");
    assert_eq!(app.stripe.holds(&missed).await, ["canceled 3000"]);
    assert_eq!(missed.act("start").await.error(), "409 conflict the call has ended");
}

#[tokio::test]
async fn a_forgotten_call_ends_at_its_maximum_length() {
    let app = TestApp::start().await;
    let (mid_window, on_boundary) =
        (app.call_with(json!({ "max_minutes": 14 })).await, app.call_with(json!({ "max_minutes": 10 })).await);

    app.advance(minutes(60)).await;

    assert_eq!(mid_window.outcome().await, "completed max_minutes 14 0");
    assert_eq!(app.stripe.holds(&mid_window).await, ["captured 3000 of 3000", "captured 1200 of 3000"]);
    assert_eq!(app.stripe.holds(&on_boundary).await, ["captured 3000 of 3000"]);
}

#[tokio::test]
async fn a_silent_call_is_charged_only_up_to_its_last_heartbeat() {
    let app = TestApp::start().await;
    let silent = app.call_with(json!({ "heartbeat_timeout_seconds": 500 })).await;
    let alive = app.call_with(json!({ "heartbeat_timeout_seconds": 500 })).await;
    app.advance(minutes(7) + 10).await;
    silent.act("heartbeat").await.ok();
    alive.act("heartbeat").await.ok();

    app.advance(minutes(3)).await;
    assert_eq!(app.stripe.holds(&alive).await, ["held 3000", "held 3000"], "no heartbeat is past the boundary yet");
    alive.act("heartbeat").await.ok();
    app.advance(minutes(6)).await;

    assert_eq!(app.stripe.holds(&alive).await, ["captured 3000 of 3000", "held 3000"]);
    assert_eq!(silent.show("end_reason ended_at").await, "heartbeat_timeout 2030-01-07T09:07:10Z");
    assert_eq!(app.stripe.holds(&silent).await, ["captured 2400 of 3000", "canceled 3000"]);
}

#[tokio::test]
async fn after_an_outage_the_used_windows_are_held_and_captured_in_order() {
    let app = Setup::new().no_worker().impatient().start().await;
    let worker = app.worker();
    let call = app.call_from(&*app.try_call(json!({})).await);
    app.settle().await;
    worker.kill();

    app.jump(minutes(23) + 30).await;
    assert_eq!(call.act("end").await.expect(202)["status"], "ending");
    app.jump(minutes(45)).await;
    let _worker = app.worker();

    app.assert_example(&call).await;
    assert_eq!(rows(&app.events("payment.succeeded").await, "data/window_number"), ["1", "2", "3"]);
}

#[tokio::test]
async fn a_hold_that_lapsed_in_an_outage_is_placed_again() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_minutes": 4 })).await;

    app.jump(days(8)).await;
    app.settle().await;

    assert_eq!(app.stripe.holds(&call).await, ["canceled 3000", "captured 1200 of 3000"]);
    assert_eq!(call.outcome().await, "completed max_minutes 4 0");
}

#[tokio::test]
async fn a_capture_that_stripe_finds_too_small_is_released_and_unbilled() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "rate_per_minute": 2, "currency": "MXN" })).await;
    app.advance(minutes(11)).await;

    call.end().await;

    assert_eq!(app.stripe.holds(&call).await, ["captured 2000 of 2000", "canceled 2000"]);
    assert_eq!(call.outcome().await, "completed hangup 10 1");
}

#[tokio::test]
async fn only_its_parties_see_a_call_and_only_the_payer_prolongs_it() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.call_with(json!({ "host_id": "other", "guest_id": "another" })).await;
    let (host, guest) = (app.signed_in("host", "host").await, app.signed_in("guest", "guest").await);
    let stranger = app.signed_in("stranger", "host").await;

    for (who, total) in [(&host, "1"), (&guest, "1"), (&stranger, "0"), (&app.service, "2")] {
        assert_eq!(fields(&who.get("/v1/calls").await.ok(), "pagination/total"), total);
    }
    assert_eq!(stranger.get(&call.path("")).await.error(), "404 not_found no such call");
    assert_eq!(stranger.post(&call.path("end"), json!({})).await.status, 404);
    assert_eq!(host.post(&call.path("heartbeat"), json!({})).await.status, 403);
    guest.post(&call.path("heartbeat"), json!({})).await.ok();
    assert_eq!(host.post(&call.path("end"), json!({})).await.ok()["status"], "completed");
    assert_eq!(app.stripe.holds(&call).await, ["canceled 3000"], "zero seconds cost nothing");
}

#[tokio::test]
async fn stripes_fee_is_booked_when_it_arrives_late() {
    let app = TestApp::start().await;
    app.sandbox.post("/stripe", json!({ "fee_delay_seconds": 3600 })).await.ok();
    app.example_call().await;
    assert_eq!(app.book("stripe_fees").await, 0);

    app.advance(minutes(180)).await;

    assert_eq!(app.book("stripe_fees").await, -299);
}
