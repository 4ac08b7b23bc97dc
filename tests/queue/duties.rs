//! Cancelling a job abandons no duty: the audit shows it, and reconciliation starts it again.

use crate::harness::*;

/// Cancels the job after a reconciliation has passed over what it is about, so that no list shows that again.
async fn abandon(app: &TestApp, kind: &str) {
    app.advance(minutes(20)).await;
    app.reconcile().await;
    app.cancel_job(kind).await.ok();
    assert_ne!(app.audit(), "0 differences\n");
}

#[tokio::test]
async fn stripes_fee_is_booked() {
    let app = TestApp::start().await;
    app.sandbox.post("/stripe", json!({ "fee_delay_seconds": 3600 })).await.ok();
    app.purchase("pm_card_visa").await;
    abandon(&app, "book_stripe_fee").await;

    app.advance(minutes(60)).await;
    app.reconcile().await;

    assert_eq!(app.book("stripe_fees").await, -320);
}

#[tokio::test]
async fn an_intent_expires_at_its_time() {
    let app = TestApp::start().await;
    app.service.post("/v1/customers", json!({ "externalCustomerId": "c", "email": "c@example.com" })).await.expect(201);
    let terms = json!({ "amount": 10, "currency": "usd", "externalPaymentIntentId": "order" });
    let sale = json!({ "customer": { "externalCustomerId": "c" }, "paymentIntent": terms });
    app.service.post("/v1/payment-intents", sale).await.expect(201);
    abandon(&app, "expire_payment").await;
    let status = async || text(&app.stripe.all("payment_intents").await[0]["status"]);

    app.reconcile().await;
    assert_eq!(status().await, "requires_payment_method");
    app.advance(minutes(100)).await;

    assert_eq!(status().await, "canceled");
}

#[tokio::test]
async fn a_live_call_gets_its_next_hold_on_time() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "window_minutes": 30 })).await;
    abandon(&app, "hold_window").await;

    app.reconcile().await;
    app.advance(minutes(9)).await;

    assert_eq!(app.stripe.holds(&call).await, ["held 9000"; 2]);
}

#[tokio::test]
async fn a_declined_intent_is_cancelled() {
    let app = TestApp::start().await;
    app.fault("/cancel", "error_before", 10_000).await;
    let card = app.save_card(&app.anonymous, "pm_card_chargeCustomerFail").await;
    app.try_call(json!({ "payment_method_id": card })).await.expect(402);
    abandon(&app, "release_stray_hold").await;

    app.fault("/cancel", "error_before", 0).await;
    app.reconcile().await;

    assert_eq!(rows(&app.stripe.all("payment_intents").await.into(), "status"), ["canceled"]);
}

#[tokio::test]
async fn an_invoice_is_issued() {
    let app = Setup::new().no_worker().start().await;
    let _without_documents = app.spawn(&mut app.command(&["worker", "--queues", "billing,payments,messages"]));
    app.reconcile().await;
    app.stripe.confirm(&app.open_purchase(&app.buyer().await).await.secret, "pm_card_visa").await.ok();
    eventually("it is paid", async || app.number("SELECT count(paid_at) FROM payments").await == 1).await;
    app.cancel_job("issue_invoice").await.ok();
    let _worker = app.worker();
    app.settle().await;
    assert_ne!(app.audit(), "0 differences\n");

    app.reconcile().await;

    assert_eq!(rows(&app.events("invoice.ready").await, "data/number"), ["INV-000001"]);
}

#[tokio::test]
async fn a_paused_queue_loses_nothing_and_parked_jobs_are_retried_together() {
    let app = TestApp::start().await;
    let steer = async |path: &str| app.admin.post(&format!("/v1/admin/queues/{path}"), json!({})).await.status;
    assert_eq!(
        [steer("billing/pause").await, steer("mail/pause").await, steer("messages/pause").await],
        [409, 400, 200]
    );
    app.purchase("pm_card_visa").await;
    app.example_call().await;
    assert_eq!(app.mail().await, [""; 0]);
    app.execute("UPDATE jobs SET state = 'failed', finished_at = run_at WHERE kind = 'send_mail'").await.unwrap();
    let retry = async |body| app.admin.post("/v1/admin/jobs/retry", body).await.ok()["count"].take();

    assert_eq!([retry(json!({ "kind": "export" })).await, retry(json!({})).await, retry(json!({})).await], [0, 2, 0]);
    assert_eq!(steer("messages/resume").await, 200);
    assert_eq!(app.mail().await.len(), 2);
}
