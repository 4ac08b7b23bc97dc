//! Money that comes back from a bank belongs to the payout that failed.

use crate::harness::*;

async fn mend_bank(host: &TestHost) {
    host.client.post("/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" })).await.expect(201);
}

#[tokio::test]
async fn a_payout_is_followed_on_the_connected_account_that_it_went_to() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    host.request("186.00").await.expect(201);
    app.advance(days(3)).await;
    let sent = fields(&app.stripe_of(&host).await.get("/payouts").await.ok(), "data/0/id");
    app.relink(&host).await;
    app.webhooks("drop").await;

    app.sandbox.post(&format!("/payouts/{sent}/fail"), json!({})).await.ok();
    app.reconcile().await;

    assert_eq!((app.transfers().await, host.balance().await), (vec!["18600 18600".into()], "186.00".into()));
}

#[tokio::test]
async fn no_other_payout_spends_the_money_of_one_that_failed_unheard() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    host.request("100.00").await.expect(201);
    app.settle().await;
    app.webhooks("drop").await;
    app.fail_payout(&host).await;
    mend_bank(&host).await;
    app.sandbox.post("/stripe", json!({ "funds_delay_seconds": days(1) })).await.ok();

    host.request("80.00").await.expect(201);
    app.settle().await;
    app.reconcile().await;

    assert_eq!(
        (app.transfers().await, host.balance().await),
        (vec!["10000 10000".into(), "8000 0".into()], "106.00".into())
    );
    app.service.put("/v1/accounts/host", json!({ "minimum_payout": 1000 })).await.ok();
    app.advance(days(4)).await;
    assert_eq!(host.payouts().await, ["80.00 paid", "100.00 failed"]);
}

#[tokio::test]
async fn a_reversal_waits_for_funds_that_are_only_pending() {
    let app = TestApp::start().await;
    let host = app.banked_host("host").await;
    app.earn(&host, "100.00").await;
    host.request("10.00").await.expect(201);
    app.settle().await;
    app.sandbox.post("/stripe", json!({ "funds_delay_seconds": days(1) })).await.ok();
    host.request("80.00").await.expect(201);
    app.settle().await;

    // This disables the bank, so the second payout is refused while its funds are still pending.
    app.fail_payout(&host).await;
    app.advance(minutes(25 * 60)).await;

    assert_eq!(
        (app.transfers().await, host.balance().await),
        (vec!["1000 1000".into(), "8000 8000".into()], "93.00".into())
    );
}
