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

async fn sell_by_failing_debit(app: &TestApp) {
    app.service.post("/v1/customers", json!({ "externalCustomerId": "c", "email": "c@example.com" })).await.expect(201);
    let terms = json!({ "amount": 10, "currency": "usd", "externalPaymentIntentId": "order" });
    let sale = json!({ "customer": { "externalCustomerId": "c" }, "paymentIntent": terms });
    app.service.post("/v1/payment-intents", sale).await.expect(201);
    app.stripe.confirm(&app.stripe.all("payment_intents").await[0]["client_secret"], FAILING).await.ok();
    app.settle().await;
}

#[tokio::test]
async fn a_restore_leaves_a_sale_open_whose_debit_has_failed() {
    let app = TestApp::start().await;
    let backup = app.backup();
    sell_by_failing_debit(&app).await;
    app.jump(days(5)).await;
    app.settle().await;

    app.restore(&backup).await;
    app.resume_money().await;

    app.advance(days(2) - 60).await;
    assert_eq!(statuses(&app).await, ["failed"]);
    app.advance(60).await;
    assert_eq!(statuses(&app).await, ["canceled"]);
}

#[tokio::test]
async fn a_sale_that_would_have_expired_stays_open_for_three_days_after_the_failure() {
    let app = TestApp::start().await;
    sell_by_failing_debit(&app).await;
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

#[tokio::test]
async fn its_seller_cannot_be_erased_meanwhile() {
    let app = TestApp::start().await;
    app.purchase("pm_usBankAccount_success").await;
    let seller = &app.texts("SELECT seller_id FROM payments").await[0];

    let refused = app.admin.post(&format!("/v1/accounts/{seller}/erase"), json!({})).await.expect(409);

    assert_eq!(refused["error"]["message"], "the account has earnings from a bank debit under way");
}

#[tokio::test]
async fn whichever_of_its_two_fees_an_earlier_release_booked_the_rest_is_booked() {
    for (kind, fee) in [("payment", 80), ("payment_failure_refund", 320)] {
        let (app, worker) = failing_debit().await;
        worker.kill();
        app.jump(days(4)).await;
        let all = app.stripe.all("balance_transactions").await;
        let id = all.iter().find(|transaction| transaction["type"] == kind).unwrap()["id"].as_str().unwrap();
        let booked = format!(
            "INSERT INTO ledger_entries (cause, leg, book, currency, amount, kind)
             VALUES ('stripe_fee:{id}', 1, 'stripe_fees', 'usd', -{fee}, 'other'), ('stripe_fee:{id}', 2, 'stripe', 'usd', {fee}, 'other')"
        );
        app.execute(&booked).await.unwrap();

        let _worker = app.worker();

        assert_clean(&app).await;
        assert_eq!(app.book("stripe_fees").await, -400);
    }
}

async fn failing_debit() -> (TestApp, Process) {
    let app = Setup::new().no_worker().start().await;
    let worker = app.worker();
    app.stripe_behaves(json!({ "debit_failure_fee": 400 })).await;
    app.purchase(FAILING).await;
    (app, worker)
}

#[tokio::test]
async fn a_failure_that_an_earlier_release_took_for_a_refund_is_named() {
    let (mut app, worker) = failing_debit().await;
    app.expects_damage = true;
    app.advance(days(4)).await;
    worker.kill();
    // Without its charge, the Refund looks real.
    let as_before = serve(&app, async |stripe, mut request| {
        *request.uri_mut() = request.uri().to_string().replace("data.charge", "data.payment_intent").parse().unwrap();
        forward(&stripe, request).await
    });
    let worker = app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", as_before.await));
    app.stripe.confirm(&app.stripe.all("payment_intents").await[0]["client_secret"], "pm_card_visa").await.ok();
    app.settle().await;
    app.reconcile().await;
    worker.kill();

    let _worker = app.worker();
    app.admin.post("/v1/admin/jobs", json!({ "kind": "reconcile", "args": { "full": true } })).await.expect(202);

    let (findings, refund) = (app.findings().await, app.texts("SELECT stripe_id FROM reversals").await.concat());
    assert!(
        findings.iter().any(|found| found.starts_with(&format!("{refund}: is a bank debit that failed"))),
        "{findings:?}"
    );
}
