//! Refunds of an amount, from a payment or from a whole call.

use crate::harness::*;

async fn at_stripe(app: &TestApp) -> Vec<String> {
    app.settle().await;
    let mut amounts = rows(&app.stripe.all("refunds").await.into(), "amount");
    amounts.sort();
    amounts
}

#[tokio::test]
async fn a_call_is_refunded_from_its_newest_window_back_and_a_disputed_one_is_skipped() {
    let app = TestApp::start().await;
    let call = app.example_call().await;
    let refund =
        async |amount: Value| app.admin.post("/v1/refunds", json!({ "call_id": call.id, "amount": amount })).await;

    assert_eq!(
        rows(&refund("20.00".into()).await.expect(201)["data"], "amount status"),
        ["12.00 succeeded", "8.00 succeeded"]
    );
    assert_eq!(
        (call.show("total_refunded").await, app.host("host").await.balance().await),
        ("20.00".into(), "48.36".into())
    );
    assert_eq!(app.mail().await[1..], ["guest@example.com Your refund of 20.00 USD"]);
    app.dispute(&text(&app.stripe.intents_of(&call).await[1]["id"]), "needs_response").await;

    assert_eq!(
        refund("30.01".into()).await.error(),
        "400 validation_error amount: is more than the 30.00 USD that is left to refund"
    );
    assert_eq!(rows(&refund(Value::Null).await.expect(201)["data"], "amount"), ["30.00"]);
    assert_eq!(refund(Value::Null).await.error(), "409 conflict nothing is left to refund");
    assert_eq!(at_stripe(&app).await, ["1200", "3000", "800"]);
}

#[tokio::test]
async fn bad_requests_name_their_cause_and_move_nothing() {
    let app = TestApp::start().await;
    let (live, paid, unpaid) =
        (app.call().await, app.purchase("pm_card_visa").await, app.open_purchase(&app.anonymous).await);
    for (body, expected) in [
        (json!({ "call_id": live.id }), "409 conflict the call is live"),
        (json!({ "payment_id": unpaid.id }), "409 conflict the payment is not completed"),
        (json!({ "payment_id": live.id }), "404 not_found no such payment"),
        (json!({ "payment_id": paid.id, "call_id": live.id }), "400 validation_error payment_id: give either"),
        (json!({ "payment_id": paid.id, "amount": 0 }), "400 validation_error amount: must be more than zero"),
        (json!({ "payment_id": paid.id, "amount": "1.005" }), "400 validation_error amount: USD has 2 decimal places"),
    ] {
        let refusal = app.admin.post("/v1/refunds", body).await.error();
        assert!(refusal.starts_with(expected), "{refusal}");
    }
    assert_eq!(at_stripe(&app).await, [""; 0]);
}

#[tokio::test]
async fn one_under_way_counts_as_gone_and_its_repeat_joins_it() {
    let app = Setup::new().impatient().start().await;
    let purchase = app.purchase("pm_card_visa").await;
    app.fault("/refunds", "error_before", 1000).await;
    let refund = async |amount: u32| {
        app.admin.post("/v1/refunds", json!({ "payment_id": purchase.intent, "amount": amount })).await
    };

    assert_eq!([refund(60).await.status, refund(60).await.status, refund(41).await.status], [503, 503, 400]);
    app.fault("/refunds", "error_before", 0).await;
    app.advance(minutes(10)).await;

    assert_eq!(refund(60).await.status, 201);
    assert_eq!((at_stripe(&app).await, app.shares().await), (vec!["6000".into()], [3720, 28, 252]));
}

#[tokio::test]
async fn a_repeat_after_a_restore_refunds_nothing_more() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    let (backup, body) = (app.backup(), json!({ "payment_id": purchase.id, "amount": 10 }));
    app.fault("/refunds", "lost_response", 1).await;
    let first = app.admin.keyed("once").post("/v1/refunds", body.clone()).await.expect(201);

    app.restore(&backup).await;
    app.settle().await;

    assert_eq!(app.admin.keyed("once").post("/v1/refunds", body).await.expect(201), first);
    assert_eq!(at_stripe(&app).await, ["1000"]);
}

#[tokio::test]
async fn telling_of_refunds_holds_none_of_them_while_a_booking_is_under_way() {
    let app = TestApp::start().await;
    let call = app.example_call().await;
    app.admin.post("/v1/refunds", json!({ "call_id": call.id, "amount": 1 })).await;
    app.settle().await;
    let again = "UPDATE reversals SET is_untold = true;
        UPDATE jobs SET state = 'scheduled', finished_at = NULL, run_at = billing_now() + '1 min'
        WHERE id = (SELECT max(id) FROM jobs WHERE kind = 'tell_of_refunds')";
    app.execute(again).await.unwrap();
    let mut booking = app.db.begin().await.unwrap();
    sqlx::raw_sql("SELECT FROM payments FOR NO KEY UPDATE").execute(&mut *booking).await.unwrap();
    let untold = async || app.number("SELECT count(*) FROM reversals WHERE is_untold").await;

    app.jump(60).await;

    let waits = async || app.lock_waits().await > 0;
    eventually("it waits or is done", async || waits().await || untold().await == 0).await;
    sqlx::raw_sql("SELECT FROM reversals FOR UPDATE NOWAIT").execute(&mut *booking).await.unwrap();
    assert_eq!(untold().await, 1);
    booking.commit().await.unwrap();
    app.settle().await;
    assert_eq!(untold().await, 0);
}

#[tokio::test]
async fn a_part_that_fails_is_a_finding_until_it_is_refunded_again_whatever_else_was() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    let refund = async |amount: u32| {
        app.admin.post("/v1/refunds", json!({ "payment_id": purchase.id, "amount": amount })).await.expect(201);
    };
    refund(20).await;
    let first = text(&app.stripe.all("refunds").await[0]["id"]);
    refund(30).await;

    app.fail_refund(&first).await;

    assert!(app.findings().await[0].contains("its payer lacks 20.00 USD"));
    refund(20).await;
    assert_eq!(app.findings().await, Vec::<String>::new());
}
