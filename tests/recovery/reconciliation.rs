//! Comparing with Stripe: the job mends and reports, and the audit only reports.

use crate::harness::*;

#[tokio::test]
async fn with_all_webhooks_dropped_one_reconciliation_finds_the_truth() {
    let app = TestApp::start().await;
    let (seller, buyer) = (app.banked_host("seller").await, app.buyer().await);
    let (paid, bounced) = (app.banked_host("paid").await, app.banked_host("bounced").await);
    for host in [&paid, &bounced] {
        app.earn(host, "100.00").await;
        host.request("50.00").await.expect(201);
    }
    let (refund_fails, dispute_won) = (app.purchase("pm_card_visa").await, app.purchase("pm_card_visa").await);
    let refund = app.refund_at_stripe(&refund_fails.intent, 10_000).await;
    app.dispute(&dispute_won.intent, "needs_response").await;
    let (old, declined) = (app.open_purchase(&buyer).await, app.open_purchase(&buyer).await);
    app.advance(days(2) - minutes(10)).await;

    app.webhooks("drop").await;
    app.advance(minutes(20)).await;
    app.fail_payout(&bounced).await;
    app.fail_refund(&refund).await;
    app.dispute(&dispute_won.intent, "won").await;
    app.pay(&old, "pm_card_visa").await;
    app.stripe.confirm(&declined.secret, "pm_card_chargeDeclined").await.expect(402);
    app.refund_at_stripe(&app.purchase("pm_card_visa").await.intent, 5000).await;
    let before = app.audit();
    assert!(before.contains(&old.intent) && before.contains(&refund), "{before}");
    assert_eq!((app.audit(), seller.balance().await), (before, "0.00".into()), "the audit changes nothing");

    app.reconcile().await;

    assert_eq!(app.audit(), "0 differences\n");
    assert_eq!(seller.balance().await, "325.50");
    assert_eq!([paid.payouts().await, bounced.payouts().await], [["50.00 paid"], ["50.00 failed"]]);
    assert_eq!(
        (bounced.balance().await, &declined.complete(&buyer).await["status"]),
        ("93.00".into(), &json!("FAILED"))
    );
}

#[tokio::test]
async fn holds_without_a_live_call_are_released_over_many_pages_and_a_call_without_a_job_resumes() {
    let app = TestApp::start().await;
    app.webhooks("drop").await;
    let call = app.call().await;
    let stray = [
        ("amount", "3000"),
        ("currency", "usd"),
        ("capture_method", "manual"),
        ("confirm", "true"),
        ("off_session", "true"),
        ("payment_method", "pm_card_visa"),
    ];
    for id in [&*call.id].into_iter().chain(["another-application"; 850]) {
        app.stripe.form("/payment_intents", &[&stray[..], &[("metadata[call_id]", id)]].concat()).await.ok();
    }
    app.execute(
        "UPDATE jobs SET state = 'canceled', finished_at = now() WHERE queue = 'billing' AND state = 'scheduled'",
    )
    .await
    .unwrap();
    app.advance(minutes(23) + 30).await;

    app.reconcile().await;

    assert_eq!(app.stripe.holds(&call).await, [EXAMPLE[0], "canceled 3000", EXAMPLE[1], "held 3000"]);
    assert_eq!(
        app.stripe.all("payment_intents").await.iter().filter(|intent| intent["status"] == "canceled").count(),
        1
    );
}

#[tokio::test]
async fn what_is_not_safe_to_mend_is_reported_and_left_alone() {
    let mut app = TestApp::start().await;
    app.expects_damage = true;
    let host = app.banked_host("host").await;
    app.earn(&host, "100.00").await;
    let payout = text(&host.request("50.00").await.expect(201)["id"]);
    app.settle().await;
    let account = text(&app.stripe.all("accounts").await[0]["id"]);
    let again = [("amount", "5000"), ("currency", "usd"), ("destination", &account), ("metadata[payout_id]", &payout)];
    let duplicate = text(&app.stripe.form("/transfers", &again).await.ok()["id"]);

    app.advance(minutes(6 * 60)).await;

    assert!(app.admin.get("/admin").await.text().contains(&duplicate));
    assert!(app.anonymous.get("/metrics").await.text().contains("holdfast_reconciliation_findings 1\n"));
    assert_eq!((app.run(&["audit"]).status.code(), host.balance().await), (Some(1), "43.00".into()));
    app.execute("UPDATE payments SET stripe_intent_id = 'pi_gone'").await.unwrap();
    assert!(app.audit().contains("paid payments: 1 of ours are not in Stripe's list"));
}
