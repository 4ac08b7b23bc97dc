//! What a new connected account asks Stripe for, and what Stripe asks of its owner.

use crate::harness::*;

const BANK: &str = "/v1/payments/bank-account";

#[tokio::test]
async fn an_account_requests_both_capabilities_unless_the_setting_says_otherwise() {
    for (setting, expected) in
        [("", json!({ "card_payments": "active", "transfers": "active" })), ("false", json!({ "transfers": "active" }))]
    {
        let app = Setup::new().set("CONNECT_CARD_PAYMENTS", setting).start().await;
        app.stripe_behaves(json!({ "approves_transfers_alone": setting == "false" })).await;

        app.banked_host("host").await;

        assert_eq!(app.stripe.all("accounts").await[0]["capabilities"], expected);
    }
}

#[tokio::test]
async fn an_account_is_made_in_the_country_and_from_the_token_that_are_given() {
    let app = TestApp::start().await;
    let host = app.host("host").await;
    let token = app.stripe.form("/tokens", &[("account[tos_shown_and_accepted]", "true")]).await.ok()["id"].take();
    let onboard = async |country: &str, token: &Value| {
        let body = json!({ "refresh_url": "https://a.example", "return_url": "https://a.example", "country": country, "account_token": token });
        host.client.post("/v1/payments/connect/onboard", body).await
    };

    for (country, token, field) in
        [("France", &token, "country"), ("AQ", &token, "country"), ("fr", &json!("ct_no"), "account_token")]
    {
        assert_eq!(fields(&onboard(country, token).await.expect(400), "error/details/field"), field);
    }
    onboard("fr", &token).await.expect(201);

    assert_eq!(rows(&app.stripe.all("accounts").await.into(), "country default_currency"), ["FR eur"]);
    onboard("FR", &Value::Null).await.expect(201);
    onboard("DE", &Value::Null).await.expect(409);
}

#[tokio::test]
async fn a_host_reads_what_stripe_still_wants() {
    let app = TestApp::start().await;
    let (host, mut bank) = (app.host("host").await, app.bank_token_in("gbp", "000123456789").await);
    bank["country"] = "GB".into();

    let added = host.client.post(BANK, bank).await.expect(201);

    assert_eq!(added["requirements"], json!(["individual.verification.document", "tos_acceptance.date"]));
    assert_eq!(fields(&added, "payout_enabled disabled_reason"), "false requirements.past_due");
    assert_eq!(app.stripe.all("accounts").await[0]["country"], "GB");
    let verified = app.banked_host("other").await.client.get(BANK).await.ok();
    assert_eq!(fields(&verified, "payout_enabled requirements disabled_reason"), "true [] null");
}
