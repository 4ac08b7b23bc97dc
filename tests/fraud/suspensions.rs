//! Stopping a person, and telling them nothing.

use crate::harness::*;

#[tokio::test]
async fn a_suspended_earner_starts_nothing_and_is_paid_nothing_until_reinstated() {
    let app = TestApp::start().await;
    let (seller, buyer) = (app.rich_host("seller").await, app.buyer().await);
    let (call, open) = (app.call_with(json!({ "host_id": "seller" })).await, app.open_purchase(&buyer).await);
    app.advance(90).await;

    assert_eq!(app.treat("seller", "suspend").await.ok()["suspended"], true);

    app.settle().await;
    assert_eq!(call.outcome().await, "completed suspended 2 0");
    assert_eq!(app.stripe.confirm(&open.secret, "pm_card_visa").await.status, 400);
    let refused = [
        app.try_call(json!({ "host_id": "seller" })).await,
        buyer.post("/api/payments/create-intent", json!({ "payFor": "MERCH", "payForId": "shirt" })).await,
        app.service
            .post("/v1/offers", json!({ "buyer_id": "buyer", "seller_id": "seller", "title": "t", "amount": 5 }))
            .await,
        seller.client.post("/v1/payments/setup-intent", json!({ "email": "s@example.com" })).await,
        seller.change_bank().await,
        seller.request("1.00").await,
        app.admin.post("/api/payments/admin/advance-payout", json!({ "accountId": "seller", "amountCent": 100 })).await,
    ];
    assert_eq!(refused.map(|answer| answer.status), [403; 7]);
    app.advance(minutes(360)).await;
    assert_eq!((app.transfers().await, seller.balance().await), (vec![], "191.58".into()));
    assert!(!app.mail().await.iter().any(|mail| mail.starts_with("seller@")));
    assert_eq!(app.service.get("/v1/accounts/seller").await.ok()["suspended"], true);
    app.admin.post("/v1/refunds", json!({ "call_id": call.id })).await.expect(201);

    app.treat("seller", "reinstate").await.ok();
    app.treat("seller", "reinstate").await.ok();

    seller.request("186.00").await.expect(201);
    let events = [app.events("account.suspended").await, app.events("account.reinstated").await];
    assert_eq!(events.map(|events| rows(&events, "data/account_id")), [["seller"], ["seller"]]);
}

#[tokio::test]
async fn a_suspension_in_an_outage_ends_calls_then_and_stops_a_queued_payout_without_mail() {
    let mut app = Stage::start().await;
    let guest = app.rich_host("guest-who-earns").await;
    let call = app.call_with(json!({ "guest_id": guest.id })).await;
    app.outage().await;
    app.hurried(&guest.client).post("/v1/payments/payout", json!({ "amount": "50.00" })).await.expect(201);
    app.jump(minutes(3)).await;

    app.treat(&guest.id, "suspend").await.ok();
    assert_eq!(call.show("status end_reason").await, "ending suspended");
    app.jump(minutes(30)).await;
    app.resume().await;

    assert_eq!((call.show("total_charged").await, guest.payouts().await), ("9.00".into(), vec!["50.00 failed".into()]));
    assert!(!app.mail().await.iter().any(|mail| mail.to_lowercase().contains("payout")));
}

#[tokio::test]
async fn money_that_is_transferred_goes_on_to_no_bank_while_its_payee_is_suspended() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    app.fault("/payouts", "error_before", 100).await;
    host.request("50.00").await.expect(201);
    app.settle().await;
    app.treat("host", "suspend").await.ok();
    app.fault("/payouts", "error_before", 0).await;
    let sent_on = async || rows(&app.stripe_of(&host).await.get("/payouts").await.ok()["data"], "amount");

    app.advance(minutes(30)).await;
    assert_eq!(sent_on().await, [""; 0]);

    app.treat("host", "reinstate").await.ok();
    app.settle().await;
    assert_eq!(sent_on().await, ["5000"]);
}

#[tokio::test]
async fn a_hold_sends_mail_unless_it_is_told_not_to() {
    let app = TestApp::start().await;
    app.banked_host("quiet").await;
    app.banked_host("told").await;

    app.admin.post("/v1/admin/accounts/quiet/hold", json!({ "notify": false })).await.ok();
    app.admin.post_raw("/v1/admin/accounts/told/hold", "").await.ok();

    assert!(matches!(&app.mail().await[..], [mail] if mail.starts_with("told@")));
    assert_eq!(rows(&app.events("payout_route.changed").await, "data/account_id"), ["quiet", "told"]);
}

#[tokio::test]
async fn a_suspended_buyers_escrow_is_not_released_by_itself_until_they_are_reinstated() {
    let app = TestApp::start().await;
    let (offer, checkout) = app.open_offer(json!({ "auto_release_days": 1 })).await;
    app.pay(&checkout, "pm_card_visa").await;
    offer.act("deliver").await.ok();
    app.treat("buyer", "suspend").await.ok();

    app.jump(days(2)).await;
    app.reconcile().await;
    assert_eq!(app.book("escrow").await, 20_000);

    app.treat("buyer", "reinstate").await.ok();
    app.settle().await;
    assert_eq!(app.book("escrow").await, 0);
}
