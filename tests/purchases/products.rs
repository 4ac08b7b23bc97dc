//! Buying a product.

use crate::harness::*;

#[tokio::test]
async fn the_client_the_webhook_or_both_book_a_purchase_once() {
    let app = TestApp::start().await;
    let buyer = app.buyer().await;
    for (round, (webhooks, completions)) in (1..).zip([("drop", 1), ("normal", 0), ("duplicate", 5), ("shuffle", 5)]) {
        app.webhooks(webhooks).await;
        let purchase = app.open_purchase(&buyer).await;
        assert_eq!(purchase.complete(&buyer).await.expect(202)["stillProcessing"], true);

        app.stripe.confirm(&purchase.secret, "pm_card_visa").await.ok();
        let answers = futures::future::join_all((0..completions).map(|_| purchase.complete(&buyer))).await;

        assert_eq!(app.shares().await, [9300 * round, 70 * round, 630 * round], "{webhooks}");
        let done = purchase.complete(&buyer).await.ok();
        assert!(answers.iter().all(|answer| **answer == done));
        assert_eq!(
            fields(&done, "stripePayment/status stripePayment/amountCent stripePayment/sellerAccountId"),
            "SUCCEEDED 10000 seller"
        );
    }
    assert_eq!(app.mail().await, ["buyer@example.com Your receipt for 100.00 USD"; 4]);
    assert_eq!(
        (rows(&app.events("payment.succeeded").await, "id").len(), app.book("stripe_fees").await),
        (4, -4 * 320)
    );
}

#[tokio::test]
async fn terms_come_from_the_server_and_are_frozen_at_checkout() {
    let app = Setup::new().set("IMAGE_FEE_BPS", "1000").start().await;
    let product = json!({ "seller_id": "seller", "title": "Photo", "amount": 19.99, "shares": [{ "account_id": "partner", "share_bps": 2500 }] });
    app.service.put("/v1/products/image/a%20b", product).await.ok();
    let order = json!({ "payFor": "IMAGE", "payForId": "a b", "amountCent": 1, "sellerAccountId": "thief", "hostPartnerSlug": "gone" });
    let purchase = app.check_out(&app.anonymous, order.clone()).await;

    app.service
        .put(
            "/v1/products/IMAGE/a%20b",
            json!({ "seller_id": "other", "title": "Photo", "amount": 5, "active": false }),
        )
        .await
        .ok();
    app.pay(&purchase, "pm_card_visa").await;

    assert_eq!(app.shares().await, [1349, 450, 200]);
    assert_eq!(
        app.anonymous.post("/api/payments/create-intent", order).await.error(),
        "404 NOT_FOUND no such product on sale"
    );
    let too_much = json!({ "seller_id": "s", "title": "t", "amount": 1, "shares": [{ "account_id": "a", "share_bps": 6000 }, { "account_id": "b", "share_bps": 4001 }] });
    assert_eq!(
        app.service.put("/v1/products/MERCH/x", too_much).await.error(),
        "400 validation_error shares: must add up to at most 10000 basis points"
    );
}

#[tokio::test]
async fn a_guest_completes_with_the_client_secret_and_the_proof_shows_nothing_personal() {
    let app = TestApp::start().await;
    app.webhooks("drop").await;
    let purchase = app.open_purchase(&app.anonymous).await;
    app.pay(&purchase, "pm_card_visa").await;
    let with_secret = async |secret: &Value| {
        app.anonymous
            .post("/api/payments/complete", json!({ "stripePaymentId": purchase.id, "stripeClientSecret": secret }))
            .await
    };

    assert_eq!(
        [purchase.complete(&app.anonymous).await.status, purchase.complete(&app.buyer().await).await.status],
        [401, 404]
    );
    assert_eq!(with_secret(&json!("wrong")).await.status, 404);
    let path = format!("/v1/proofs/{}", text(&with_secret(&purchase.secret).await.ok()["ppuCode"]).to_lowercase());

    let proof = json!({ "payFor": "MERCH", "payForId": "shirt", "title": "Shirt", "purchasedAt": "2030-01-07T09:00:00Z", "valid": true, "status": "SUCCEEDED" });
    assert_eq!(app.anonymous.get(&path).await.ok(), proof);
    app.refund(&purchase.id).await.ok();
    assert_eq!(fields(&app.anonymous.get(&path).await.ok(), "valid status"), "false REFUNDED");
}

#[tokio::test]
async fn a_failure_that_arrives_an_hour_after_the_success_changes_nothing() {
    let app = TestApp::start().await;
    let buyer = app.buyer().await;
    let purchase = app.open_purchase(&buyer).await;
    let mut failure = app.stripe.confirm(&purchase.secret, "pm_card_chargeDeclined").await.expect(402);
    assert_eq!(app.mail().await, ["buyer@example.com Your payment of 100.00 USD failed"]);
    assert_eq!(rows(&buyer.get("/v1/payments/history?status=failed").await.ok()["data"], "amount"), ["100.00"]);
    app.pay(&purchase, "pm_card_visa").await;
    app.advance(minutes(60)).await;

    app.send_event("payment_intent.payment_failed", failure["error"]["payment_intent"].take()).await;

    assert_eq!(purchase.complete(&buyer).await.ok()["stripePayment"]["status"], "SUCCEEDED");
    assert_eq!(rows(&buyer.get("/v1/payments/history").await.ok()["data"], "status"), ["succeeded"]);
    assert_eq!(app.mail().await.len(), 2);
}

#[tokio::test]
async fn an_event_is_only_a_hint_and_is_matched_by_metadata() {
    let app = TestApp::start().await;
    let purchase = app.open_purchase(&app.buyer().await).await;
    let claim = |payment: &str| json!({ "object": "payment_intent", "id": purchase.intent, "status": "succeeded", "metadata": { "payment_id": payment } });

    app.send_event("payment_intent.succeeded", claim(&purchase.id)).await;
    app.send_event("payment_intent.succeeded", claim("01ARZ3NDEKTSV4RRFFQ69G5FAV")).await;
    assert_eq!(app.shares().await, [0; 3], "Stripe itself reports no success");
    app.execute("UPDATE payments SET stripe_intent_id = NULL").await.unwrap();
    app.pay(&purchase, "pm_card_visa").await;

    assert_eq!(app.shares().await, [9300, 70, 630]);
}

#[tokio::test]
async fn a_checkout_gets_past_stripes_faults_and_expires_after_a_week() {
    let app = TestApp::start().await;
    for kind in ["lost_response", "error_after", "error_stored"] {
        app.fault("/payment_intents", kind, 1).await;
        app.purchase("pm_card_visa").await;
    }
    let abandoned = app.open_purchase(&app.buyer().await).await;

    app.advance(days(7)).await;

    assert_eq!(app.shares().await[0], 3 * 9300);
    assert_eq!(app.stripe.confirm(&abandoned.secret, "pm_card_visa").await.status, 400);
}

#[tokio::test]
async fn people_who_buy_from_one_another_at_once_cause_no_deadlock() {
    let app = TestApp::start().await;
    let names = ["a", "b", "c", "d"];
    let mut purchases = Vec::new();
    for seller in names {
        let product = json!({ "seller_id": seller, "title": "Thing", "amount": 10 });
        app.service.put(&format!("/v1/products/MERCH/{seller}"), product).await.ok();
    }
    for _ in 0..8 {
        for (buyer, seller) in
            names.into_iter().flat_map(|buyer| names.map(|seller| (buyer, seller))).filter(|(a, b)| a != b)
        {
            let buyer = app.signed_in(buyer, "user").await;
            purchases.push(app.check_out(&buyer, json!({ "payFor": "MERCH", "payForId": seller })).await);
        }
    }

    futures::future::join_all(purchases.iter().map(|purchase| app.stripe.confirm(&purchase.secret, "pm_card_visa")))
        .await;
    app.settle().await;
    futures::future::join_all(purchases.iter().map(|purchase| app.refund_at_stripe(&purchase.intent, 100))).await;
    app.settle().await;

    assert_eq!(app.deadlocks(), 0);
    assert_eq!(app.book("earnings").await, 96 * (930 - 93));
}
