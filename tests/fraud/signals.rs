//! Early fraud warnings, and Radar's reviews.

use crate::harness::*;

const STOLEN: &str = "pm_card_mastercard";

async fn call_on(app: &TestApp, guest: &str, card: &str) -> TestCall {
    let card = app.save_card(&app.signed_in(guest, "guest").await, card).await;
    app.call_with(json!({ "guest_id": guest, "payment_method_id": card })).await
}

async fn first_intent(app: &TestApp, call: &TestCall) -> String {
    text(&app.stripe.intents_of(call).await[0]["id"])
}

#[tokio::test]
async fn a_warning_withholds_every_share_until_it_is_approved() {
    let app = TestApp::start().await;
    app.webhooks("duplicate").await;
    let (seller, partner) = (app.banked_host("seller").await, app.host("partner").await);
    let purchase = app.purchase("pm_card_createIssuerFraudRecord").await;
    app.purchase("pm_card_visa").await;

    let review = app.open_reviews().await[0].take();
    assert_eq!(fields(&review, "account_id payment_id amount"), format!("seller {} 100.00", purchase.id));
    assert_eq!([seller.standing().await, partner.standing().await], ["186.00 93.00 93.00", "1.40 0.70 0.70"]);
    seller.request("93.01").await.expect(400);
    assert_eq!(app.service.post("/v1/accounts/buyer/erase", json!({})).await.status, 409);

    app.decide("approve").await;

    let again = async |decision| {
        app.admin.post(&format!("/v1/admin/reviews/{}/{decision}", text(&review["id"])), json!({})).await
    };
    assert_eq!([again("approve").await.status, again("reject").await.status], [200, 409]);
    app.reconcile().await;
    assert_eq!((seller.standing().await, app.reviews().await.len()), ("186.00 0.00 186.00".into(), 1));
    let events = [app.events("review.opened").await, app.events("review.closed").await];
    assert_eq!(events.map(|events| rows(&events, "data/status")), [["open"], ["approved"]]);
}

#[tokio::test]
async fn a_warning_ends_the_cards_calls_and_a_rejection_refunds_only_what_that_card_paid() {
    let app = TestApp::start().await;
    let (call, honest) = (call_on(&app, "guest", "pm_card_amex").await, call_on(&app, "honest", "pm_card_visa").await);
    let stolen = app.save_card(&app.signed_in("guest", "guest").await, STOLEN).await;
    app.advance(minutes(1)).await;
    app.service.post(&call.path("payment-method"), json!({ "payment_method_id": stolen })).await.ok();
    app.advance(minutes(20)).await;
    let other = call_on(&app, "other", STOLEN).await;
    app.advance(minutes(2) + 30).await;

    app.warn(&text(&app.stripe.intents_of(&call).await[1]["id"])).await;

    assert_eq!(app.reviews().await, ["open 72.00 fraud_warning"]);
    let outcomes = [call.outcome().await, other.outcome().await, honest.show("status").await];
    assert_eq!(outcomes, ["completed payment_failed 24 0", "completed payment_failed 3 0", "active"]);
    app.decide("reject").await;
    let mut refunds = app.refunds().await;
    refunds.sort();
    assert_eq!(refunds, ["1200 fraudulent", "3000 fraudulent"]);
}

#[tokio::test]
async fn with_refund_a_warning_is_rejected_at_once_and_the_open_window_goes_back_too() {
    let app = Setup::new().set("FRAUD_WARNINGS", "refund").start().await;
    let call = call_on(&app, "guest", STOLEN).await;
    app.advance(minutes(12) + 30).await;

    app.warn(&first_intent(&app, &call).await).await;

    assert_eq!(app.reviews().await, ["rejected 39.00 fraud_warning"]);
    assert_eq!(call.show("status total_charged total_refunded").await, "completed 39.00 39.00");
    assert!(app.refunds().await.iter().all(|refund| refund.ends_with(" fraudulent")));
    assert_eq!(app.host("host").await.standing().await, "0.00 0.00 0.00");
}

#[tokio::test]
async fn a_warning_counts_only_if_it_is_on_actionable_and_made_since_the_upgrade() {
    let app = Setup::new().set("FRAUD_WARNINGS", "off").no_worker().start().await;
    let worker = app.worker();
    let old = app.purchase("pm_card_createIssuerFraudRecord").await;
    app.reconcile().await;
    assert_eq!(app.reviews().await, [""; 0]);
    let refunded = app.purchase("pm_card_visa").await;
    app.refund(&refunded.id).await.ok();
    app.webhooks("drop").await;
    app.warn(&old.intent).await;
    app.advance(minutes(1)).await;
    drop(worker);
    app.execute("UPDATE fraud_watch SET since = billing_now()").await.unwrap();
    let _worker = app.spawn(app.command(&["worker"]).env("FRAUD_WARNINGS", "review"));

    app.warn(&refunded.intent).await;
    app.reconcile().await;
    assert_eq!(app.reviews().await, [""; 0]);

    app.warn(&old.intent).await;
    app.reconcile().await;
    assert_eq!(app.reviews().await, ["open 100.00 fraud_warning"], "though its webhook was lost");
}

#[tokio::test]
async fn no_payout_overtakes_a_warning_whose_webhook_is_stored() {
    let mut app = Stage::start().await;
    let (seller, purchase) = (app.banked_host("seller").await, app.purchase(STOLEN).await);
    app.outage().await;
    app.hurried(&seller.client).post("/v1/payments/payout", json!({ "amount": "93.00" })).await.expect(201);
    app.warn(&purchase.intent).await;
    eventually("it is stored", async || app.number("SELECT count(*) FROM fraud_signals").await == 1).await;
    app.cancel_job("read_signal").await.ok();

    app.resume().await;

    assert_eq!((app.transfers().await, seller.payouts().await), (vec![], vec!["93.00 failed".into()]));
    assert_eq!(seller.standing().await, "93.00 93.00 0.00");
}

#[tokio::test]
async fn a_decision_in_radar_or_here_closes_both_reviews() {
    let app = TestApp::start().await;
    let call = call_on(&app, "guest", "pm_card_riskLevelElevated").await;
    app.advance(minutes(12)).await;
    assert_eq!(
        (app.reviews().await, call.show("status").await),
        (vec!["open 30.00 radar_review".into()], "active".into())
    );
    for (review, status) in app.stripe.all("reviews").await.iter().zip(["open", "approved"]) {
        app.stripe.form(&format!("/reviews/{}/approve", text(&review["id"])), &[]).await.ok();
        assert_eq!(app.reviews().await, [format!("{status} 30.00 radar_review")], "each window has its own at Stripe");
    }
    call.end().await;

    app.purchase("pm_card_riskLevelElevated").await;
    app.decide("approve").await;
    assert_eq!(app.stripe.all("reviews").await, [Value::Null; 0]);

    let purchase = app.purchase("pm_card_riskLevelElevated").await;
    app.stripe.form("/refunds", &[("payment_intent", &purchase.intent), ("reason", "fraudulent")]).await.ok();
    assert_eq!(app.reviews().await[2], "rejected 100.00 radar_review");
    assert_eq!(app.refunds().await, ["10000 fraudulent"]);
}

#[tokio::test]
async fn a_key_that_cannot_read_warnings_is_a_finding_and_stops_no_recovery() {
    let app = TestApp::start().await;
    app.refuse("/early_fraud_warnings", json!({ "status": 403, "method": "GET" })).await;

    app.restart_postgres().await;

    eventually("it has caught up", async || app.number("SELECT is_caught_up()::int").await == 1).await;
    assert!(app.findings().await.iter().any(|finding| finding.starts_with("the list of early fraud warnings")));
    assert!(app.doctor("Stripe permissions", &[]).await.contains("cannot read Early Fraud Warnings"));
    app.relent("/early_fraud_warnings").await;
}

#[tokio::test]
async fn a_rejection_after_its_payer_was_erased_refunds_every_window_and_keeps_only_the_block() {
    let app = TestApp::start().await;
    let call = call_on(&app, "guest", STOLEN).await;
    app.advance(minutes(25)).await;
    call.end().await;
    app.service.post("/v1/accounts/guest/erase", json!({})).await.ok();
    app.warn(&first_intent(&app, &call).await).await;

    app.decide("reject").await;

    assert_eq!(call.show("total_charged total_refunded").await, "75.00 75.00");
    let fingerprint = fields(&app.admin.get("/v1/admin/blocks").await.ok(), "data/0/fingerprint");
    assert_eq!([&*fingerprint, "mastercard"].map(|word| app.dump().matches(word).count()), [1, 0]);
}

#[tokio::test]
async fn a_warning_takes_back_a_transfer_whose_money_has_not_gone_on_to_the_bank() {
    let app = TestApp::start().await;
    let (seller, purchase) = (app.banked_host("seller").await, app.purchase(STOLEN).await);
    app.fault("/payouts", "rate_limit", 100).await;
    seller.request("93.00").await.expect(201);
    app.warn(&purchase.intent).await;
    app.decide("reject").await;

    app.fault("/payouts", "rate_limit", 0).await;
    app.advance(minutes(30)).await;

    assert_eq!((app.transfers().await, seller.balance().await), (vec!["9300 9300".into()], "0.00".into()));
}
