//! Payment intents for the platform's own sales.

use crate::harness::*;

async fn open(app: &TestApp, changes: Value) -> Answer {
    app.service.post("/v1/customers", json!({ "externalCustomerId": "c-1", "email": "customer@example.com" })).await;
    let mut terms = json!({ "amount": "100.00", "currency": "usd", "externalPaymentIntentId": "order-1" });
    terms.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    app.service
        .post("/v1/payment-intents", json!({ "customer": { "externalCustomerId": "c-1" }, "paymentIntent": terms }))
        .await
}

async fn status(app: &TestApp, intent: &Value) -> String {
    app.settle().await;
    fields(&app.service.get(&format!("/v1/payment-intents/{}", text(&intent["paymentIntentId"]))).await.ok(), "status")
}

#[tokio::test]
async fn a_sale_is_booked_and_its_data_comes_back_in_events() {
    let app = TestApp::start().await;
    app.webhooks("duplicate").await;
    let with_receipt =
        open(&app, json!({ "sendReceiptEmail": true, "customData": { "plan": "pro" } })).await.expect(201);
    let without = open(&app, json!({ "amount": 80, "currency": "JPY" })).await.expect(201);
    let shown = fields(&with_receipt, "amount currency expirationTime clientSecretKeyValidTill");
    assert_eq!(shown, "100.00 USD 2030-01-07T11:00:00Z 2030-01-08T09:00:00Z");

    for intent in [&with_receipt, &without] {
        app.stripe.confirm(&intent["clientSecretKey"], "pm_card_visa").await.ok();
        assert_eq!(status(&app, intent).await, "success");
    }

    assert_eq!(
        rows(&app.stripe.all("payment_intents").await.into(), "amount_received currency"),
        ["10000 usd", "80 jpy"]
    );
    let events = rows(&app.events("payment.succeeded").await, "data/externalPaymentIntentId data/customData");
    assert_eq!(events, [r#"order-1 {"plan":"pro"}"#, "order-1 null"]);
    assert_eq!(app.mail().await, ["customer@example.com Your receipt for 100.00 USD"]);
}

#[tokio::test]
async fn an_unpaid_intent_expires_after_two_hours_and_one_paid_at_the_last_moment_counts() {
    let app = TestApp::start().await;
    let (unpaid, late) = (open(&app, json!({})).await.expect(201), open(&app, json!({})).await.expect(201));
    app.stripe.confirm(&unpaid["clientSecretKey"], "pm_card_chargeDeclined").await.expect(402);
    app.advance(minutes(120) - 1).await;
    assert_eq!([status(&app, &unpaid).await, status(&app, &late).await], ["failed", "created"]);
    app.webhooks("drop").await;
    app.stripe.confirm(&late["clientSecretKey"], "pm_card_visa").await.ok();

    app.advance(1).await;

    assert_eq!([status(&app, &unpaid).await, status(&app, &late).await], ["expired", "success"]);
    assert_eq!(rows(&app.stripe.all("payment_intents").await.into(), "status"), ["canceled", "succeeded"]);
    assert_eq!((app.book("sales").await, rows(&app.events("payment.expired").await, "id").len()), (10_000, 1));
}

#[tokio::test]
async fn bad_sales_are_named() {
    let app = TestApp::start().await;
    for (changes, message) in [
        (json!({ "amount": "0.49" }), "paymentIntent.amount: must be at least 0.50 USD"),
        (json!({ "customData": { "a": 1 } }), "paymentIntent.customData.a: must be a JSON string"),
        (
            json!({ "customData": { "a": "", "b": "", "c": "", "d": "" } }),
            "paymentIntent.customData: holds at most 3 pairs, of up to 500 characters each",
        ),
    ] {
        assert_eq!(open(&app, changes).await.error(), format!("400 validation_error {message}"));
    }
    assert_eq!(
        app.service
            .post("/v1/customers", json!({ "externalCustomerId": "c-1", "email": "b@example.com" }))
            .await
            .status,
        409
    );
    let stranger = json!({ "customer": { "externalCustomerId": "c-2" }, "paymentIntent": { "amount": 1, "currency": "USD", "externalPaymentIntentId": "x" } });
    assert_eq!(app.service.post("/v1/payment-intents", stranger).await.error(), "404 not_found no such customer");
}
