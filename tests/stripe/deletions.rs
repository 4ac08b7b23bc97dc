//! Customers and connected accounts that are deleted or rejected at Stripe.

use crate::harness::*;

const BANK: &str = "/v1/payments/bank-account";

async fn add_bank(host: &TestHost) -> Answer {
    host.client.post(BANK, json!({ "bank_token": "btok_us_verified" })).await
}

async fn onboard(host: &TestHost) -> Answer {
    let urls = json!({ "refresh_url": "https://example.com/again", "return_url": "https://example.com/done" });
    host.client.post("/v1/payments/connect/onboard", urls).await
}

#[tokio::test]
async fn a_deleted_customer_is_replaced_when_a_card_is_next_saved() {
    let app = TestApp::start().await;
    let first = app.call().await;
    app.delete_at_stripe(&format!("/customers/{}", text(&app.stripe.all("customers").await[0]["id"]))).await;

    app.try_call(json!({ "payment_method_id": first.card })).await.expect(400);
    app.assert_example(&app.example_call().await).await;

    assert_eq!(first.outcome().await, "completed payment_failed 10 0");
    app.call().await;
    assert_eq!(app.stripe.all("customers").await.len(), 1);
}

#[tokio::test]
async fn a_deleted_account_is_not_paid_and_its_earnings_wait_for_a_new_one() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    let deleted = host.connected_account().await;
    app.delete_at_stripe(&format!("/accounts/{deleted}")).await;

    app.advance(days(3)).await;

    assert_eq!((host.payouts().await.len(), host.balance().await), (0, "186.00".into()));
    host.request("10.00").await.expect(403);
    assert_eq!(fields(&host.client.get(BANK).await.ok(), "payout_enabled disabled_reason"), "false account_deleted");
    add_bank(&host).await.expect(201);
    assert_ne!(host.connected_account().await, deleted);
    app.advance(days(3)).await;
    assert_eq!(host.payouts().await, ["186.00 paid"]);
}

#[tokio::test]
async fn a_deletion_that_nobody_has_heard_of_is_noticed_by_whatever_needs_the_account() {
    let app = TestApp::start().await;
    let hosts = [app.rich_host("ann").await, app.rich_host("bo").await, app.rich_host("cy").await];
    for host in &hosts {
        app.delete_at_stripe(&format!("/accounts/{}", host.connected_account().await)).await;
    }

    hosts[0].request("10.00").await.expect(409);
    hosts[0].request("10.00").await.expect(403);
    add_bank(&hosts[1]).await.expect(201);
    onboard(&hosts[2]).await.expect(201);

    assert_eq!((hosts[0].balance().await, app.stripe.all("accounts").await.len()), ("186.00".into(), 2));
}

#[tokio::test]
async fn a_payout_that_was_on_its_way_to_a_deleted_account_is_a_finding() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    let payout = text(&host.request("186.00").await.expect(201)["id"]);
    app.settle().await;
    app.delete_at_stripe(&format!("/accounts/{}", host.connected_account().await)).await;

    app.advance(days(6)).await;

    let findings = app.findings().await;
    assert!(findings.len() == 1 && findings[0].contains(&payout), "{findings:?}");
    assert_eq!(host.balance().await, "0.00");
}

#[tokio::test]
async fn an_account_that_stripe_shows_again_is_paid_again() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    let path = format!("/accounts/{}", host.connected_account().await);
    app.refuse(&path, json!({ "status": 403, "code": "account_invalid", "method": "GET", "times": 1 })).await;
    host.request("10.00").await.expect(409);

    app.reconcile().await;

    host.request("10.00").await.expect(201);
}

#[tokio::test]
async fn a_rejected_account_is_replaced_only_by_an_admin() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    let path = format!("/accounts/{}", host.connected_account().await);
    app.stripe.form(&format!("{path}/reject"), &[("reason", "fraud")]).await.ok();
    app.settle().await;
    assert_eq!(fields(&host.client.get(BANK).await.ok(), "payout_enabled disabled_reason"), "false rejected.fraud");
    app.delete_at_stripe(&path).await;

    add_bank(&host).await.expect(403);
    onboard(&host).await.expect(403);

    assert_eq!(app.stripe.all("accounts").await.len(), 0);
    app.relink(&host).await;
    host.request("10.00").await.expect(201);
}
