//! A bank debit is in Stripe's balance for days before it is paid, and may leave again.

use crate::harness::*;

const FAILING: &str = "pm_usBankAccount_insufficientFunds";

/// Long enough for a lasting gap to become a finding.
async fn assert_clean(app: &TestApp) {
    app.reconcile().await;
    app.advance(minutes(11)).await;
    assert_eq!((app.audit(), app.findings().await), ("0 differences\n".into(), Vec::new()));
}

async fn statuses(app: &TestApp) -> Vec<String> {
    app.texts("SELECT status::text FROM payments").await
}

#[tokio::test]
async fn nobody_has_earned_it_until_it_is_paid() {
    let app = TestApp::start().await;
    app.purchase("pm_usBankAccount_success").await;

    assert_clean(&app).await;
    assert_eq!((app.shares().await, app.book("stripe_fees").await), ([0; 3], 0));
    assert_eq!(statuses(&app).await, ["processing"]);

    app.advance(days(4)).await;
    assert_eq!((app.shares().await.iter().sum::<i64>(), app.book("stripe_fees").await), (10_000, -80));
}

#[tokio::test]
async fn one_that_fails_is_no_refund_and_a_card_can_still_pay() {
    for (behaviour, fees) in [(json!({}), -320), (json!({ "debit_failure_fee": 400, "settles": ["eur"] }), -694)] {
        let app = TestApp::start().await;
        app.stripe_behaves(behaviour).await;
        let purchase = app.purchase(FAILING).await;
        app.advance(days(4)).await;
        assert_clean(&app).await;
        assert_eq!(statuses(&app).await, ["failed"]);

        app.pay(&purchase, "pm_card_visa").await;

        assert_clean(&app).await;
        assert_eq!((statuses(&app).await, app.book("stripe_fees").await), (vec!["succeeded".into()], fees));
        assert_eq!(app.number("SELECT count(*) FROM reversals").await, 0);
    }
}

#[tokio::test]
async fn a_sale_that_would_have_expired_stays_open_for_three_days_after_the_failure() {
    let app = TestApp::start().await;
    app.service.post("/v1/customers", json!({ "externalCustomerId": "c", "email": "c@example.com" })).await.expect(201);
    let terms = json!({ "amount": 10, "currency": "usd", "externalPaymentIntentId": "order" });
    let sale = json!({ "customer": { "externalCustomerId": "c" }, "paymentIntent": terms });
    app.service.post("/v1/payment-intents", sale).await.expect(201);
    app.stripe.confirm(&app.stripe.all("payment_intents").await[0]["client_secret"], FAILING).await.ok();
    app.settle().await;
    app.webhooks("drop").await;

    app.jump(days(4)).await;
    app.advance(days(3) - 1).await;
    assert_eq!(statuses(&app).await, ["failed"]);

    app.advance(1).await;
    assert_eq!(statuses(&app).await, ["canceled"]);
}

#[tokio::test]
async fn a_restore_books_the_card_payment_and_not_the_failed_debit() {
    let app = TestApp::start().await;
    let backup = app.backup();
    let purchase = app.purchase(FAILING).await;
    app.jump(days(4)).await;
    app.pay(&purchase, "pm_card_visa").await;
    let shares = app.shares().await;

    app.restore(&backup).await;
    app.resume_money().await;

    assert_eq!((app.shares().await, app.book("stripe_fees").await), (shares, -320));
}
