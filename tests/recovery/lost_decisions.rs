//! A hold, a cancellation or an objection leaves no trace at Stripe. So after a restore, money waits for an admin.

use crate::harness::*;

const ADVANCE: &str = "/api/payments/admin/advance-payout";

async fn cancel_waiting(app: &TestApp, kind: &str) {
    let recovery = app.admin.get("/v1/admin/recovery").await.ok();
    let one = recovery["waiting"].as_array().unwrap().iter().find(|one| one["type"] == kind).unwrap();
    app.admin.post(&format!("/v1/admin/recovery/waiting/{}/cancel", text(&one["id"])), json!({})).await.ok();
}

#[tokio::test]
async fn an_advance_whose_cancellation_was_lost_is_not_sent() {
    let mut app = Stage::start().await;
    let host = app.banked_host("host").await;
    app.outage().await;
    app.hurried(&app.admin).post(ADVANCE, json!({ "accountId": "host", "amountCent": 500_000 })).await;
    let (backup, mistake) = (app.backup(), app.texts("SELECT id FROM payouts").await.remove(0));
    app.admin.post(&format!("/v1/admin/payouts/{mistake}/cancel"), json!({})).await.ok();
    app.resume().await;
    app.admin.post(ADVANCE, json!({ "accountId": "host", "amountCent": 5000 })).await.ok();

    app.go_back(&backup).await;
    app.resume().await;
    app.advance(days(3)).await;

    assert_eq!(app.transfers().await, ["5000 0"]);
    assert_eq!(app.recovery().await, ["waiting_for_admin", "payout host 5000.00"]);
    assert!(app.findings().await[0].starts_with("the database: has lost commits"));
    assert!(app.anonymous.get("/metrics").await.text().contains("holdfast_waiting_for_admin 1"));
    assert_eq!(app.audit(), "0 differences\n");

    cancel_waiting(&app, "payout").await;
    app.resume_money().await;
    assert_eq!((app.transfers().await, host.balance().await), (vec!["5000 0".into()], "-50.00".into()));
    assert_eq!((app.recovery().await, app.findings().await), (vec!["ok".into()], Vec::new()));
}

/// A backup that has a refund queued and an escrow of 186.00 delivered, loaded a week ago.
async fn restored_with_money_queued() -> (Stage, TestOffer) {
    let mut app = Stage::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    let (offer, checkout) = app.open_offer(json!({ "auto_release_days": 1 })).await;
    app.pay(&checkout, "pm_card_visa").await;
    offer.act("deliver").await.ok();
    app.outage().await;
    app.hurried(&app.admin).post("/api/payments/refund", json!({ "stripePaymentId": purchase.id })).await;
    app.restore(&app.backup()).await;
    app.resume().await;
    app.advance(days(7)).await;
    (app, offer)
}

#[tokio::test]
async fn a_queued_refund_and_an_automatic_release_wait_until_the_resume() {
    let (app, _) = restored_with_money_queued().await;
    assert_eq!((app.stripe.all("refunds").await.len(), app.book("escrow").await), (0, 20000));
    assert_eq!(app.recovery().await, ["waiting_for_admin", "refund buyer 100.00", "offer seller 200.00"]);
    let recover = app.run(&["recover"]);
    assert!(recover.status.success() && String::from_utf8_lossy(&recover.stderr).contains("100.00 USD to buyer"));

    assert!(app.run(&["recover", "--resume"]).status.success());

    assert_eq!(app.recovery().await, ["ok"]);
    assert_eq!((app.stripe.all("refunds").await.len(), app.book("escrow").await), (1, 0));
}

#[tokio::test]
async fn each_can_be_canceled_first() {
    let (app, offer) = restored_with_money_queued().await;

    cancel_waiting(&app, "refund").await;
    cancel_waiting(&app, "offer").await;
    app.resume_money().await;
    app.advance(days(2)).await;

    assert_eq!((app.stripe.all("refunds").await.len(), app.book("escrow").await), (0, 20000));
    assert_eq!(app.findings().await, Vec::<String>::new());
    offer.act("release").await.ok();
}

#[tokio::test]
async fn a_host_and_the_schedule_wait_and_an_admin_does_not() {
    let mut app = Stage::start().await;
    let (asker, _, _) = (app.rich_host("asker").await, app.rich_host("quiet").await, app.rich_host("urgent").await);
    let (purchase, backup) = (app.purchase("pm_card_visa").await, app.backup());
    app.go_back(&backup).await;
    app.resume().await;

    assert_eq!(fields(&asker.request("30.00").await.expect(201), "status"), "pending");
    app.admin.post("/api/payments/admin/do-payout", json!({ "accountId": "urgent" })).await.ok();
    app.refund(&purchase.id).await.ok();
    app.advance(days(2)).await;
    assert_eq!(app.transfers().await, ["18600 0"]);

    app.admin.post("/v1/admin/accounts/quiet/hold", json!({})).await.ok();
    app.resume_money().await;
    app.advance(days(1)).await;
    assert_eq!((asker.balance().await, app.host("quiet").await.balance().await), ("0.00".into(), "186.00".into()));
}

#[tokio::test]
async fn a_payout_to_an_account_that_was_since_deleted_is_not_paid_again() {
    let mut app = Stage::start().await;
    let host = app.rich_host("host").await;
    app.settle().await;
    let backup = app.backup();
    host.request("186.00").await.expect(201);
    app.advance(days(3)).await;
    app.delete_at_stripe(&format!("/accounts/{}", host.connected_account().await)).await;

    app.go_back(&backup).await;
    app.resume().await;
    app.banked_host("host").await;
    // A release that lacks the route is not stopped by that.
    app.admin.post("/v1/admin/recovery/resume", json!({})).await;
    app.advance(days(3)).await;

    assert_eq!((app.transfers().await, host.balance().await), (vec!["18600 0".into()], "0.00".into()));
}

#[tokio::test]
async fn a_payout_that_the_backup_shows_as_sent_is_not_paid_on_top_of_its_replacement() {
    let mut app = Stage::start().await;
    let host = app.rich_host("host").await;
    app.fault("/transfers", "error_before", 1000).await;
    app.hurried(&host.client).post("/v1/payments/payout", json!({ "amount": 186 })).await.expect(201);
    app.settle().await;
    let backup = app.backup();
    app.fault("/transfers", "error_before", 0).await;
    app.refuse("/transfers", json!({ "code": "transfers_not_allowed", "times": 1 })).await;
    app.advance(minutes(10)).await;
    host.request("186.00").await.expect(201);

    app.go_back(&backup).await;
    app.resume().await;
    app.resume_money().await;
    app.jump(days(2)).await;
    app.settle().await;

    assert_eq!((app.transfers().await, host.balance().await), (vec!["18600 0".into()], "0.00".into()));
}

#[tokio::test]
async fn a_payout_that_waits_goes_when_an_admin_pays_its_host_and_only_if_it_is_still_covered() {
    let mut app = Stage::start().await;
    let (urgent, adjusted) = (app.rich_host("urgent").await, app.rich_host("adjusted").await);
    let backup = app.backup();
    app.go_back(&backup).await;
    app.resume().await;
    for host in [&urgent, &adjusted] {
        host.request("186.00").await.expect(201);
    }

    app.admin.post("/api/payments/admin/do-payout", json!({ "accountId": "urgent" })).await.ok();
    assert_eq!(app.transfers().await, ["18600 0"]);
    let correction =
        json!({ "account_id": "adjusted", "amount": "-150.00", "currency": "usd", "memo": "Entered again" });
    app.admin.post("/v1/admin/adjustments", correction).await.expect(201);
    app.resume_money().await;

    assert_eq!((adjusted.payouts().await, adjusted.balance().await), (vec!["186.00 failed".into()], "36.00".into()));
}
