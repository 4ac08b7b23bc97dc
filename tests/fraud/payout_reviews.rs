//! The reasons for which a payout waits.

use crate::harness::*;

async fn start() -> TestApp {
    Setup::new().set("PAYOUT_REVIEW", "true").set("PAYOUT_SCHEDULE", "off").start().await
}

/// `host` has 136.00 left, and a payout of 50.00 was approved.
async fn approved_host(app: &TestApp) -> TestHost {
    let host = app.rich_host("host").await;
    host.request("50.00").await.expect(201);
    app.decide("approve").await;
    host
}

async fn open_reasons(app: &TestApp) -> Vec<String> {
    app.reviews().await.iter().filter_map(|review| Some(review.strip_prefix("open ")?.into())).collect()
}

#[tokio::test]
async fn a_first_payout_waits_and_covers_twice_its_amount_until_30_days_after_it_is_paid() {
    let app = start().await;
    let host = app.banked_host("host").await;
    app.sell("host", "1000.00", "pm_card_visa").await;

    assert_eq!(fields(&host.request("50.00").await.expect(201), "status under_review"), "pending true");
    app.reconcile().await;
    assert_eq!((app.transfers().await, open_reasons(&app).await), (vec![], vec!["50.00 first_payout".into()]));
    app.decide("approve").await;
    host.request("100.00").await.expect(201);
    app.advance(days(2) + 60).await;
    app.jump(days(29)).await;
    let large = host.request("100.01").await.expect(201);
    assert_eq!(open_reasons(&app).await, ["100.01 first_payout"], "one that was not reviewed raises no limit");
    app.admin.post(&format!("/v1/admin/payouts/{}/cancel", text(&large["id"])), json!({})).await.ok();
    app.jump(days(1)).await;
    host.request("600.00").await.expect(201);

    assert_eq!(app.transfers().await, ["5000 0", "10000 0", "60000 0"]);
    assert_eq!(app.reviews().await, ["approved 50.00 first_payout", "rejected 100.01 first_payout"]);
}

#[tokio::test]
async fn a_review_names_each_reason_and_an_admins_own_payout_has_none() {
    let app = start().await;
    let host = app.banked_host("host").await;
    app.banked_host("crook").await;
    app.treat("crook", "suspend").await.ok();
    app.webhooks("drop").await;
    app.save_card(&host.client, "pm_card_amex").await;
    app.webhooks("normal").await;
    app.sell("host", "200.00", "pm_card_amex").await;
    host.change_bank().await.expect(201);
    let debt = json!({ "account_id": "host", "amount": -5, "currency": "eur", "memo": "A chargeback" });
    app.admin.post("/v1/admin/adjustments", debt).await.expect(201);

    host.request("10.00").await.expect(201);

    assert_eq!(open_reasons(&app).await, ["10.00 first_payout,new_bank,owes,own_card,shared_bank"]);
    app.decide("approve").await;
    host.request("10.01").await.expect(201);
    assert_eq!(open_reasons(&app).await, ["10.01 owes,shared_bank"], "that bank and those earnings are approved");
    assert_eq!(
        app.admin.post("/api/payments/admin/do-payout", json!({ "accountId": "host" })).await.ok()["status"],
        "success"
    );
    assert_eq!(app.transfers().await, ["1000 0", "16599 0"]);
}

#[tokio::test]
async fn a_change_of_bank_voids_an_approval() {
    let app = start().await;
    let host = app.rich_host("host").await;
    host.request("50.00").await.expect(201);
    host.change_bank().await.expect(201);
    app.jump(days(4)).await;

    app.decide("approve").await;

    assert_eq!((app.transfers().await, open_reasons(&app).await), (vec![], vec!["50.00 first_payout,new_bank".into()]));
    app.decide("approve").await;
    assert_eq!(app.transfers().await, ["5000 0"]);
}

#[tokio::test]
async fn a_bank_that_changes_after_the_transfer_gets_nothing_and_a_rejection_takes_the_transfer_back() {
    let app = start().await;
    let host = approved_host(&app).await;
    app.fault("/payouts", "error_before", 100).await;
    host.request("60.00").await.expect(201);
    app.settle().await;
    host.change_bank().await.expect(201);
    app.fault("/payouts", "error_before", 0).await;
    app.advance(minutes(30)).await;
    assert_eq!(open_reasons(&app).await, ["60.00 new_bank"]);

    app.decide("reject").await;

    assert_eq!(
        (app.transfers().await, host.balance().await),
        (vec!["5000 0".into(), "6000 6000".into()], "136.00".into())
    );
    assert_eq!(rows(&app.stripe_of(&host).await.get("/payouts").await.ok()["data"], "amount"), ["5000"]);
}

#[tokio::test]
async fn a_payout_waits_for_a_change_of_bank_that_is_on_its_way() {
    let app = start().await;
    let host = approved_host(&app).await;
    let (_api, address) = app.api(&[("JOB_WAIT_SECONDS", "1")]).await;
    let hurried = TestHost { client: host.client.at(&address), id: host.id.clone() };
    app.fault("/external_accounts", "rate_limit", 100).await;
    assert_eq!(hurried.change_bank().await.status, 503);

    hurried.request("60.00").await.expect(201);
    app.settle().await;
    app.fault("/external_accounts", "rate_limit", 0).await;
    app.advance(minutes(15)).await;

    assert_eq!((app.transfers().await.len(), open_reasons(&app).await), (1, vec!["60.00 new_bank".into()]));
}

#[tokio::test]
async fn an_approval_sends_nothing_that_a_dispute_has_taken_meanwhile_and_the_run_does_not_wait() {
    let app = start().await;
    let (seller, purchase) = (app.banked_host("seller").await, app.sell("seller", "200.00", "pm_card_visa").await);
    let run = app.anonymous.bearing(&app.env["CRON_SECRET"]).get("/api/payments/process-payouts").await.ok();
    assert_eq!(run["errors"], json!([]));
    app.dispute(&purchase.intent, "needs_response").await;

    app.decide("approve").await;

    assert_eq!((app.transfers().await, seller.payouts().await), (vec![], vec!["186.00 failed".into()]));
}

#[tokio::test]
async fn a_large_withdrawal_that_is_split_up_meets_a_review_too() {
    let app = start().await;
    let host = app.rich_host("host").await;
    host.request("10.00").await.expect(201);
    app.decide("approve").await;

    for answer in futures::future::join_all((0..8).map(|_| host.request("20.00"))).await {
        answer.expect(201);
    }

    assert_eq!(open_reasons(&app).await, ["20.00 first_payout"]);
    assert_eq!(app.transfers().await, ["1000 0", "2000 0", "2000 0"]);
}

#[tokio::test]
async fn requests_that_come_before_the_admin_does_share_one_review() {
    let app = start().await;
    let host = app.rich_host("host").await;
    for _ in 0..3 {
        host.request("30.00").await.expect(201);
    }

    app.decide("approve").await;

    assert_eq!(app.reviews().await, ["approved 30.00 first_payout"]);
    assert_eq!(app.transfers().await, ["3000 0"; 3]);
}

#[tokio::test]
async fn an_approval_still_counts_when_its_payout_fails_for_its_balance() {
    let app = start().await;
    let (seller, purchase) = (app.banked_host("seller").await, app.sell("seller", "200.00", "pm_card_visa").await);
    seller.request("186.00").await.expect(201);
    app.warn(&purchase.intent).await;
    app.decide("approve").await;
    assert_eq!(seller.payouts().await, ["186.00 failed"]);
    app.decide("approve").await;

    seller.request("186.00").await.expect(201);

    assert_eq!((open_reasons(&app).await, app.transfers().await), (vec![], vec!["18600 0".into()]));
}
