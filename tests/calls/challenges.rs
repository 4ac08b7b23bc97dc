//! 3-D Secure, for the first window and any later one.

use crate::harness::*;

#[tokio::test]
async fn a_guest_who_passes_every_challenge_pays_for_the_example_and_no_secret_is_kept() {
    let app = TestApp::start().await;
    let call = app.challenged_call(json!({})).await;
    assert_eq!(call.show("status action_required started_at").await, "pending true null");
    assert_eq!(app.host("host").await.client.post(&call.path("authenticate"), json!({})).await.status, 403);
    app.service.keyed("once").post(&call.path("authenticate"), json!({})).await.ok();
    app.advance(45).await;

    for seconds in [minutes(9) + 30, minutes(10), minutes(4)] {
        app.answer_challenge(&call, true).await;
        assert_eq!(call.show("status action_required").await, "active false");
        assert_eq!(call.act("authenticate").await.status, 409);
        app.advance(seconds).await;
    }
    call.end().await;

    app.assert_example(&call).await;
    assert_eq!(rows(&app.events("call.action_required").await, "data/window_number"), ["1", "2", "3"]);
    assert_eq!(app.events("call.hold_failed").await, json!([]));
    let dump = app.dump();
    assert!(!dump.contains("_secret_") && !dump.contains(&hex::encode("_secret_")));
}

#[tokio::test]
async fn a_first_challenge_that_is_failed_or_ignored_starts_nothing() {
    let app = TestApp::start().await;
    let (failed, ignored, ended) = (
        app.challenged_call(json!({})).await,
        app.challenged_call(json!({})).await,
        app.challenged_call(json!({})).await,
    );

    app.answer_challenge(&failed, false).await;
    ended.end().await;
    app.advance(minutes(5) - 1).await;
    assert_eq!(ignored.show("status action_required").await, "pending true");
    app.advance(1).await;

    for (call, status) in [(&failed, "failed"), (&ignored, "missed"), (&ended, "completed")] {
        assert_eq!(
            call.show("status started_at total_charged action_required").await,
            format!("{status} null 0.00 false")
        );
        assert_eq!(app.stripe.holds(call).await, ["canceled 3000"]);
    }
    assert_eq!((app.events("call.started").await, app.mail().await), (json!([]), Vec::new()));
}

#[tokio::test]
async fn a_later_challenge_that_is_failed_or_ignored_ends_the_call_at_the_boundary() {
    let app = TestApp::start().await;
    let (failed, ignored) = (app.challenged_call(json!({})).await, app.challenged_call(json!({})).await);
    for call in [&failed, &ignored] {
        app.answer_challenge(call, true).await;
    }
    app.advance(minutes(9) + 5).await;

    app.answer_challenge(&failed, false).await;
    app.advance(minutes(2)).await;

    for call in [&failed, &ignored] {
        assert_eq!(call.show("ended_at total_charged").await, "2030-01-07T09:10:00Z 30.00");
        assert_eq!(call.outcome().await, "completed payment_failed 10 0");
        assert_eq!(app.stripe.holds(call).await, ["captured 3000 of 3000", "canceled 3000"]);
    }
    assert_eq!(rows(&app.events("call.hold_failed").await, "data/call_id"), [failed.id]);
}

#[tokio::test]
async fn a_pass_in_the_last_second_counts_though_no_webhook_tells_of_it() {
    let app = TestApp::start().await;
    let call = app.challenged_call(json!({})).await;
    app.answer_challenge(&call, true).await;
    app.webhooks("drop").await;
    app.advance(minutes(10) - 1).await;

    app.answer_challenge(&call, true).await;
    app.advance(61).await;

    assert_eq!(fields(&call.end().await, "end_reason total_charged"), "hangup 33.00");
}

#[tokio::test]
async fn a_challenge_that_still_waits_after_an_outage_was_no_hold_at_its_boundary() {
    let mut stage = Stage::start().await;
    let call = stage.challenged_call(json!({})).await;
    stage.answer_challenge(&call, true).await;
    stage.advance(minutes(9)).await;
    stage.outage().await;
    stage.jump(minutes(20)).await;
    assert_eq!(call.act("authenticate").await.status, 409);

    stage.resume().await;

    assert_eq!(call.outcome().await, "completed payment_failed 10 0");
}

#[tokio::test]
async fn another_card_replaces_a_challenge_and_any_call_can_meet_one_later() {
    let app = TestApp::start().await;
    let (call, guest) = (app.call().await, app.signed_in("guest", "guest").await);
    let strict = app.save_card(&guest, "pm_card_authenticationRequired").await;
    assert_eq!(app.try_call(json!({ "payment_method_id": strict })).await.status, 402);
    let swap =
        async |card: &str| guest.post(&call.path("payment-method"), json!({ "payment_method_id": card })).await.ok();
    swap(&strict).await;
    app.advance(minutes(9)).await;
    assert_eq!(call.show("action_required").await, "true");
    assert_eq!(rows(&app.events("call.hold_failed").await, "data/decline_code"), ["authentication_required"]);

    assert_eq!(fields(&swap(&call.card).await, "action_required windows/1/status"), "false held");

    app.settle().await;
    assert_eq!(app.stripe.holds(&call).await, ["held 3000", "canceled 3000", "held 3000"]);
}
