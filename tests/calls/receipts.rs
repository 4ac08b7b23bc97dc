//! One receipt for a whole call, and the payer's other e-mail.

use crate::harness::*;

async fn last_mail(app: &TestApp) -> String {
    app.settle().await;
    text(&app.sandbox.get("/mail").await.ok()["data"].as_array().unwrap().last().unwrap()["text"])
}

#[tokio::test]
async fn a_call_with_challenges_free_minutes_and_a_pause_is_followed_elsewhere_and_has_one_receipt() {
    let app = TestApp::start().await;
    app.service.put("/v1/accounts/host", json!({ "name": "Đường Nguyễn", "address": "1 Home Street" })).await.ok();
    let call = app.challenged_call(json!({ "free_minutes": 3, "max_pause_seconds": 600 })).await;
    let (_api, url) = app.api(&[]).await;
    let guest = app.signed_in("guest", "guest").await.at(&url);
    let mut events = guest.follow(&call).await;

    events.until("status action_required", "pending true").await;
    app.answer_challenge(&call, true).await;
    events.until("status current_cost", "active 0.00").await;
    app.advance(minutes(5)).await;
    call.act("pause").await.ok();
    events.until("paused_at current_cost", "2030-01-07T09:05:00Z 6.00").await;
    app.advance(minutes(2)).await;
    call.act("resume").await.ok();
    app.advance(minutes(7)).await;
    events.until("action_required elapsed_seconds", "true 720").await;
    app.answer_challenge(&call, true).await;
    app.advance(minutes(4) + 30).await;
    assert_eq!(guest.get(&call.path("receipt")).await.status, 409);
    call.end().await;
    events.until("status total_charged", "completed 42.00").await;

    assert_eq!(app.mail().await, ["guest@example.com Your receipt for a call: 42.00 USD"]);
    let (mail, pdf) = (last_mail(&app).await, app.pdf(&guest, &call.path("receipt")).await);
    assert_eq!(pdf, app.pdf(&app.host("host").await.client, &call.path("receipt")).await);
    let pdf = pdf_text(&pdf);
    for words in [
        "Đường Nguyễn",
        "16 min 30 s",
        "2 min 0 s, not charged",
        "14 min",
        "42.00 USD",
        "2 charges: 30.00 USD, then 12.00 USD",
    ] {
        assert!(mail.contains(words) && pdf.contains(words), "{words} in {mail} and {pdf}");
    }
    assert!(!pdf.contains('@') && !pdf.contains("Home Street"), "{pdf}");
}

#[tokio::test]
async fn a_guest_without_a_token_hears_of_a_decline_the_total_and_a_refund_once_each() {
    let app = TestApp::start().await;
    let card = app.save_card(&app.anonymous, "pm_card_visa").await;
    let call = app.call_with(json!({ "guest_id": null, "payment_method_id": card })).await;
    app.advance(minutes(10)).await;
    app.decline(&card, true).await;
    app.advance(minutes(9) + 30).await;
    assert!(last_mail(&app).await.contains("The call ends on 7 January 2030, 09:20 UTC, unless"));
    app.advance(30).await;
    assert!(pdf_text(&app.pdf(&app.service, &call.path("receipt")).await).contains("Total 60.00 USD"));

    app.service.post(&call.path("end"), json!({ "ended_at": "2030-01-07T09:05:00Z" })).await.ok();

    let subjects = [
        "Your card was declined for the rest of your call",
        "Your receipt for a call: 60.00 USD",
        "Your refund of 45.00 USD",
    ];
    assert_eq!(app.mail().await, subjects.map(|subject| format!("guest@example.com {subject}")));
    let pdf = pdf_text(&app.pdf(&app.service, &call.path("receipt")).await);
    assert!(pdf.contains("Refunded -45.00") && pdf.contains("Total 15.00 USD"), "{pdf}");
    assert_eq!(app.service.get("/v1/invoices").await.ok()["pagination"]["total"], 4);
}

#[tokio::test]
async fn receipts_can_be_turned_off() {
    let app = Setup::new().set("CALL_RECEIPTS", "false").start().await;
    let call = app.call().await;
    app.decline(&call.card, true).await;
    app.advance(minutes(10)).await;
    app.refund(&fields(&app.events("payment.succeeded").await, "0/data/id")).await.ok();

    assert_eq!(app.mail().await, [""; 0]);
}

#[tokio::test]
async fn an_invoice_shows_no_e_mail_address_and_only_a_business_its_address() {
    let app = TestApp::start().await;
    let guest = "ann@example.com";
    for (profile, shows_address) in [(json!({ "address": "1 Home Street" }), false), (json!({ "tax_id": "DE1" }), true)]
    {
        app.service.put("/v1/accounts/host", profile).await.ok();
        let call = app.call_with(json!({ "guest_id": guest })).await;
        app.advance(60).await;
        call.end().await;
        app.settle().await;

        let guest = app.signed_in(guest, "guest").await;
        let newest = fields(&guest.get("/v1/invoices").await.ok(), "data/0/id");
        let invoice = pdf_text(&app.invoice(&guest, &newest).await);
        assert_eq!((invoice.contains('@'), invoice.contains("Home Street")), (false, shows_address), "{invoice}");
    }
}

#[tokio::test]
async fn the_list_of_invoices_has_credit_notes_and_their_corrections() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    let refund = app.refund_at_stripe(&purchase.intent, 2500).await;
    app.settle().await;
    app.fail_refund(&refund).await;
    app.settle().await;

    let mut listed = rows(&app.buyer().await.get("/v1/invoices").await.ok()["data"], "number kind amount");

    listed.sort();
    assert_eq!(listed, ["CN-000001 credit_note -25.00", "INV-000001 invoice 100.00", "INV-000002 invoice 25.00"]);
    assert_eq!(app.host("host").await.client.get("/v1/invoices").await.ok()["data"], json!([]));
}
