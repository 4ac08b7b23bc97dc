//! The ledger's Stripe book is Stripe's balance, to the cent.

use crate::harness::*;

#[tokio::test]
async fn all_that_moves_the_platforms_balance_is_booked_once() {
    let app = TestApp::start().await;
    app.purchase("pm_card_visa").await;
    let (fees, transfers) = (app.book("stripe_fees").await, app.book("platform_bank").await);
    app.transact("stripe_fee", -200).await;
    app.transact("topup", 5000).await;
    app.transact("a_type_of_the_future", -7).await;
    app.stripe.form("/payouts", &[("amount", "3000"), ("currency", "usd")]).await.ok();
    let elsewhere = [
        ("amount", "1000"),
        ("currency", "usd"),
        ("payment_method", "pm_card_visa"),
        ("confirm", "true"),
        ("off_session", "true"),
    ];
    let foreign = text(&app.stripe.form("/payment_intents", &elsewhere).await.ok()["id"]);
    app.refund_at_stripe(&foreign, 400).await;
    assert!(app.audit().contains("is not in the ledger"), "{}", app.audit());

    app.reconcile().await;
    app.reconcile().await;

    assert_eq!(
        [app.book("stripe_fees").await - fees, app.book("platform_bank").await - transfers, app.book("other").await],
        [-200, 2000, 534]
    );
    assert_eq!((-app.book("stripe").await, app.audit()), (app.platform_funds().await, "0 differences\n".into()));
}

#[tokio::test]
async fn a_cent_of_difference_fails_the_audit_and_is_a_finding_until_it_is_gone() {
    let app = TestApp::start().await;
    let post = async |cause: &str, minor: i64| {
        let legs = format!("('{cause}', 1, 'stripe', 'usd', {minor}), ('{cause}', 2, 'losses', 'usd', -({minor}))");
        app.execute(&format!("INSERT INTO ledger_entries (cause, leg, book, currency, amount) VALUES {legs}"))
            .await
            .unwrap();
        app.reconcile().await;
        app.advance(minutes(15)).await;
    };

    post("wrong", 1).await;
    let (audit, findings) = (app.run(&["audit"]), app.findings().await);
    assert!(audit.status.code() == Some(1) && app.audit().contains("0.01 USD"), "{}", app.audit());
    assert!(findings.len() == 1 && findings[0].contains("0.01 USD"), "{findings:?}");

    post("mended", -1).await;
    assert_eq!(app.findings().await, [""; 0]);
}

#[tokio::test]
async fn a_payment_of_ours_that_we_have_not_heard_of_is_not_taken_for_a_strangers() {
    let app = TestApp::start().await;
    app.webhooks("drop").await;
    app.refund_at_stripe(&app.purchase("pm_card_visa").await.intent, 3000).await;

    app.reconcile().await;
    app.advance(minutes(15)).await;

    assert_eq!((app.shares().await, app.book("other").await, app.findings().await.len()), ([6510, 49, 441], 0, 0));
}

#[tokio::test]
async fn the_fee_of_another_applications_sale_is_not_in_our_revenue() {
    let app = TestApp::start().await;
    let sale = [("amount", "10000"), ("currency", "usd"), ("payment_method", "pm_card_visa"), ("confirm", "true")];
    app.stripe.form("/payment_intents", &[&sale[..], &[("off_session", "true")]].concat()).await.ok();

    app.reconcile().await;

    assert_eq!((app.summary("").await["net_revenue"], app.book("other").await), (0, 9680));
}
