//! Calls whose card stops working.

use crate::harness::*;

#[tokio::test]
async fn a_declined_first_hold_is_a_402_and_no_call() {
    let app = TestApp::start().await;
    for (test_card, reason) in [
        ("pm_card_chargeCustomerFail", "generic_decline"),
        ("pm_card_authenticationRequired", "authentication_required"),
    ] {
        let card = app.save_card(&app.anonymous, test_card).await;

        let refusal = app.try_call(json!({ "payment_method_id": card })).await.expect(402);

        assert_eq!(fields(&refusal, "error/code error/details/decline_code"), format!("stripe_error {reason}"));
        let call = app.call_from(&json!({ "id": refusal["error"]["details"]["call_id"] }));
        app.settle().await;
        assert_eq!(call.outcome().await, "failed payment_failed 0 0");
        assert_eq!(app.stripe.holds(&call).await, ["canceled 3000"]);
    }
}

#[tokio::test]
async fn a_card_that_keeps_declining_is_tried_three_times_and_ends_the_call_at_the_boundary() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.decline(&call.card, true).await;

    app.advance(minutes(10) - 1).await;
    assert_eq!(call.show("status windows/1/status windows/1/decline_code").await, "active declined generic_decline");
    app.advance(minutes(5)).await;

    assert_eq!(call.outcome().await, "completed payment_failed 10 0");
    assert_eq!(call.show("ended_at").await, "2030-01-07T09:10:00Z");
    assert_eq!(rows(&app.stripe.all("charges").await.into(), "status"), ["succeeded", "failed", "failed", "failed"]);
    assert_eq!(app.stripe.holds(&call).await, ["captured 3000 of 3000", "canceled 3000"]);
    assert_eq!(
        rows(&app.events("call.hold_failed").await, "data/window_number data/decline_code"),
        ["2 generic_decline"]
    );
}

#[tokio::test]
async fn a_card_that_recovers_before_the_boundary_keeps_the_call_going() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.decline(&call.card, true).await;
    app.advance(minutes(9) + 30).await;
    app.decline(&call.card, false).await;

    app.advance(minutes(14)).await;
    call.end().await;

    app.assert_example(&call).await;
}

#[tokio::test]
async fn a_new_card_is_tried_at_once() {
    let app = TestApp::start().await;
    let guest = app.signed_in("guest", "guest").await;
    let (own, anonymous) = (app.call().await, app.call().await);
    app.decline(&own.card, true).await;
    app.decline(&anonymous.card, true).await;
    app.advance(minutes(9) + 50).await;

    for (call, who, owner) in [(&own, &guest, &guest), (&anonymous, &app.service, &app.anonymous)] {
        let card = json!({ "payment_method_id": app.save_card(owner, "pm_card_mastercard").await });
        let changed = who.post(&call.path("payment-method"), card).await.ok();
        assert_eq!(fields(&changed, "windows/1/status paid_until"), "held 2030-01-07T09:20:00Z");
    }
    app.advance(minutes(13) + 40).await;
    own.end().await;
    anonymous.end().await;

    app.assert_example(&own).await;
    assert_eq!(app.stripe.holds(&anonymous).await, [EXAMPLE[0], "canceled 3000", EXAMPLE[1], EXAMPLE[2]]);
}

#[tokio::test]
async fn minutes_that_the_card_refuses_after_an_outage_are_unbilled_and_not_earned() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.decline(&call.card, true).await;

    app.jump(minutes(23) + 30).await;
    app.settle().await;

    assert_eq!(call.outcome().await, "completed payment_failed 10 14");
    assert_eq!(app.book("earnings").await, 2790);
}

#[tokio::test]
async fn a_card_that_is_removed_during_a_call_counts_as_declined() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.stripe.form(&format!("/payment_methods/{}/detach", call.card), &[]).await.ok();

    app.advance(minutes(15)).await;

    assert_eq!(call.outcome().await, "completed payment_failed 10 0");
}

#[tokio::test]
async fn retries_share_a_time_that_does_not_divide_evenly() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.decline(&call.card, true).await;
    app.jump(minutes(9) + 1).await;

    app.advance(minutes(2)).await;

    let declines = app.stripe.all("charges").await.into_iter().filter(|charge| charge["status"] == "failed").count();
    assert_eq!((declines, call.outcome().await), (3, "completed payment_failed 10 0".into()));
}
