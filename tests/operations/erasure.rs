//! A person asks to be forgotten.

use std::process::Command;

use crate::harness::*;

const NAME: &str = "Zoë \"Z\" Quill";
const TRACES: [&str; 3] = ["quill", "guest@example.com", "hidden lane"];

#[tokio::test]
async fn nothing_but_issued_invoices_names_them_afterwards() {
    let app = TestApp::start().await;
    let guest =
        app.with_claims(json!({ "sub": "guest", "role": "guest", "name": NAME, "email": "guest@example.com" })).await;
    app.admin.put("/v1/accounts/guest", json!({ "name": NAME, "address": { "line1": "1 Hidden Lane" } })).await.ok();
    let labels = json!({ "guest_name": "Z. Quill", "reference": "for guest@example.com", "metadata": { "who": NAME, "room": "7" } });
    let call = app.call_from(&app.admin.keyed("k").post("/v1/calls", app.call_terms(labels).await).await.expect(201));
    let erase = async || app.service.post("/v1/accounts/guest/erase", json!({})).await;
    assert_eq!(erase().await.error(), "409 conflict the account has a live call");
    app.advance(minutes(3)).await;
    call.end().await;
    let purchase = app.open_purchase(&guest).await;
    app.pay(&purchase, "pm_card_visa").await;
    let refund = json!({ "payment_id": purchase.id, "amount": 1, "reason": format!("{NAME} asked") });
    app.admin.post("/v1/refunds", refund).await.expect(201);
    for who in [&guest, &app.host("host").await.client, &app.host("partner").await.client] {
        assert!(who.get("/v1/payments/history/export").await.status == 200);
    }
    app.pdf(&guest, &call.path("receipt")).await;
    let invoice = app.invoice(&guest, &purchase.id).await;
    app.settle().await;

    assert_eq!(fields(&erase().await.ok(), "name email address"), "null null null");

    assert_eq!(guest.get("/v1/payment-methods").await.ok()["data"], json!([]));
    let later = app.open_purchase(&guest).await;
    app.pay(&later, "pm_card_visa").await;
    let dump = app.dump().to_lowercase();
    let (before, after) = dump.split_once("copy public.invoices ").unwrap();
    let dump = format!("{before}{}", after.split_once("\n\\.\n").unwrap().1);
    for trace in TRACES.into_iter().chain([&*call.card.to_lowercase()]) {
        let line = dump.lines().find(|line| line.contains(trace) || line.contains(&hex::encode(&trace[1..])));
        assert_eq!(line, None, "{trace}");
    }
    let storage = app.dir.path().join("data/storage");
    let files =
        Command::new("find").arg(&storage).args(["-type", "f", "-not", "-path", "*/invoices/*"]).output().unwrap();
    assert_eq!(String::from_utf8(files.stdout).unwrap(), "");
    assert_eq!(app.invoice(&guest, &purchase.id).await, invoice);
    assert!(
        pdf_text(&invoice).contains("Quill")
            && !pdf_text(&app.pdf(&guest, &call.path("receipt")).await).contains("Quill")
    );
    assert_eq!(rows(&app.events("call.ended").await, "data/metadata/who data/metadata/room"), ["[erased] 7"]);
    assert_eq!((app.stripe.all("customers").await, erase().await.status), (Vec::new(), 200));
    assert_eq!(rows(&app.events("account.erased").await, "data/account_id"), ["guest"]);
    assert!(app.execute("UPDATE audit_log SET details = ''").await.is_err());
}

#[tokio::test]
async fn it_waits_for_their_money_and_an_earner_keeps_name_and_tax_id() {
    let app = TestApp::start().await;
    let seller = app.banked_host("seller").await;
    app.service
        .put("/v1/accounts/seller", json!({ "name": "A Studio", "tax_id": "12-3", "address": "1 Hidden Lane" }))
        .await
        .ok();
    let erase = async || app.service.post("/v1/accounts/seller/erase", json!({})).await;
    let obstacle = async || erase().await.error().replace("409 conflict the account has ", "");

    let (offer, checkout) = app.open_offer(json!({})).await;
    app.pay(&checkout, "pm_card_visa").await;
    assert_eq!(obstacle().await, "an open offer");
    offer.act("release").await.ok();
    app.dispute(&checkout.intent, "needs_response").await;
    assert_eq!(obstacle().await, "an open dispute");
    app.dispute(&checkout.intent, "won").await;
    assert_eq!(obstacle().await, "a balance");
    seller.request("186").await.expect(201);
    assert_eq!(obstacle().await, "a payout under way");
    app.advance(days(2) + 1).await;

    assert_eq!(fields(&erase().await.ok(), "name tax_id email address"), "A Studio 12-3 null null");
    assert_eq!(app.service.post("/v1/accounts/nobody/erase", json!({})).await.status, 404);
}
