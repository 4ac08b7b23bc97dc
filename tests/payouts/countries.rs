//! Stripe makes an account in any country, and refuses only its Transfers.

use crate::harness::*;

const BANK: &str = "/v1/payments/bank-account";

#[tokio::test]
async fn a_country_out_of_reach_is_refused_before_an_account_is_made() {
    let app = TestApp::start().await;
    for (home, country, status) in
        [("US", "AU", 400), ("AU", "US", 400), ("JP", "AU", 400), ("AU", "AU", 201), ("GB", "CA", 201)]
    {
        app.stripe_behaves(json!({ "country": home })).await;
        let host = app.host(&format!("{home}-{country}")).await.client;
        let link = json!({ "refresh_url": "https://a.example", "return_url": "https://a.example", "country": country });
        let bank = json!({ "bank_token": "btok_us_verified", "country": country });

        for answer in [host.post("/v1/payments/connect/onboard", link).await, host.post(BANK, bank).await] {
            let answer = answer.expect(status);
            assert!(status == 201 || answer["error"]["details"]["field"] == "country", "{answer}");
        }
    }
    assert_eq!(rows(&app.stripe.all("accounts").await.into(), "country"), ["AU", "CA"]);
}

#[tokio::test]
async fn runs_pass_an_account_over_once_stripe_has_refused_it_and_until_a_request_gets_through() {
    let app = Setup::new().set("CONNECT_MORE_COUNTRIES", "au, NZ").start().await;
    let host = app.host("host").await;
    host.client.post(BANK, json!({ "bank_token": "btok_us_verified", "country": "AU" })).await.expect(201);
    app.earn(&host, "200.00").await;

    app.advance(days(3)).await;

    assert_eq!((host.payouts().await, host.balance().await), (vec!["186.00 failed".into()], "186.00".into()));
    assert!(app.findings().await[0].starts_with("payouts of host: Stripe allows no Transfer"));

    app.stripe_behaves(json!({ "country": "AU" })).await;
    host.request("6.00").await.expect(201);
    app.advance(days(1)).await;

    assert_eq!((app.transfers().await, app.findings().await), (vec!["600 0".into(), "18000 0".into()], Vec::new()));
}

#[tokio::test]
async fn the_same_refusal_of_an_account_within_reach_stops_no_later_run() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    app.refuse("/transfers", json!({ "status": 400, "code": "transfers_not_allowed", "times": 1 })).await;

    app.advance(days(3)).await;

    assert_eq!((app.transfers().await.len(), host.balance().await), (1, "0.00".into()));
    assert_eq!((host.payouts().await.len(), app.findings().await), (2, Vec::new()));
}
