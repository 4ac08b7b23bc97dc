//! Refunds and disputes take back every share, and give it back if they fail.

use crate::harness::*;
use crate::with_any_webhooks;

const SOLD: [i64; 3] = [9300, 70, 630];

async fn history(app: &TestApp, account: &str) -> Vec<String> {
    rows(&app.admin.get(&format!("/v1/payments/history?accountId={account}")).await.ok()["data"], "type amount status")
}

with_any_webhooks! {
    async fn a_refund_takes_back_all_three_shares_once(app) {
        let purchase = app.purchase("pm_card_visa").await;
        let partial = app.admin.post("/api/payments/refund", json!({ "stripePaymentId": purchase.id, "amountCent": 100 })).await;
        assert!(partial.error().starts_with("400 BAD_REQUEST amountCent: only full refunds"));
        app.fault("/refunds", "error_after", 1).await;

        let answers = futures::future::join_all((0..5).map(|_| app.refund(&purchase.id))).await;

        assert!(answers.iter().all(|answer| matches!(answer.status, 200 | 409)) && answers.iter().any(|answer| answer.status == 200));
        assert_eq!((app.shares().await, app.stripe.all("refunds").await.len()), ([0; 3], 1));
        assert_eq!(history(&app, "seller").await, ["refund -93.00 succeeded", "purchase 93.00 succeeded"]);
        let listed = app.buyer().await.get("/api/payments/history?role=buyer").await.ok();
        assert_eq!(rows(&listed["payments"], "amountCent status payFor"), ["-10000 SUCCEEDED MERCH", "10000 REFUNDED MERCH"]);
        assert_eq!((&listed["total"], app.book("stripe_fees").await), (&json!(2), -320));
    }

    async fn dashboard_refunds_are_booked_in_proportion_and_one_that_fails_stands_again(app) {
        let purchase = app.purchase("pm_card_visa").await;
        let first = app.refund_at_stripe(&purchase.intent, 3333).await;
        assert_eq!(app.shares().await, [6200, 47, 420]);
        app.refund_at_stripe(&purchase.intent, 1).await;
        app.refund(&purchase.id).await.ok();
        assert_eq!(app.shares().await, [0; 3]);

        app.advance(days(3)).await;
        app.fail_refund(&first).await;

        assert_eq!(app.shares().await, [3100, 23, 210]);
        assert_eq!(purchase.complete(&app.buyer().await).await.ok()["stripePayment"]["status"], "PARTIALLY_REFUNDED");
        assert!(history(&app, "seller").await.contains(&"refund -31.00 failed".into()));
    }

    async fn a_dispute_is_booked_when_funds_move_and_the_platform_bears_its_fee(app) {
        let purchase = app.purchase("pm_card_visa").await;
        app.dispute(&purchase.intent, "warning_needs_response").await;
        assert_eq!(app.shares().await, SOLD);

        app.dispute(&purchase.intent, "needs_response").await;
        assert_eq!(app.shares().await, [0; 3]);
        assert_eq!(app.refund(&purchase.id).await.expect(402)["stripe_code"], "charge_disputed");
        app.dispute(&purchase.intent, "won").await;

        assert_eq!((app.shares().await, app.book("stripe_fees").await), (SOLD, -1820));
        assert_eq!(history(&app, "partner").await, ["dispute -0.70 failed", "purchase 0.70 succeeded"]);
        assert_eq!(rows(&app.events("payment.disputed").await, "data/reversed_amount"), ["100.00"]);
    }
}

#[tokio::test]
async fn a_dispute_never_takes_more_than_the_original_shares() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    app.refund_at_stripe(&purchase.intent, 4000).await;

    app.dispute(&purchase.intent, "needs_response").await;
    app.dispute(&purchase.intent, "lost").await;

    assert_eq!((app.shares().await, app.book("losses").await), ([0; 3], -4000));
}

#[tokio::test]
async fn a_refund_that_is_booked_before_we_hear_that_a_dispute_was_won_still_comes_from_the_shares() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    app.dispute(&purchase.intent, "needs_response").await;
    app.webhooks("drop").await;
    app.dispute(&purchase.intent, "won").await;

    app.refund(&purchase.id).await.ok();
    app.reconcile().await;

    assert_eq!((app.shares().await, app.book("losses").await), ([0; 3], 0));
    assert_eq!(history(&app, "seller").await[..2], ["refund -93.00 succeeded", "dispute -93.00 failed"]);
}

#[tokio::test]
async fn a_refund_after_the_payout_is_netted_from_later_earnings() {
    let app = TestApp::start().await;
    let seller = app.banked_host("seller").await;
    let purchase = app.purchase("pm_card_visa").await;
    seller.request("93.00").await.expect(201);

    app.refund(&purchase.id).await.ok();
    assert_eq!(seller.balance().await, "-93.00");
    app.earn(&seller, "150.00").await;

    assert_eq!(seller.balance().await, "46.50");
}

#[tokio::test]
async fn stripes_test_cards_settle_late_fail_late_and_are_disputed() {
    let app = TestApp::start().await;
    for card in ["pm_card_pendingRefund", "pm_card_refundFail"] {
        app.refund(&app.purchase(card).await.id).await.ok();
    }
    assert_eq!(app.shares().await, [0; 3]);
    assert_eq!(history(&app, "buyer").await[2], "refund -100.00 pending");
    app.purchase("pm_card_createDispute").await;

    app.advance(days(2)).await;

    assert_eq!(app.shares().await, SOLD);
    let reversed: Vec<String> = history(&app, "buyer").await.into_iter().filter(|row| row.contains('-')).collect();
    assert_eq!(reversed, ["dispute -100.00 succeeded", "refund -100.00 failed", "refund -100.00 succeeded"]);
}

#[tokio::test]
async fn a_windows_capture_is_refunded_and_its_released_part_is_no_refund() {
    let app = TestApp::start().await;
    app.example_call().await;
    let host = app.host("host").await;
    let last = host.client.get("/v1/payments/history").await.ok()["data"][0]["id"].take();
    assert_eq!(app.stripe.all("refunds").await.len(), 0);

    app.refund(&text(&last)).await.ok();

    assert_eq!(
        (rows(&app.stripe.all("refunds").await.into(), "amount"), host.balance().await),
        (vec!["1200".into()], "55.80".into())
    );
}

#[tokio::test]
async fn a_refund_that_fails_before_we_hear_of_it_leaves_the_same_record_and_no_good_news() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    app.webhooks("drop").await;
    app.fail_refund(&app.refund_at_stripe(&purchase.intent, 2500).await).await;

    app.reconcile().await;

    let history = app.host("seller").await.client.get("/v1/payments/history").await.ok();
    assert_eq!(rows(&history["data"], "type amount status"), ["refund -23.25 failed", "purchase 93.00 succeeded"]);
    let papers = app.buyer().await.get("/v1/invoices").await.ok();
    let mut kinds = rows(&papers["data"], "kind amount");
    kinds.sort();
    assert_eq!(kinds, ["credit_note -25.00", "invoice 100.00", "invoice 25.00"]);
    assert_eq!(app.mail().await.iter().filter(|mail| mail.contains("efund")).count(), 1, "only that it failed");
    assert_eq!(app.shares().await, [9300, 70, 630]);
}
