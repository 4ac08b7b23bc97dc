//! Offers, whose money waits in escrow.

use crate::harness::*;
use crate::with_any_webhooks;

async fn offer(app: &TestApp) -> String {
    let terms = json!({ "buyer_id": "buyer", "seller_id": "seller", "title": "Voice-over", "amount": 100 });
    text(&app.service.post("/v1/offers", terms).await.expect(201)["id"])
}

async fn act(who: &Client, offer: &str, action: &str) -> Answer {
    who.post(&format!("/v1/offers/{offer}/{action}"), json!({})).await
}

async fn paid_offer(app: &TestApp) -> (String, TestPurchase) {
    let id = offer(app).await;
    act(&app.service, &id, "accept").await.ok();
    let purchase = app.check_out(&app.buyer().await, json!({ "payFor": "OFFER", "payForId": id })).await;
    app.pay(&purchase, "pm_card_visa").await;
    (id, purchase)
}

with_any_webhooks! {
    async fn an_offer_is_paid_once_and_earns_nothing_until_it_is_released(app) {
        let (id, buyer, seller) = (offer(&app).await, app.buyer().await, app.signed_in("seller", "user").await);
        let order = json!({ "payFor": "OFFER", "payForId": id });
        let checkout = async |who: &Client| who.post("/api/payments/create-intent", order.clone()).await.status;
        assert_eq!([checkout(&buyer).await, act(&buyer, &id, "accept").await.status], [409, 403]);
        assert_eq!(act(&seller, &id, "accept").await.ok()["status"], "ACCEPTED");
        assert_eq!([checkout(&seller).await, checkout(&app.anonymous).await, act(&buyer, &id, "release").await.status], [404, 401, 409]);

        let tabs = futures::future::join_all((0..4).map(|_| app.check_out(&buyer, order.clone()))).await;
        assert!(tabs.iter().all(|tab| tab.secret == tabs[0].secret));
        app.pay(&tabs[0], "pm_card_visa").await;

        assert_eq!(seller.get(&format!("/v1/offers/{id}")).await.ok()["status"], "PAID");
        assert_eq!((app.shares().await, app.book("escrow").await), ([0; 3], 10_000));
        assert_eq!([checkout(&buyer).await, act(&seller, &id, "release").await.status], [409, 403]);
        for _ in 0..2 {
            assert_eq!(act(&buyer, &id, "release").await.ok()["status"], "RELEASED");
        }
        assert_eq!((app.shares().await, app.book("escrow").await), ([9300, 0, 700], 0));
        assert_eq!(rows(&app.events("offer.released").await, "data/offer_id"), [id]);
    }

    async fn only_what_is_not_refunded_is_released_and_a_refund_that_fails_follows_it(app) {
        let (id, purchase) = paid_offer(&app).await;
        let refund = app.refund_at_stripe(&purchase.intent, 3000).await;
        app.dispute(&purchase.intent, "needs_response").await;
        assert_eq!(act(&app.service, &id, "release").await.error(), "409 conflict the offer's payment is disputed");
        app.dispute(&purchase.intent, "won").await;

        act(&app.service, &id, "release").await.ok();
        assert_eq!(app.shares().await, [6510, 0, 490]);
        app.fail_refund(&refund).await;

        assert_eq!((app.shares().await, app.book("escrow").await, app.book("losses").await), ([9300, 0, 700], 0, 0));
    }
}

#[tokio::test]
async fn a_release_that_races_a_refund_never_leaves_both_with_the_money() {
    let app = TestApp::start().await;
    for round in 0..9 {
        let (id, purchase) = paid_offer(&app).await;
        let (release, refund) = (act(&app.service, &id, "release"), app.refund(&purchase.id));

        match round % 3 {
            0 => assert_eq!((release.await.status, refund.await.status), (200, 200)),
            1 => assert_eq!((refund.await.status, release.await.status), (200, 409)),
            _ => assert_eq!(tokio::join!(release, refund).1.status, 200),
        }

        assert_eq!((app.shares().await, app.book("escrow").await), ([0; 3], 0));
        assert_eq!(app.stripe.all("refunds").await.len(), round + 1);
    }
}
