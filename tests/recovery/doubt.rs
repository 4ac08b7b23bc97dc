//! Until a restored database has caught up, a request is remembered or refused, and never judged.

use reqwest::Method;

use crate::harness::*;

#[tokio::test]
async fn an_end_is_applied_to_the_recovered_call_and_not_to_the_backups_pause() {
    let mut app = Stage::start().await;
    let call = app.call_with(json!({ "max_pause_seconds": 120 })).await;
    app.advance(minutes(5)).await;
    call.act("pause").await.ok();
    let backup = app.backup();
    call.act("resume").await.ok();
    app.advance(minutes(18) + 30).await;
    app.go_back(&backup).await;

    app.hurried(&app.service).post(&call.path("end"), json!({})).await.expect(202);
    app.jump(minutes(30)).await;
    app.resume().await;
    app.advance(minutes(4 * 60)).await;

    assert_eq!(call.show("status end_reason total_charged").await, "completed hangup 72.00");
}

#[tokio::test]
async fn heartbeats_keep_a_call_alive_whose_backup_has_timed_out() {
    let mut app = Stage::start().await;
    let call = app.call_with(json!({ "heartbeat_timeout_seconds": 300 })).await;
    let backup = app.backup();
    for _ in 0..3 {
        app.advance(minutes(4)).await;
        call.act("heartbeat").await.ok();
    }
    app.go_back(&backup).await;

    for _ in 0..2 {
        assert_eq!(fields(&call.act("heartbeat").await.ok(), "status"), "active");
        app.jump(minutes(4)).await;
    }
    app.resume().await;
    call.act("heartbeat").await.ok();
    app.advance(minutes(3) + 30).await;

    assert_eq!(fields(&call.end().await, "end_reason total_charged"), "hangup 72.00");
}

#[tokio::test]
async fn heartbeats_in_a_batch_count_for_a_call_that_is_yet_to_be_recovered() {
    let mut app = Stage::start().await;
    let backup = app.backup();
    let call = app.call_with(json!({ "heartbeat_timeout_seconds": 100 })).await;
    app.go_back(&backup).await;

    for _ in 0..2 {
        app.jump(90).await;
        let answer = app.service.post("/v1/calls/heartbeats", json!({ "call_ids": [call.id] })).await.ok();
        assert_eq!(answer["inactive"], json!([]));
    }
    app.resume().await;
    app.advance(minutes(5)).await;

    assert_eq!(call.show("status end_reason total_charged").await, "completed heartbeat_timeout 9.00");
}

#[tokio::test]
async fn an_earner_is_not_erased_on_a_record_that_lacks_their_sales() {
    let mut app = Stage::start().await;
    app.admin.put("/v1/accounts/seller", json!({ "name": "Seller Name", "tax_id": "DE123456789" })).await.ok();
    let backup = app.backup();
    app.purchase("pm_card_visa").await;
    app.go_back(&backup).await;

    let refused = app.hurried(&app.service).post("/v1/accounts/seller/erase", json!({})).await;
    app.resume().await;

    assert_eq!((refused.status, refused.header("retry-after")), (503, "2"));
    assert_eq!(fields(&app.admin.get("/v1/accounts/seller").await.ok(), "name tax_id"), "Seller Name DE123456789");
}

#[tokio::test]
async fn what_a_stale_record_could_misjudge_is_refused_and_changes_nothing() {
    let mut app = Stage::start().await;
    let (purchase, host) = (app.purchase("pm_card_visa").await, app.rich_host("host").await);
    let (offer, checkout) = app.open_offer(json!({})).await;
    app.pay(&checkout, "pm_card_visa").await;
    let guest = app.signed_in("guest", "user").await;
    let card = app.save_card(&guest, "pm_card_visa").await;
    let backup = app.backup();
    app.go_back(&backup).await;
    let (admin, jobs) = (app.hurried(&app.admin), "SELECT count(*) FROM jobs WHERE kind <> 'reconcile'");
    let queued = app.number(jobs).await;

    let statuses = [
        admin.post("/api/payments/refund", json!({ "stripePaymentId": purchase.id })).await,
        admin.post("/api/payments/admin/do-payout", json!({ "accountId": host.id })).await,
        admin.post("/v1/admin/accounts/host/unhold", json!({})).await,
        admin.post(&format!("/v1/offers/{}/release", offer.id), json!({})).await,
        Answer::to(app.hurried(&guest).request(Method::DELETE, &format!("/v1/payment-methods/{card}"))).await,
        app.hurried(&host.client).post("/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" })).await,
    ];

    assert_eq!(statuses.map(|answer| answer.status), [503; 6]);
    assert_eq!(app.number(jobs).await, queued);
    assert_eq!(admin.post("/v1/admin/recovery/resume", json!({})).await.status, 409);
    app.resume().await;
}

#[tokio::test]
async fn an_objection_and_a_hold_count_though_the_backup_lacks_what_they_are_about() {
    let mut app = Stage::start().await;
    let (offer, checkout) = app.open_offer(json!({ "auto_release_days": 1 })).await;
    app.pay(&checkout, "pm_card_visa").await;
    let backup = app.backup();
    offer.act("deliver").await.ok();
    app.rich_host("host").await;
    app.go_back(&backup).await;

    offer.act("object").await.ok();
    app.admin.post("/v1/admin/accounts/host/hold", json!({})).await.ok();
    app.resume().await;
    app.resume_money().await;
    app.advance(days(3)).await;

    assert_eq!((app.book("escrow").await, app.transfers().await), (20000, Vec::new()));
    assert_ne!(fields(&app.service.get(&format!("/v1/offers/{}", offer.id)).await.ok(), "objected_at"), "null");
}

#[tokio::test]
async fn a_reference_is_looked_up_at_stripe_before_a_call_is_made() {
    let mut app = Stage::start().await;
    let (terms, backup) = (app.call_terms(json!({ "reference": "room-7" })).await, app.backup());
    let lost = app.service.post("/v1/calls", terms.clone()).await.expect(201);
    app.go_back(&backup).await;
    let mut other = terms.clone();
    other["reference"] = json!("room-8");

    app.hurried(&app.service).post("/v1/calls", terms).await.expect(503);
    app.hurried(&app.service).post("/v1/calls", other).await.expect(202);
    app.resume().await;

    assert_eq!(rows(&app.service.get("/v1/calls?reference=room-7").await.ok()["data"], "id"), [text(&lost["id"])]);
    assert_eq!(app.stripe.all("payment_intents").await.len(), 2);
}

#[tokio::test]
async fn a_plain_restart_waits_for_nobody() {
    let app = TestApp::start().await;
    let (host, call) = (app.rich_host("host").await, app.call_with(json!({ "host_id": "other" })).await);
    app.purchase("pm_card_visa").await;
    host.request("30.00").await.expect(201);
    app.advance(minutes(23) + 30).await;

    app.restart_postgres().await;
    eventually("the API is back", async || app.anonymous.get("/readyz").await.status == 200).await;
    eventually("it has caught up", async || app.number("SELECT is_caught_up()::int").await == 1).await;

    assert_eq!(app.recovery().await, ["ok"]);
    host.request("50.00").await.expect(201);
    assert_eq!(app.transfers().await, ["3000 0", "5000 0"]);
    assert_eq!(call.end().await["total_charged"].to_string(), "72.00");
}
