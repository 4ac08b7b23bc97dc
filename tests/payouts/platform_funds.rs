//! Payouts for which the platform itself has no available funds.

use crate::harness::*;

/// Two hosts with 186.00 each, and a platform that has paid itself everything.
async fn drained() -> (TestApp, [TestHost; 2]) {
    let app = TestApp::start().await;
    let hosts = [app.rich_host("ann").await, app.rich_host("bo").await];
    app.settle().await;
    let all = app.platform_funds().await.to_string();
    app.stripe.form("/payouts", &[("amount", &all), ("currency", "usd")]).await.ok();
    app.reconcile().await;
    (app, hosts)
}

#[tokio::test]
async fn payouts_wait_quietly_and_leave_oldest_first() {
    let (app, [ann, bo]) = drained().await;
    let mail = app.mail().await;
    ann.request("150.00").await.expect(201);
    bo.request("100.00").await.expect(201);
    let findings = app.findings().await;
    assert!(findings.len() == 1 && findings[0].contains("250.00 USD"), "{findings:?}");

    app.transact("topup", 12_000).await;
    app.advance(minutes(120)).await;
    assert_eq!(app.transfers().await.len(), 0, "the younger one would fit, and waits its turn");
    app.transact("topup", 13_000).await;
    app.advance(days(3)).await;

    assert_eq!(app.transfers().await, ["15000 0", "10000 0"]);
    assert_eq!([ann.payouts().await, bo.payouts().await], [["150.00 paid"], ["100.00 paid"]]);
    assert_eq!((app.findings().await.len(), app.mail().await), (0, mail));
}

#[tokio::test]
async fn the_run_does_not_wait_and_its_payouts_give_up_after_seven_days() {
    let (app, [ann, _]) = drained().await;

    let run = app.anonymous.bearing(&app.env["CRON_SECRET"]).get("/api/payments/process-payouts").await.ok();

    assert_eq!(fields(&run, "processedCount waitingCount errors"), "0 2 []");
    app.advance(days(7) - 1).await;
    assert_eq!(ann.payouts().await, ["186.00 pending"]);
    app.advance(minutes(60)).await;
    assert_eq!((ann.payouts().await, ann.balance().await), (vec!["186.00 failed".into()], "186.00".into()));
    assert_eq!(app.findings().await, [""; 0]);
}

#[tokio::test]
async fn an_admin_is_refused_at_once_and_can_stop_a_payout_that_waits() {
    let (app, [ann, bo]) = drained().await;

    app.admin
        .post("/api/payments/admin/advance-payout", json!({ "accountId": "ann", "amountCent": 5000 }))
        .await
        .expect(402);
    assert_eq!(
        app.admin.post("/api/payments/admin/do-payout", json!({ "accountId": "ann" })).await.ok()["status"],
        "error"
    );

    let waiting = text(&ann.request("150.00").await.expect(201)["id"]);
    bo.request("100.00").await.expect(201);
    app.transact("topup", 10_000).await;
    app.admin.post(&format!("/v1/admin/payouts/{waiting}/cancel"), json!({})).await.ok();
    app.reconcile().await;
    assert_eq!((ann.balance().await, app.transfers().await), ("186.00".into(), vec!["10000 0".into()]));
}

#[tokio::test]
async fn a_transfer_that_left_under_a_later_key_is_not_sent_again_after_a_restore() {
    let (app, [ann, _]) = drained().await;
    ann.request("150.00").await.expect(201);
    app.settle().await;
    let backup = app.backup();
    app.advance(minutes(150)).await;
    app.transact("topup", 50_000).await;
    app.advance(minutes(60)).await;

    app.restore(&backup).await;
    app.advance(minutes(70)).await;

    assert_eq!((app.transfers().await, ann.balance().await), (vec!["15000 0".into()], "36.00".into()));
}
