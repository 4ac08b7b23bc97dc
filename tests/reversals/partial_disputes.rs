//! A dispute that is won in part ends as lost, and some of its money comes back.

use crate::harness::*;

async fn lose(app: &TestApp, purchase: &TestPurchase, returned: i64) {
    let closed = json!({ "payment_intent": purchase.intent, "status": "lost", "returned": returned });
    app.sandbox.post("/disputes", closed).await.ok();
}

#[tokio::test]
async fn what_comes_back_after_a_refund_is_the_platforms() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    app.refund_at_stripe(&purchase.intent, 3000).await;
    app.dispute(&purchase.intent, "needs_response").await;
    assert_eq!((app.shares().await, app.book("losses").await), ([0, 0, 0], -3000));

    lose(&app, &purchase, 3000).await;

    assert_eq!((app.shares().await, app.book("losses").await), ([0, 0, 0], 0));
}

#[tokio::test]
async fn without_a_refund_it_goes_back_to_the_shares_however_we_hear() {
    for (hears_opening, hears_closing) in [("normal", "duplicate"), ("normal", "drop"), ("drop", "drop")] {
        let app = TestApp::start().await;
        let purchase = app.purchase("pm_card_visa").await;
        app.webhooks(hears_opening).await;
        app.dispute(&purchase.intent, "needs_response").await;
        app.webhooks(hears_closing).await;

        lose(&app, &purchase, 3000).await;
        app.reconcile().await;

        assert_eq!(app.shares().await, [2790, 21, 189]);
        let history = app.host("seller").await.client.get("/v1/payments/history").await.ok();
        assert_eq!(fields(&history, "data/0/type data/0/amount data/0/status"), "dispute -65.10 succeeded");
        assert_eq!(app.findings().await, [""; 0]);
    }
}
