//! An offer is declined, cancelled, delivered and objected to, and its escrow always has a way out.

use crate::harness::*;

#[tokio::test]
async fn an_offer_that_is_withdrawn_can_no_longer_be_paid() {
    let app = TestApp::start().await;
    for (action, other, status) in [("cancel", "decline", "CANCELED"), ("decline", "cancel", "DECLINED")] {
        let (offer, checkout) = app.open_offer(json!({})).await;
        let wrong_party = app.signed_in(if action == "cancel" { "seller" } else { "buyer" }, "user").await;
        assert_eq!(wrong_party.post(&format!("/v1/offers/{}/{action}", offer.id), json!({})).await.status, 403);

        for _ in 0..2 {
            assert_eq!(offer.act(action).await.ok()["status"], status);
        }

        assert_eq!(app.stripe.confirm(&checkout.secret, "pm_card_visa").await.status, 400);
        let again = app
            .buyer()
            .await
            .post("/api/payments/create-intent", json!({ "payFor": "OFFER", "payForId": offer.id }))
            .await;
        assert_eq!([again.status, offer.act("accept").await.status, offer.act(other).await.status], [409; 3]);
        assert_eq!(rows(&app.events(&format!("offer.{}", status.to_lowercase())).await, "data/id"), [&*offer.id]);
        assert_eq!(rows(&wrong_party.get(&format!("/v1/offers?status={status}")).await.ok()["data"], "id"), [offer.id]);
    }
    assert_eq!(app.signed_in("stranger", "user").await.get("/v1/offers").await.ok()["data"], json!([]));
}

#[tokio::test]
async fn a_payment_whose_webhook_is_late_beats_a_cancellation() {
    let app = TestApp::start().await;
    let (offer, checkout) = app.open_offer(json!({})).await;
    app.webhooks("drop").await;
    app.pay(&checkout, "pm_card_visa").await;

    assert_eq!(offer.act("cancel").await.error(), "409 conflict the offer is PAID");

    assert_eq!(app.book("escrow").await, 20_000);
}

#[tokio::test]
async fn a_checkout_that_was_on_its_way_to_stripe_gets_no_secret_for_a_cancelled_offer() {
    let app = TestApp::start().await;
    let terms = json!({ "buyer_id": "buyer", "seller_id": "seller", "title": "Work", "amount": 200 });
    let id = text(&app.service.post("/v1/offers", terms).await.expect(201)["id"]);
    app.service.post(&format!("/v1/offers/{id}/accept"), json!({})).await.ok();
    let cut = Cut::before(&app, "/payment_intents").await;
    let (_api, url) = app.api(&[("STRIPE_API_BASE", &cut.url)]).await;
    let buyer = app.buyer().await.at(&url);

    let (checkout, ()) =
        tokio::join!(buyer.post("/api/payments/create-intent", json!({ "payFor": "OFFER", "payForId": id })), async {
            let _grip = cut.reached().await;
            app.service.post(&format!("/v1/offers/{id}/cancel"), json!({})).await.ok();
        });

    assert_eq!(checkout.error(), "409 CONFLICT the payment was canceled");
}

#[tokio::test]
async fn a_delivery_is_released_in_time_unless_its_buyer_objects() {
    let app = TestApp::start().await;
    let terms = json!({ "auto_release_days": 3 });
    let ((silent, first), (objected, second)) = (app.open_offer(terms.clone()).await, app.open_offer(terms).await);
    assert_eq!(silent.act("deliver").await.error(), "409 conflict the offer is ACCEPTED");
    for (offer, checkout) in [(&silent, &first), (&objected, &second)] {
        app.pay(checkout, "pm_card_visa").await;
        assert_eq!(offer.act("object").await.status, 409);
        offer.act("deliver").await.ok();
    }
    app.cancel_job("release_offer").await.ok();
    app.advance(days(3) - 1).await;
    assert_eq!(silent.act("deliver").await.ok()["release_at"], "2030-01-10T09:00:00Z");
    objected.act("object").await.ok();

    app.advance(1).await;

    assert_eq!([silent.status().await, objected.status().await], ["RELEASED", "PAID"]);
    assert_eq!((app.shares().await[0], silent.act("object").await.status), (18_600, 409));
    assert_eq!(app.mail().await.iter().filter(|mail| *mail == "buyer@example.com Your order was delivered").count(), 2);
    assert_eq!(objected.act("release").await.ok()["status"], "RELEASED");
}

#[tokio::test]
async fn a_dispute_in_the_last_second_delays_the_release_until_it_closes() {
    let app = TestApp::start().await;
    let (offer, checkout) = app.open_offer(json!({ "auto_release_days": 3 })).await;
    app.pay(&checkout, "pm_card_visa").await;
    offer.act("deliver").await.ok();
    app.advance(days(3) - 1).await;
    app.webhooks("drop").await;
    app.dispute(&checkout.intent, "needs_response").await;
    app.advance(1).await;
    app.webhooks("duplicate").await;
    app.jump(days(17)).await;
    assert_eq!(app.shares().await[0], 0);

    app.dispute(&checkout.intent, "won").await;

    assert_eq!((offer.status().await.as_str(), app.shares().await[0]), ("RELEASED", 18_600));
    assert_eq!(rows(&app.events("offer.released").await, "data/released"), ["200.00"]);
}

#[tokio::test]
async fn an_escrow_whose_refund_failed_waits_for_a_person() {
    let app = TestApp::start().await;
    let (offer, checkout) = app.open_offer(json!({ "auto_release_days": 1 })).await;
    app.pay(&checkout, "pm_card_visa").await;
    offer.act("deliver").await.ok();
    let refund = text(&app.refund(&checkout.id).await.ok()["stripeRefundId"]);
    app.advance(days(2)).await;

    app.fail_refund(&refund).await;
    app.advance(days(2)).await;

    assert_eq!((offer.status().await, app.book("escrow").await), ("PAID".into(), 20_000));
    assert!(app.findings().await[0].contains("failed, so its escrow is no longer released"));
    assert!(app.mail().await.contains(&"buyer@example.com Your refund of 200.00 USD failed".into()));
    app.refund(&checkout.id).await.ok();
    assert_eq!((app.findings().await.len(), app.book("escrow").await), (0, 0));
}
