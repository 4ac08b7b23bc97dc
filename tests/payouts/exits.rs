//! Payouts that somebody stopped at Stripe, or that Holdfast lost sight of.

use crate::harness::*;

/// Of 186.00, whose money is on the connected account because Stripe keeps failing to send it on.
async fn transferred(app: &TestApp) -> (TestHost, String) {
    let host = app.rich_host("host").await;
    app.fault("/payouts", "error_before", 1000).await;
    host.request("186.00").await.expect(201);
    app.settle().await;
    (host, format!("/transfers/{}/reversals", text(&app.stripe.all("transfers").await[0]["id"])))
}

#[tokio::test]
async fn a_transfer_that_is_reversed_in_the_dashboard_is_booked_back_and_held() {
    for webhooks in ["normal", "drop"] {
        let app = TestApp::start().await;
        let (host, reversals) = transferred(&app).await;
        app.webhooks(webhooks).await;

        app.stripe.form(&reversals, &[]).await.ok();
        app.fault("/payouts", "error_before", 0).await;
        app.advance(days(3)).await;

        assert_eq!((host.payouts().await, host.balance().await), (vec!["186.00 failed".into()], "186.00".into()));
        assert_eq!((app.transfers().await, app.findings().await), (vec!["18600 18600".into()], Vec::new()));
        app.admin.post("/v1/admin/accounts/host/unhold", json!({})).await.ok();
        app.advance(days(1)).await;
        assert_eq!(host.balance().await, "0.00");
    }
}

#[tokio::test]
async fn the_rest_of_one_that_is_reversed_in_part_arrives_and_a_restore_keeps_that() {
    let mut app = Stage::start().await;
    let backup = app.backup();
    let (host, reversals) = transferred(&app).await;

    app.stripe.form(&reversals, &[("amount", "3333")]).await.ok();
    app.fault("/payouts", "error_before", 0).await;
    app.advance(days(4)).await;

    let shown = async || {
        let payouts = host.client.get("/v1/payments/payouts").await.ok();
        (rows(&payouts["data"], "amount reversed_amount status"), host.balance().await)
    };
    let expected = (vec!["186.00 33.33 paid".to_owned()], "33.33".to_owned());
    assert_eq!(shown().await, expected);
    assert_eq!(rows(&app.stripe_of(&host).await.get("/payouts").await.ok()["data"], "amount"), ["15267"]);
    app.go_back(&backup).await;
    app.resume().await;
    app.resume_money().await;
    app.advance(days(2)).await;
    assert_eq!(shown().await, expected);
}

/// Its account is deleted while its bank payout is on the way. Returns where an admin resolves it.
async fn stranded(app: &TestApp) -> (TestHost, String) {
    let host = app.rich_host("host").await;
    let resolve = format!("/v1/admin/payouts/{}/resolve", text(&host.request("186.00").await.expect(201)["id"]));
    app.settle().await;
    assert_eq!(app.admin.post(&resolve, outcome("failed")).await.status, 409, "it can still be followed");
    app.delete_at_stripe(&format!("/accounts/{}", host.connected_account().await)).await;
    app.advance(days(5)).await;
    assert!(app.findings().await.iter().any(|finding| finding.contains("resolve it on the payout's page")));
    (host, resolve)
}

fn outcome(outcome: &str) -> Value {
    json!({ "outcome": outcome, "reason": "The bank said so" })
}

#[tokio::test]
async fn a_stranded_payout_that_arrived_is_resolved_and_its_payee_can_be_erased() {
    let app = TestApp::start().await;
    let (host, resolve) = stranded(&app).await;
    assert_eq!(app.service.post("/v1/accounts/host/erase", json!({})).await.status, 409);

    for _ in 0..2 {
        assert_eq!(fields(&app.admin.post(&resolve, outcome("paid")).await.ok(), "status"), "paid");
    }

    assert_eq!(app.admin.post(&resolve, outcome("failed")).await.status, 409);
    assert_eq!((host.balance().await, app.findings().await), ("0.00".into(), Vec::new()));
    app.service.post("/v1/accounts/host/erase", json!({})).await.ok();
}

#[tokio::test]
async fn one_that_did_not_is_restored_once_at_the_platforms_expense() {
    let app = TestApp::start().await;
    let (host, resolve) = stranded(&app).await;

    for _ in 0..2 {
        app.admin.post(&resolve, outcome("failed")).await.ok();
    }
    app.reconcile().await;

    assert_eq!((host.payouts().await, host.balance().await), (vec!["186.00 failed".into()], "186.00".into()));
    assert_eq!((app.summary("").await["adjustments"], app.summary_gaps("").await), (18600, [0, 0]));
    app.banked_host("host").await;
    app.advance(days(4)).await;
    assert_eq!((app.transfers().await, host.balance().await), (vec!["18600 0".into(); 2], "0.00".into()));
}

#[tokio::test]
async fn a_restore_keeps_the_hold_of_a_reversal_though_the_rest_failed() {
    let mut app = Stage::start().await;
    let backup = app.backup();
    let (host, reversals) = transferred(&app).await;
    app.stripe.form(&reversals, &[("amount", "3333")]).await.ok();
    app.fault("/payouts", "error_before", 0).await;
    app.advance(minutes(10)).await;
    app.fail_payout(&host).await;

    app.go_back(&backup).await;
    app.resume().await;
    assert_eq!((app.transfers().await, host.balance().await), (vec!["18600 18600".into()], "186.00".into()));
    assert_eq!(app.number("SELECT held::int FROM connected_accounts").await, 1);
}

#[tokio::test]
async fn a_bank_payout_that_overtakes_its_reversal_and_spends_another_payouts_money_is_a_finding() {
    let app = Setup::new().no_worker().start().await;
    let cut = Cut::before(&app, "/payouts").await;
    let _worker = app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", &cut.url));
    let host = app.rich_host("host").await;
    host.request("20.00").await.expect(201);
    let on_its_way = cut.reached().await;
    let (transfer, account) = (text(&app.stripe.all("transfers").await[0]["id"]), host.connected_account().await);
    app.stripe.form(&format!("/transfers/{transfer}/reversals"), &[]).await.ok();
    eventually("the reversal is booked", async || host.payouts().await == ["20.00 failed"]).await;
    app.stripe.form("/transfers", &[("amount", "5000"), ("currency", "usd"), ("destination", &account)]).await.ok();

    drop(on_its_way);
    app.settle().await;
    app.reconcile().await;

    let (sent, findings) = (app.stripe_of(&host).await.get("/payouts").await.ok(), app.findings().await);
    assert!(findings.iter().any(|found| found.starts_with(&fields(&sent, "data/0/id"))), "{findings:?}");
    let mut app = app;
    app.expects_damage = true;
}
