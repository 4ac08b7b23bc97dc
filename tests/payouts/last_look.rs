//! Until its Transfer is sent, a payout obeys whoever changes their mind. Only an admin lifts an admin's hold.

use crate::harness::*;

const ROUTE: &str = "/api/payments/payout-route";

async fn verified(who: &Client, claim: bool) -> Value {
    who.post(ROUTE, json!({ "accountId": "host", "kycVerified": claim })).await.ok()["payoutRoute"]["kycVerified"]
        .take()
}

async fn admin_post(app: &TestApp, path: &str) -> Answer {
    app.admin.post(&format!("/v1/admin/{path}"), json!({})).await
}

#[tokio::test]
async fn an_owner_cannot_lift_an_admins_hold() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;

    assert_eq!(verified(&app.admin, false).await, false);
    assert_eq!(verified(&host.client, true).await, false);
    assert_eq!(host.request("186.00").await.status, 403);
    app.relink(&host).await;
    app.advance(days(1)).await;
    assert_eq!(app.transfers().await.len(), 0, "nor does another account or the daily run get past it");

    assert_eq!(verified(&app.admin, true).await, true);
    host.request("186.00").await.expect(201);
}

#[tokio::test]
async fn a_hold_and_a_pause_are_separate_switches_and_a_hold_needs_no_connected_account() {
    let app = TestApp::start().await;
    admin_post(&app, "accounts/host/hold").await.ok();
    let host = app.rich_host("host").await;
    assert_eq!(host.request("1.00").await.status, 403);

    verified(&host.client, false).await;
    admin_post(&app, "accounts/host/unhold").await.ok();
    assert_eq!(
        fields(&host.client.get(ROUTE).await.ok()["payoutRoute"], "kycVerified paused held"),
        "false true false"
    );

    assert_eq!(verified(&app.admin, true).await, true, "an admin's `true` lifts a pause too");
}

#[tokio::test]
async fn a_queued_payout_obeys_a_pause_a_hold_another_account_and_a_cancel() {
    let mut app = Stage::start().await;
    let mut hosts = Vec::new();
    for id in ["paused", "held", "relinked", "canceled", "jobless"] {
        hosts.push(app.rich_host(id).await);
    }
    app.outage().await;
    let mut payouts = Vec::new();
    for host in &hosts {
        let payout = app.hurried(&host.client).post("/v1/payments/payout", json!({ "amount": 186 })).await.expect(201);
        payouts.push(text(&payout["id"]));
    }

    hosts[0].client.post(ROUTE, json!({ "kycVerified": false })).await.ok();
    app.relink(&hosts[2]).await;
    app.cancel_job("send_transfer").await.ok();
    admin_post(&app, "accounts/held/hold").await;
    admin_post(&app, &format!("payouts/{}/cancel", payouts[3])).await;
    app.resume().await;
    app.reconcile().await;

    assert_eq!(app.transfers().await, [""; 0]);
    let reasons =
        ["payouts_paused", "payouts_on_hold", "connected_account_changed", "canceled_by_admin", "canceled_by_admin"];
    for (host, reason) in hosts.iter().zip(reasons) {
        let listed = host.client.get("/v1/payments/payouts").await.ok();
        assert_eq!(rows(&listed["data"], "status failure_code"), [format!("failed {reason}")]);
        assert_eq!(host.balance().await, "186.00");
    }
}

#[tokio::test]
async fn a_transfer_of_unknown_outcome_cannot_be_canceled_and_under_a_hold_is_only_looked_for() {
    let app = Stage::start().await;
    let host = app.rich_host("host").await;
    let made = text(&host.request("86.00").await.expect(201)["id"]);
    app.fault("/transfers", "error_before", 1000).await;
    let unknown = app.hurried(&host.client).post("/v1/payments/payout", json!({ "amount": 100 })).await.expect(201);
    app.settle().await;

    for id in [made, text(&unknown["id"])] {
        assert_eq!(admin_post(&app, &format!("payouts/{id}/cancel")).await.status, 409);
    }
    assert_eq!(app.cancel_job("send_transfer").await.status, 409);
    admin_post(&app, "accounts/host/hold").await.ok();
    app.fault("/transfers", "error_before", 0).await;
    app.advance(minutes(23 * 60)).await;
    assert_eq!(host.balance().await, "0.00", "Stripe may still make it");
    app.advance(minutes(3 * 60)).await;

    assert_eq!((app.transfers().await, host.balance().await), (vec!["8600 0".into()], "100.00".into()));
}
