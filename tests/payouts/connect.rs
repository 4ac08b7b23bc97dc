//! Connected accounts, banks and onboarding.

use crate::harness::*;

const BANK: &str = "/v1/payments/bank-account";
const ROUTE: &str = "/api/payments/payout-route";

async fn onboard(app: &TestApp, host: &TestHost) {
    let urls = json!({ "refresh_url": "https://example.com/again", "return_url": "https://example.com/done" });
    let link = host.client.post("/v1/payments/connect/onboard", urls).await.expect(201);
    let page = app.anonymous.at(&text(&link["onboarding_url"]));
    assert!(page.get("").await.text().contains("accept the terms"));
    assert_eq!(page.form("", &[]).await.header("Location"), "https://example.com/done");
    assert_eq!(page.get("").await.header("Location"), "https://example.com/again", "a link works once");
    app.settle().await;
}

#[tokio::test]
async fn a_host_onboards_adds_a_bank_and_is_paid() {
    let app = TestApp::start().await;
    app.example_call().await;
    let host = app.host("host").await;
    assert_eq!(host.client.get(BANK).await.error(), "404 not_found no such bank account");
    let number = [("bank_account[country]", "US"), ("bank_account[account_number]", "000123456789")];
    let token = json!({ "bank_token": app.stripe.form("/tokens", &number).await.ok()["id"] });

    let bank = host.client.post(BANK, token.clone()).await.expect(201);
    assert_eq!(fields(&bank, "bank_name bank_last_four payout_enabled"), "STRIPE TEST BANK 6789 false");
    assert_eq!(host.request("50.00").await.error(), "403 forbidden payouts are not enabled for this account");
    assert_eq!(
        host.client.post(BANK, token).await.expect(402)["error"]["details"]["stripe_code"],
        "token_already_used"
    );
    onboard(&app, &host).await;
    assert_eq!(host.client.get(BANK).await.ok()["payout_enabled"], true);

    assert_eq!(fields(&host.request("50.00").await.expect(201), "amount currency status"), "50.00 usd pending");
    app.advance(days(1) + 1).await;
    assert_eq!(host.payouts().await, ["50.00 in_transit"]);
    app.advance(days(1)).await;
    assert_eq!(host.payouts().await, ["50.00 paid"]);
    assert_eq!(fields(&host.earnings().await, "total_paid_out pending_balance"), "50.00 16.96");
    assert_eq!(
        rows(&app.stripe.all("accounts").await.into(), "type settings/payouts/schedule/interval"),
        ["custom manual"]
    );
}

#[tokio::test]
async fn racing_routes_and_faults_make_one_connected_account_and_one_bank() {
    let app = TestApp::start().await;
    let host = app.host("host").await;
    app.fault("/accounts", "error_after", 1).await;
    app.fault("/external_accounts", "error_after", 1).await;

    let bank = host.client.post(BANK, json!({ "bank_token": "btok_us_verified" }));
    let (bank, route, ()) = tokio::join!(bank, host.client.post(ROUTE, json!({})), onboard(&app, &host));

    assert_eq!((bank.status, route.status), (201, 200));
    let accounts = app.stripe.all("accounts").await;
    assert_eq!((accounts.len(), accounts[0]["external_accounts"]["data"].as_array().unwrap().len()), (1, 1));
}

#[tokio::test]
async fn whether_payouts_are_enabled_is_stripes_word() {
    let app = TestApp::start().await;
    let (host, banked) = (app.host("host").await, app.banked_host("banked").await);
    assert_eq!(host.client.get(ROUTE).await.ok(), json!({ "payoutRoute": null }));
    let verified = async |who: &TestHost, claim| {
        who.client.post(ROUTE, json!({ "kycVerified": claim })).await.ok()["payoutRoute"]["kycVerified"].take()
    };

    assert_eq!(verified(&host, true).await, false);
    assert_eq!(verified(&banked, false).await, false);
    assert_eq!(banked.request("1.00").await.status, 403);
    assert_eq!(verified(&banked, true).await, true);
    assert_eq!(verified(&banked, true).await, true);

    let changes = app.mail().await.into_iter().filter(|mail| mail == "banked@example.com Your payout settings changed");
    assert_eq!(changes.count(), 2);
}

#[tokio::test]
async fn only_an_admin_links_a_connected_account_and_only_one_without_an_owner() {
    let app = TestApp::start().await;
    let (host, owner) = (app.host("host").await, app.banked_host("owner").await);
    let owned = owner.client.get(ROUTE).await.ok()["payoutRoute"]["stripeConnectAccountId"].take();
    let free = app.stripe.form("/accounts", &[("type", "express")]).await.ok()["id"].take();
    let link = async |who: &Client, id: &Value| {
        who.post(ROUTE, json!({ "accountId": "host", "stripeConnectAccountId": id })).await.status
    };

    assert_eq!([link(&host.client, &owned).await, link(&host.client, &free).await], [403, 403]);
    assert_eq!([link(&app.admin, &owned).await, link(&app.admin, &json!("acct_none")).await], [409, 400]);
    assert_eq!([link(&app.admin, &free).await, link(&host.client, &free).await], [200, 200]);
}

#[tokio::test]
async fn the_newest_bank_wins_over_the_retry_of_an_older_one_and_the_owner_is_told() {
    let app = Stage::start().await;
    let host = app.banked_host("host").await;
    let (older, newer) = (app.bank_token("000123451111").await, app.bank_token("000123452222").await);
    app.fault("/external_accounts", "error_before", 3).await;
    app.hurried(&host.client).post(BANK, older).await.expect(503);
    app.settle().await;

    host.client.post(BANK, newer).await.expect(201);
    app.advance(minutes(1)).await;

    assert_eq!(host.client.get(BANK).await.ok()["bank_last_four"], "2222");
    assert_eq!(app.mail().await, ["host@example.com Your bank account changed"]);
    assert_eq!(rows(&app.events("payout_route.changed").await, "data/bank_last_four"), ["2222"]);
}

#[tokio::test]
async fn a_newer_bank_in_another_currency_is_no_rival() {
    let app = Stage::start().await;
    let host = app.banked_host("host").await;
    app.fault("/external_accounts", "error_before", 3).await;
    app.hurried(&host.client).post(BANK, app.bank_token_in("eur", "000123451111").await).await.expect(503);
    app.settle().await;

    host.client.post(BANK, app.bank_token("000123452222").await).await.expect(201);
    app.advance(minutes(1)).await;

    let banks = app.stripe.all("accounts").await[0]["external_accounts"]["data"].take();
    assert_eq!(
        rows(&banks, "currency last4 default_for_currency"),
        ["eur 1111 true", "usd 2222 true", "usd 6789 false"]
    );
}

#[tokio::test]
async fn the_newest_bank_wins_over_an_older_one_that_reaches_stripe_last() {
    let mut app = Stage::start().await;
    let host = app.banked_host("host").await;
    let (older, newer) = (app.bank_token("000123451111").await, app.bank_token("000123452222").await);
    app.outage().await;
    let delay = Cut::before(&app, "/external_accounts").await;
    app.worker = Some(app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", &delay.url)));

    tokio::join!(host.client.post(BANK, older), async {
        let _on_its_way = delay.reached().await;
        host.client.post(BANK, newer).await.expect(201);
    });

    assert_eq!(host.client.get(BANK).await.ok()["bank_last_four"], "2222");
    app.outage().await;
    app.resume().await;
}

#[tokio::test]
async fn a_bank_that_waits_in_an_outage_goes_to_no_account_that_is_linked_meanwhile() {
    let mut app = Stage::start().await;
    let host = app.banked_host("host").await;
    app.outage().await;
    app.hurried(&host.client).post(BANK, app.bank_token("000123451111").await).await.expect(503);

    app.relink(&host).await;
    app.resume().await;

    assert_eq!(host.client.get(BANK).await.ok()["bank_last_four"], "6789");
}
