//! Saving cards, and who may use them.

use crate::harness::*;

#[tokio::test]
async fn a_token_reuses_its_customer_and_an_address_never_does() {
    let app = TestApp::start().await;
    let guest = app.signed_in("guest", "guest").await;
    let email = json!({ "email": " guest@example.com " });

    for who in [&guest, &guest, &app.anonymous] {
        who.post("/v1/payments/setup-intent", email.clone()).await.expect(201);
    }
    let answer = app.anonymous.post("/v1/payments/guest/setup-intent", email).await.expect(201);

    assert_eq!(answer["publishable_key"], app.env["STRIPE_PUBLISHABLE_KEY"]);
    assert_eq!(rows(&app.stripe.all("customers").await.into(), "email"), ["guest@example.com"; 3]);
    let customers = rows(&app.stripe.all("setup_intents").await.into(), "customer");
    assert!(customers[0] == customers[1] && customers[1] != customers[2] && customers[2] != customers[3]);
}

#[tokio::test]
async fn a_card_serves_only_its_owner() {
    let app = TestApp::start().await;
    let guest = app.signed_in("guest", "guest").await;
    let others = app.save_card(&app.signed_in("other", "user").await, "pm_card_visa").await;
    let anonymous = app.save_card(&app.anonymous, "pm_card_visa").await;

    assert_eq!(app.try_call(json!({ "payment_method_id": others })).await.status, 403);
    assert_eq!(app.try_call(json!({ "payment_method_id": others, "guest_id": null })).await.status, 403);
    let call = app.call_with(json!({ "payment_method_id": anonymous })).await;
    for card in [&others, &anonymous] {
        assert_eq!(guest.post(&call.path("payment-method"), json!({ "payment_method_id": card })).await.status, 403);
    }
    assert_eq!(app.stripe.all("payment_intents").await.len(), 1);
}

#[tokio::test]
async fn a_card_that_is_unknown_or_unsaved_is_named_as_the_problem() {
    let app = TestApp::start().await;
    for (card, problem) in [
        ("pm_nothing", "Stripe knows no such payment method"),
        ("pm_card_visa", "is not saved; confirm a SetupIntent with it first"),
        ("pm_1/../../balance", "must be a Stripe id: a prefix, an underscore, then letters and digits"),
    ] {
        let refusal = app.try_call(json!({ "payment_method_id": card })).await;
        assert_eq!(refusal.error(), format!("400 validation_error payment_method_id: {problem}"));
    }
}
