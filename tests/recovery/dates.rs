//! What is booked again after a restore is dated when it first happened.

use crate::harness::*;

const MONTHS: [&str; 2] = ["end_date=2030-01-31", "start_date=2030-02-01"];

async fn months(app: &TestApp) -> [std::collections::BTreeMap<String, i64>; 2] {
    app.settle().await;
    [app.summary(MONTHS[0]).await, app.summary(MONTHS[1]).await]
}

#[tokio::test]
async fn a_closed_month_reads_as_before() {
    let mut app = Stage::start().await;
    let (seller, backup) = (app.banked_host("seller").await, app.backup());
    let (refunded, disputed) = (app.purchase("pm_card_visa").await, app.purchase("pm_card_visa").await);
    let call = app.call().await;
    app.advance(minutes(40) - 1).await;
    call.end().await;
    seller.request("30.00").await.expect(201);
    let refund = app.refund_at_stripe(&refunded.intent, 2533).await;
    app.dispute(&disputed.intent, "needs_response").await;
    app.advance(days(3)).await;
    app.jump(days(25)).await;
    app.fail_refund(&refund).await;
    app.dispute(&disputed.intent, "won").await;
    app.advance(days(1)).await;
    let before = months(&app).await;
    assert_eq!((before[0]["gross"], before[0]["refunds"], before[1]["refunds"]), (32000, 2533, -2533));

    app.go_back(&backup).await;
    app.resume().await;
    app.reconcile().await;

    assert_eq!(months(&app).await, before);
}

#[tokio::test]
async fn what_arrives_late_without_a_loss_never_changes_a_past_month() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    app.webhooks("drop").await;
    app.jump(days(24)).await;
    app.settle().await;
    let january = app.summary(MONTHS[0]).await;
    app.refund_at_stripe(&purchase.intent, 2500).await;

    app.jump(days(2)).await;
    app.reconcile().await;

    let [first, second] = months(&app).await;
    assert_eq!((first, second["refunds"]), (january, 2500));
}

#[tokio::test]
async fn a_capture_in_the_dashboard_keeps_its_invoice_and_a_release_its_time() {
    let mut app = Stage::start().await;
    let (call, backup) = (app.call().await, app.backup());
    app.advance(minutes(9) + 30).await;
    let hold = text(&app.stripe.intents_of(&call).await[0]["id"]);
    app.stripe.form(&format!("/payment_intents/{hold}/capture"), &[]).await.ok();
    let released_at = fields(&call.end().await, "windows/1/settled_at");
    app.settle().await;
    let papers = "SELECT id || ' ' || number FROM invoices";
    let before = app.texts(papers).await;

    app.go_back(&backup).await;
    app.resume().await;

    assert_eq!((before.len(), app.texts(papers).await), (1, before));
    assert_eq!(call.show("windows/1/settled_at").await, released_at);
}

#[tokio::test]
async fn a_call_that_timed_out_within_a_minute_keeps_that_second() {
    let mut app = Stage::start().await;
    let (call, backup) = (app.call_with(json!({ "heartbeat_timeout_seconds": 300 })).await, app.backup());
    app.advance(minutes(4) + 15).await;
    call.act("heartbeat").await.ok();
    app.advance(minutes(6)).await;

    app.go_back(&backup).await;
    app.resume().await;

    assert_eq!(call.show("end_reason elapsed_seconds total_charged").await, "heartbeat_timeout 255 15.00");
}
