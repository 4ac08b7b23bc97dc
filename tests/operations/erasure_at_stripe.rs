//! Nothing of an erased person stays in metadata at Stripe, or comes back from there.

use super::erasure::{assert_forgotten, erase, quill};
use crate::harness::*;

/// Every object that has one of these words, in any case. A trace is put together first, since a word may span its parts.
async fn left_at_stripe(app: &TestApp, words: &[&str]) -> Vec<String> {
    let mut left = Vec::new();
    for list in ["payment_intents", "charges", "refunds", "transfers", "customers"] {
        for object in app.stripe.all(list).await {
            let metadata = &object["metadata"];
            let trace: String = (1..).map_while(|part| metadata[format!("holdfast_trace_{part}")].as_str()).collect();
            let said = format!("{trace} {metadata} {} {}", object["description"], object["email"]).to_lowercase();
            left.extend(
                words.iter().any(|word| said.contains(&word.to_lowercase())).then(|| format!("{list}: {said}")),
            );
        }
    }
    left
}

async fn restore(app: &TestApp, backup: &Backup) {
    app.restore(backup).await;
    eventually("it has caught up", async || app.number("SELECT is_caught_up()::int").await == 1).await;
    app.settle().await;
}

#[tokio::test]
async fn a_name_in_a_calls_metadata_does_not_come_back_with_a_restore() {
    let app = TestApp::start().await;
    let backup = app.backup();
    let labels = json!({ "guest_name": "Zed Quill", "reference": "Zed Quill 1", "metadata": { "who": "Zed Quill", "room": "7" } });
    let call = app.call_with(labels).await;
    app.advance(minutes(23) + 30).await;
    call.end().await;
    app.settle().await;
    erase(&app, "guest").await;

    restore(&app, &backup).await;
    erase(&app, "guest").await;

    assert_forgotten(&app, &["quill", "guest@example.com", &call.card]);
    assert_eq!(left_at_stripe(&app, &["quill", &call.card]).await, [""; 0]);
    app.assert_example(&call).await;
    assert_eq!(call.show("metadata/who metadata/room").await, "[erased] 7");
}

#[tokio::test]
async fn a_backup_from_the_middle_of_their_call_is_caught_up_from_scrubbed_traces() {
    let app = TestApp::start().await;
    quill(&app, "guest").await;
    let terms = app.call_terms(json!({ "reference": "for quill@example.com" })).await;
    let call = app.call_from(&app.service.keyed("call quill@example.com").post("/v1/calls", terms).await.expect(201));
    app.advance(minutes(5)).await;
    let backup = app.backup();
    app.advance(minutes(18) + 30).await;
    call.end().await;
    app.settle().await;
    erase(&app, "guest").await;

    restore(&app, &backup).await;
    erase(&app, "guest").await;

    app.assert_example(&call).await;
    assert_forgotten(&app, &["quill"]);
    assert_eq!(left_at_stripe(&app, &["quill"]).await, [""; 0]);
}

#[tokio::test]
async fn offers_sales_refunds_transfers_and_other_peoples_holds_lose_them_and_can_be_booked_again() {
    let app = TestApp::start().await;
    let (buyer, seller) = (quill(&app, "buyer").await, app.banked_host("seller").await);
    let backup = app.backup();
    let offer = json!({ "buyer_id": "buyer", "seller_id": "seller", "title": "Song for Zed Quill", "amount": 200 });
    let offer = text(&app.service.post("/v1/offers", offer).await.expect(201)["id"]);
    app.service.post(&format!("/v1/offers/{offer}/accept"), json!({})).await.ok();
    let checkout = app.check_out(&buyer, json!({ "payFor": "OFFER", "payForId": offer })).await;
    app.pay(&checkout, "pm_card_visa").await;
    app.service.post(&format!("/v1/offers/{offer}/release"), json!({})).await.ok();
    let refund = async || {
        let part = json!({ "payment_id": checkout.id, "amount": 10 });
        app.admin.keyed("refund-quill@example.com").post("/v1/refunds", part).await.expect(201)
    };
    let refunded = refund().await;
    app.service.post("/v1/customers", json!({ "externalCustomerId": "c", "email": "c@example.com" })).await.expect(201);
    let sale = json!({ "amount": "5.00", "currency": "USD", "externalPaymentIntentId": "gift for Zed Quill", "customData": { "to": "quill@example.com" } });
    let sale = json!({ "customer": { "externalCustomerId": "c" }, "paymentIntent": sale });
    let sale = app.service.post("/v1/payment-intents", sale).await.expect(201);
    app.stripe.confirm(&sale["clientSecretKey"], "pm_card_visa").await.ok();
    let friends = json!({ "host_id": "seller", "metadata": { "invited_by": "Quill@example.com" } });
    let friends = app.call_with(friends).await;
    app.advance(minutes(1) - 1).await;
    friends.end().await;
    seller.client.keyed("thanks Zed Quill").post("/v1/payments/payout", json!({ "amount": 1 })).await.expect(201);
    app.settle().await;
    assert_eq!(left_at_stripe(&app, &["quill"]).await.len(), 8);

    erase(&app, "buyer").await;

    assert_eq!(left_at_stripe(&app, &["quill"]).await, [""; 0]);
    assert_forgotten(&app, &["quill"]);
    assert_eq!(refund().await, refunded, "its key still answers");
    restore(&app, &backup).await;
    assert_eq!(refund().await["data"][0]["amount"], refunded["data"][0]["amount"]);
    assert_eq!(app.stripe.all("refunds").await.len(), 1);
    assert_eq!(fields(&app.service.get(&format!("/v1/offers/{offer}")).await.ok(), "title"), "Song for [erased]");
    assert_eq!(friends.show("total_charged metadata/invited_by").await, "3.00 [erased]");
}

#[tokio::test]
async fn scrubbing_outlasts_failures_and_a_killed_worker() {
    let app = Setup::new().no_worker().start().await;
    let worker = app.worker();
    quill(&app, "guest").await;
    // The trace takes fewer parts afterwards.
    let call = app
        .call_with(json!({ "metadata": { "a": "Zed Quill ".repeat(50), "b": "quill@example.com ".repeat(25) } }))
        .await;
    app.advance(minutes(23) + 30).await;
    call.end().await;
    app.settle().await;
    let intents = rows(&app.stripe.intents_of(&call).await.into(), "id");
    drop(worker);
    let cut = Cut::before(&app, intents[1].clone().leak()).await;
    let doomed = app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", &cut.url));
    app.fault(&intents[2], "error_stored", 4).await;
    app.fault(&intents[0], "lost_response", 1).await;
    let (_api, url) = app.api(&[("JOB_WAIT_SECONDS", "1")]).await;

    assert_eq!(app.service.at(&url).post("/v1/accounts/guest/erase", json!({})).await.status, 503);
    let mut reached = std::pin::pin!(cut.reached());
    let _grip = loop {
        tokio::select! {
            grip = &mut reached => break grip,
            () = app.advance(minutes(1)) => {}
        }
    };
    doomed.kill();
    let _worker = app.worker();
    app.advance(minutes(60)).await;

    assert_eq!(left_at_stripe(&app, &["quill"]).await, [""; 0]);
    assert_forgotten(&app, &["quill"]);
}

#[tokio::test]
async fn a_customer_that_only_stripe_knows_is_deleted_too() {
    let app = TestApp::start().await;
    let guest = quill(&app, "guest").await;
    let set_up = async || guest.post("/v1/payments/setup-intent", json!({ "email": "quill@example.com" })).await.status;
    app.fault("/customers", "error_after", 1).await;
    assert_eq!((set_up().await, set_up().await), (503, 201));

    erase(&app, "guest").await;

    assert_eq!(left_at_stripe(&app, &["quill"]).await, [""; 0]);
}
