//! A payment has two parties, and each sees only what is theirs.

use crate::harness::*;

#[tokio::test]
async fn a_host_never_sees_the_guests_card() {
    let app = TestApp::start().await;
    let (call, host, guest) = (app.call().await, app.host("host").await.client, app.signed_in("guest", "guest").await);

    assert_eq!(guest.get(&call.path("")).await.ok()["payment_method_id"], call.card);
    assert_eq!(host.get(&call.path("")).await.ok()["payment_method_id"], "");
    assert_eq!(host.get("/v1/calls").await.ok()["data"][0]["payment_method_id"], "");
    assert_eq!(host.post(&call.path("end"), json!({})).await.ok()["payment_method_id"], "");
}

#[tokio::test]
async fn only_the_service_reads_that_a_card_is_stolen() {
    let app = TestApp::start().await;
    let parties = [app.signed_in("guest", "guest").await, app.host("host").await.client, app.service.clone()];
    for (code, shown) in [("stolen_card", "generic_decline"), ("insufficient_funds", "insufficient_funds")] {
        let call = app.call().await;
        app.sandbox.post(&format!("/cards/{}", call.card), json!({ "decline": true, "decline_code": code })).await.ok();
        app.advance(minutes(9)).await;

        for (who, expected) in parties.iter().zip([shown, shown, code]) {
            assert_eq!(who.get(&call.path("")).await.ok()["windows"][1]["decline_code"], expected);
        }
    }
}

#[tokio::test]
async fn nobody_pays_themselves() {
    let app = TestApp::start().await;
    let seller = app.host("seller").await.client;
    app.open_purchase(&app.buyer().await).await;
    let offer = json!({ "buyer_id": "seller", "seller_id": "seller", "title": "Work", "amount": 10 });

    for (refusal, field) in [
        (app.try_call(json!({ "guest_id": "host" })).await, "guest_id"),
        (app.service.post("/v1/offers", offer).await, "buyer_id"),
        (
            seller.post("/api/payments/create-intent", json!({ "payFor": "MERCH", "payForId": "shirt" })).await,
            "payForId",
        ),
    ] {
        assert_eq!(refusal.status, 400);
        assert!(refusal.error().ends_with(&format!("{field}: the payer and the earner are the same account")));
    }
    assert_eq!(app.stripe.all("payment_intents").await.len(), 1);
}
