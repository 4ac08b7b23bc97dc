//! Blocked cards, and the payments that must go back.

use reqwest::Method;

use crate::harness::*;

async fn unblock(app: &TestApp, block: &str) -> u16 {
    Answer::to(app.admin.request(Method::DELETE, &format!("/v1/admin/blocks/{block}"))).await.status
}

#[tokio::test]
async fn a_block_declines_the_next_hold_of_a_live_call_until_it_is_lifted() {
    let app = TestApp::start().await;
    let (call, purchase) = (app.call().await, app.purchase("pm_card_visa").await);
    // As for cards and payments of an earlier release.
    app.execute("DELETE FROM cards; DELETE FROM payment_cards").await.unwrap();
    let block = app.block(&purchase.id).await;
    assert_eq!(app.block(&purchase.id).await, block);

    app.advance(minutes(11)).await;

    assert_eq!(
        call.show("end_reason total_charged windows/1/decline_code").await,
        "payment_failed 30.00 generic_decline"
    );
    assert_eq!((app.stripe.holds(&call).await, app.refunds().await), (vec!["captured 3000 of 3000".into()], vec![]));
    assert_eq!(rows(&app.admin.get("/v1/admin/blocks").await.ok()["data"], "brand last_four"), ["visa 4242"]);
    assert_eq!([unblock(&app, &block).await, unblock(&app, &block).await], [204, 404]);
    app.call().await;
    let unpaid = app.open_purchase(&app.buyer().await).await;
    assert_eq!(app.admin.post("/v1/admin/blocks", json!({ "payment_id": unpaid.id })).await.status, 409);
}

#[tokio::test]
async fn a_purchase_an_offer_and_a_sale_with_a_blocked_card_are_refunded_and_never_announced() {
    let app = TestApp::start().await;
    app.block(&app.purchase("pm_card_amex").await.id).await;
    let earned = app.shares().await;

    app.purchase("pm_card_amex").await;
    let (offer, checkout) = app.open_offer(json!({})).await;
    app.pay(&checkout, "pm_card_amex").await;
    app.service.post("/v1/customers", json!({ "externalCustomerId": "c", "email": "c@example.com" })).await.expect(201);
    let terms = json!({ "amount": "5.00", "currency": "USD", "externalPaymentIntentId": "o" });
    let sale = json!({ "customer": { "externalCustomerId": "c" }, "paymentIntent": terms });
    let sale = app.service.post("/v1/payment-intents", sale).await.expect(201);
    app.stripe.confirm(&sale["clientSecretKey"], "pm_card_amex").await.ok();

    assert_eq!(app.refunds().await, ["10000 fraudulent", "20000 fraudulent", "500 fraudulent"]);
    assert_eq!((app.shares().await, app.book("escrow").await, app.book("sales").await), (earned, 0, 0));
    assert_eq!([offer.act("deliver").await.status, offer.act("release").await.status], [409; 2]);
    assert_eq!(rows(&app.events("offer.canceled").await, "data/id"), [offer.id.as_str()]);
    assert_eq!(
        app.service.get(&format!("/v1/payment-intents/{}", text(&sale["paymentIntentId"]))).await.ok()["status"],
        "failed"
    );
    assert_eq!(app.events("payment.succeeded").await.as_array().unwrap().len(), 1);
    assert_eq!(rows(&app.events("payment.failed").await, "data/decline_code"), ["generic_decline"; 3]);
}

#[tokio::test]
async fn a_fraudulent_payment_whose_refund_fails_stays_withheld_until_its_card_is_unblocked() {
    let app = TestApp::start().await;
    let seller = app.banked_host("seller").await;
    app.warn(&app.purchase("pm_card_refundFail").await.intent).await;
    app.decide("reject").await;

    app.jump(days(2)).await;
    app.reconcile().await;

    assert_eq!((seller.standing().await, app.refunds().await.len()), ("93.00 93.00 0.00".into(), 1));
    let is_reported = async || app.findings().await.iter().any(|finding| finding.starts_with("fraudulent payment"));
    assert!(is_reported().await);
    unblock(&app, &fields(&app.admin.get("/v1/admin/blocks").await.ok(), "data/0/id")).await;
    assert_eq!((seller.standing().await, is_reported().await), ("93.00 0.00 93.00".into(), false));
}

#[tokio::test]
async fn a_rejected_payment_under_dispute_is_refunded_if_that_is_won() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_createIssuerFraudRecord").await;
    app.dispute(&purchase.intent, "needs_response").await;
    app.decide("reject").await;
    assert_eq!(app.refunds().await, [""; 0]);

    app.dispute(&purchase.intent, "won").await;

    assert_eq!((app.refunds().await, app.shares().await), (vec!["10000 fraudulent".into()], [0; 3]));
}

#[tokio::test]
async fn an_erasure_leaves_a_blocked_fingerprint_and_nothing_else_of_a_card() {
    let app = TestApp::start().await;
    let buyer = app.buyer().await;
    app.save_card(&buyer, "pm_card_amex").await;
    app.warn(&app.purchase("pm_card_mastercard").await.intent).await;
    app.decide("reject").await;
    let fingerprint =
        async |card| fields(&app.stripe.get(&format!("/payment_methods/{card}")).await.ok(), "card/fingerprint");
    let (saved, blocked) = (fingerprint("pm_card_amex").await, fingerprint("pm_card_mastercard").await);
    assert!(app.dump().contains(&saved));

    app.service.post("/v1/accounts/buyer/erase", json!({})).await.ok();
    app.admin.post("/v1/admin/jobs", json!({ "kind": "reconcile", "args": { "full": true } })).await.expect(202);
    app.settle().await;

    let dump = app.dump();
    assert_eq!([&*saved, &blocked, "mastercard", "amex"].map(|word| dump.matches(word).count()), [0, 1, 0, 0]);
    app.pay(&app.open_purchase(&buyer).await, "pm_card_mastercard").await;
    assert_eq!(app.refunds().await, ["10000 fraudulent"; 2]);
}

#[tokio::test]
async fn a_refused_purchase_whose_refund_fails_proves_nothing_and_is_never_forgiven() {
    let app = TestApp::start().await;
    let block = app.block(&app.purchase("pm_card_refundFail").await.id).await;
    let refused = app.purchase("pm_card_refundFail").await;
    app.jump(days(2)).await;
    app.reconcile().await;

    unblock(&app, &block).await;

    assert_eq!(app.host("seller").await.standing().await, "186.00 93.00 93.00");
    let code = app.texts(&format!("SELECT proof_code FROM payments WHERE id = '{}'", refused.id)).await.remove(0);
    assert_eq!(app.service.get(&format!("/v1/proofs/{code}")).await.ok()["valid"], false);
}

#[tokio::test]
async fn unblocking_frees_nothing_whose_refund_is_on_its_way() {
    let app = TestApp::start().await;
    app.purchase("pm_card_createIssuerFraudRecord").await;
    app.fault("/refunds", "error_stored", 1).await;
    app.decide("reject").await;

    unblock(&app, &fields(&app.admin.get("/v1/admin/blocks").await.ok(), "data/0/id")).await;

    assert_eq!(app.host("seller").await.standing().await, "93.00 93.00 0.00");
    app.advance(days(1) + minutes(30)).await;
    assert_eq!(app.refunds().await, ["10000 fraudulent"]);
}
