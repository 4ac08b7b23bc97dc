//! The service says when a call really ended.

use crate::harness::*;

async fn end_at(who: &Client, call: &TestCall, time: &str) -> Answer {
    who.post(&call.path("end"), json!({ "ended_at": format!("2030-01-07T{time}Z") })).await
}

async fn refunds(app: &TestApp) -> Vec<i64> {
    app.settle().await;
    let mut amounts: Vec<i64> =
        app.stripe.all("refunds").await.iter().map(|it| it["amount"].as_i64().unwrap()).collect();
    amounts.sort_unstable();
    amounts
}

#[tokio::test]
async fn what_was_captured_beyond_the_true_end_is_refunded_once() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.advance(minutes(60)).await;
    app.fault("/refunds", "lost_response", 1).await;

    let ended = end_at(&app.service, &call, "09:05:00").await.ok();

    assert_eq!(fields(&ended, "status total_charged total_refunded"), "completed 180.00 165.00");
    assert_eq!(fields(&ended, "ended_at unbilled_minutes"), "2030-01-07T09:05:00Z 0");
    assert_eq!(end_at(&app.service, &call, "09:05:00").await.ok(), ended);
    assert_eq!(refunds(&app).await, [1500, 3000, 3000, 3000, 3000, 3000]);
    assert_eq!(app.stripe.holds(&call).await[6], "canceled 3000");
    assert_eq!(app.host("host").await.balance().await, "13.95");
}

#[tokio::test]
async fn what_has_gone_back_already_is_not_refunded_again_even_if_we_had_not_heard() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_minutes": 30 })).await;
    app.advance(minutes(45)).await;
    let intents = rows(&app.stripe.intents_of(&call).await.into(), "id");
    app.webhooks("drop").await;
    app.refund_at_stripe(&intents[0], 1000).await;
    app.refund_at_stripe(&intents[1], 3000).await;
    app.dispute(&intents[2], "needs_response").await;

    assert_eq!(fields(&end_at(&app.service, &call, "09:05:00").await.ok(), "total_refunded"), "45.00");
    assert_eq!(refunds(&app).await, [500, 1000, 3000]);
    app.webhooks("normal").await;
    app.dispute(&intents[2], "won").await;

    assert_eq!(call.show("total_charged total_refunded").await, "90.00 75.00");
}

#[tokio::test]
async fn only_the_service_corrects_an_end_and_only_within_its_bounds() {
    let app = TestApp::start().await;
    let (live, hung_up) = (app.call().await, app.call().await);
    let forgotten = app.call_with(json!({ "max_minutes": 5 })).await;
    app.advance(minutes(8)).await;
    hung_up.end().await;

    for party in ["guest", "host"] {
        assert_eq!(end_at(&app.signed_in(party, party).await, &live, "09:01:00").await.status, 403);
    }
    for time in ["08:59:59", "09:08:01", "9:01"] {
        assert!(end_at(&app.service, &live, time).await.error().starts_with("400 validation_error ended_at: must be"));
    }
    assert_eq!(live.show("status").await, "active");
    assert_eq!(end_at(&app.service, &hung_up, "09:01:00").await.status, 409);
    assert_eq!(fields(&end_at(&app.service, &forgotten, "09:07:00").await.ok(), "total_charged"), "15.00");
    assert_eq!(
        fields(&end_at(&app.service, &live, "09:01:01").await.ok(), "total_charged total_refunded"),
        "6.00 0.00"
    );
    app.advance(days(1)).await;
    assert_eq!(end_at(&app.service, &forgotten, "09:01:00").await.status, 409);
    assert_eq!(refunds(&app).await, [0; 0]);
}

#[tokio::test]
async fn a_minute_that_an_admin_gave_back_earlier_counts_towards_the_refund() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_minutes": 4 })).await;
    app.advance(minutes(5)).await;
    call.end().await;
    app.admin.post("/v1/refunds", json!({ "call_id": call.id, "amount": "3.00" })).await.expect(201);

    end_at(&app.service, &call, "09:01:00").await.ok();

    assert_eq!(call.show("total_charged total_refunded").await, "12.00 9.00");
}
