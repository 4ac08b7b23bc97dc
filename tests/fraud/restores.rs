//! What was decided about fraud, after the database has lost it.

use crate::harness::*;

#[tokio::test]
async fn a_rejection_is_made_again_from_its_refunds_and_a_warning_from_stripe() {
    let mut app = Stage::start().await;
    let known = app.purchase("pm_card_createIssuerFraudRecord").await;
    let backup = app.backup();
    app.decide("reject").await;
    let call = app.example_call().await;
    app.warn(&text(&app.stripe.intents_of(&call).await[0]["id"])).await;
    app.decide("reject").await;
    app.purchase("pm_card_createIssuerFraudRecord").await;
    app.warn(&app.purchase("pm_card_amex").await.intent).await;
    let refunds = app.refunds().await;

    app.go_back(&backup).await;
    app.resume().await;
    app.resume_money().await;

    assert_eq!(app.reviews().await, ["rejected 100.00 fraud_warning", "open 100.00 fraud_warning"]);
    let mut blocked = rows(&app.admin.get("/v1/admin/blocks").await.ok()["data"], "last_four");
    blocked.sort();
    assert_eq!((blocked, refunds.len(), app.refunds().await), (vec!["4242".into(), "5423".into()], 5, refunds));
    assert_eq!(app.host("seller").await.standing().await, "93.00 93.00 0.00");
    assert_eq!(app.number(&format!("SELECT count(*) FROM reversals WHERE payment_id = '{}'", known.id)).await, 1);
    assert_eq!(app.number("SELECT count(*) FROM reversals WHERE status <> 'succeeded'").await, 0);
}

#[tokio::test]
async fn a_payout_whose_approval_was_lost_is_not_reviewed_or_sent_again() {
    let app = Setup::new().set("PAYOUT_REVIEW", "true").start().await;
    app.rich_host("host").await.request("50.00").await.expect(201);
    let backup = app.backup();
    app.decide("approve").await;

    app.restore(&backup).await;
    eventually("it has caught up", async || app.recovery().await[0] != "catching_up").await;

    assert_eq!(
        (app.reviews().await, app.transfers().await),
        (vec!["approved 50.00 first_payout".into()], vec!["5000 0".into()])
    );
}

#[tokio::test]
async fn a_suspension_in_doubt_ends_a_known_call_and_a_lost_one_as_of_then() {
    let mut app = Stage::start().await;
    let (known, backup) = (app.call().await, app.backup());
    let lost = app.call_with(json!({ "guest_id": "other" })).await;
    app.advance(minutes(4)).await;
    app.go_back(&backup).await;

    app.treat("host", "suspend").await.ok();
    app.jump(minutes(3)).await;
    app.resume().await;

    assert_eq!([known.outcome().await, lost.outcome().await], ["completed suspended 4 0"; 2]);
}

#[tokio::test]
async fn a_purchase_that_was_refused_is_not_announced_as_a_success_by_its_recovery() {
    let mut app = Stage::start().await;
    let (earlier, backup) = (app.purchase("pm_card_amex").await, app.backup());
    app.block(&earlier.id).await;
    app.purchase("pm_card_amex").await;

    app.go_back(&backup).await;
    app.resume().await;
    app.resume_money().await;

    assert_eq!(rows(&app.events("payment.succeeded").await, "data/id"), [earlier.id.as_str()]);
    assert_eq!(rows(&app.admin.get("/v1/admin/blocks").await.ok()["data"], "last_four"), ["8431"]);
    assert_eq!(app.refunds().await, ["10000 fraudulent"]);
}

#[tokio::test]
async fn money_that_a_lost_suspension_kept_from_the_bank_waits_until_an_admin_resumes() {
    let app = Setup::new().set("PAYOUT_REVIEW", "true").start().await;
    let (host, backup) = (app.rich_host("host").await, app.backup());
    app.fault("/payouts", "error_before", 100).await;
    host.request("50.00").await.expect(201);
    app.decide("approve").await;
    app.treat("host", "suspend").await.ok();
    app.fault("/payouts", "error_before", 0).await;
    let sent_on = async || rows(&app.stripe_of(&host).await.get("/payouts").await.ok()["data"], "amount");

    app.restore(&backup).await;
    eventually("it has caught up", async || app.recovery().await[0] != "catching_up").await;
    app.advance(minutes(30)).await;
    assert_eq!(sent_on().await, [""; 0]);

    app.resume_money().await;
    app.settle().await;
    assert_eq!(sent_on().await, ["5000"]);
}
