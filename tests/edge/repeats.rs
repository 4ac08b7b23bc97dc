//! People repeat a request whose answer was "not finished", mostly without a key.

use futures::future::join_all;

use crate::harness::*;

const ADVANCE: &str = "/api/payments/admin/advance-payout";

fn fifty() -> Value {
    json!({ "accountId": "host", "amountCent": 5000 })
}

#[tokio::test]
async fn an_advance_that_answered_503_is_joined_until_its_caller_has_had_the_outcome() {
    let mut app = Stage::start().await;
    app.banked_host("host").await;
    app.outage().await;
    let other = app.signed_in("other-admin", "admin").await;
    app.hurried(&app.admin).post(ADVANCE, fifty()).await.expect(503);
    app.resume().await;

    let others = other.post(ADVANCE, fifty()).await.ok();
    let repeat = app.admin.post(ADVANCE, fifty()).await.ok();
    assert_eq!(app.transfers().await.len(), 2);
    assert_ne!(repeat["payOut"]["id"], others["payOut"]["id"]);

    assert_ne!(app.admin.post(ADVANCE, fifty()).await.ok()["payOut"]["id"], repeat["payOut"]["id"]);
}

#[tokio::test]
async fn advances_that_were_answered_in_time_or_carry_keys_or_are_a_day_apart_stay_separate() {
    let mut app = Stage::start().await;
    app.banked_host("host").await;
    let at_once = join_all((0..3).map(|_| app.admin.post(ADVANCE, fifty()))).await;
    assert!(at_once.iter().all(|answer| answer.status == 200));
    app.outage().await;

    for key in ["one", "two"] {
        app.hurried(&app.admin).keyed(key).post(ADVANCE, fifty()).await.expect(503);
    }
    app.jump(days(1)).await;
    app.resume().await;
    app.admin.post(ADVANCE, fifty()).await.ok();

    assert_eq!(app.transfers().await.len(), 6);
}

#[tokio::test]
async fn a_payout_a_refund_and_a_bank_that_answered_503_are_reported_as_done_to_their_repeat() {
    let mut app = Stage::start().await;
    let seller = app.banked_host("seller").await;
    let (_, _, refunded) =
        tokio::join!(app.purchase("pm_card_visa"), app.purchase("pm_card_visa"), app.purchase("pm_card_visa"));
    let requests = [
        (&app.admin, "/api/payments/admin/do-payout", json!({ "accountId": "seller" })),
        (&app.admin, "/api/payments/refund", json!({ "stripePaymentId": refunded.id })),
        (&seller.client, "/v1/payments/bank-account", app.bank_token("000123451111").await),
    ]
    .map(|(who, path, body)| (who.clone(), path, body));
    app.outage().await;
    for (who, path, body) in &requests {
        app.hurried(who).post(path, body.clone()).await.expect(503);
    }
    app.resume().await;

    let [payout, refund, bank] = requests.each_ref().map(|(who, path, body)| who.post(path, body.clone()));

    assert_eq!(fields(&payout.await.ok(), "status amount"), "success 27900");
    assert_eq!(refund.await.ok()["success"], true);
    assert_eq!(bank.await.expect(201)["bank_last_four"], "1111");
}

#[tokio::test]
async fn a_call_that_answered_202_is_joined_while_it_is_pending() {
    let mut app = Stage::start().await;
    let terms = app.call_terms(json!({})).await;
    app.outage().await;
    let service = app.hurried(&app.service);

    let first = service.post("/v1/calls", terms.clone()).await.expect(202);
    assert_eq!(service.post("/v1/calls", terms.clone()).await.expect(202)["id"], first["id"]);
    app.resume().await;
    assert_eq!(app.stripe.all("payment_intents").await.len(), 1);

    assert_ne!(app.service.post("/v1/calls", terms).await.expect(201)["id"], first["id"]);
}

#[tokio::test]
async fn the_repeat_of_a_call_that_was_declined_too_late_is_a_402() {
    let app = Stage::start().await;
    let terms = app.call_terms(json!({})).await;
    app.fault("/payment_intents", "error_before", 10_000).await;
    app.hurried(&app.service).keyed("k").post("/v1/calls", terms.clone()).await.expect(202);
    app.settle().await;
    app.jump(minutes(6)).await;
    app.settle().await;
    app.decline(&text(&terms["payment_method_id"]), true).await;
    app.fault("/payment_intents", "error_before", 0).await;
    app.advance(minutes(2)).await;

    let repeat = app.service.keyed("k").post("/v1/calls", terms).await.expect(402);

    assert_eq!(repeat["error"]["details"]["decline_code"], "generic_decline");
}

#[tokio::test]
async fn the_repeat_of_a_call_that_was_missed_untried_is_a_409() {
    let mut app = Stage::start().await;
    let terms = app.call_terms(json!({})).await;
    app.outage().await;
    let call = app.hurried(&app.service).keyed("k").post("/v1/calls", terms.clone()).await.expect(202);
    app.jump(minutes(6)).await;
    app.resume().await;

    let repeat = app.service.keyed("k").post("/v1/calls", terms).await.expect(409);

    assert_eq!(repeat["error"]["details"]["call_id"], call["id"]);
    assert_eq!(app.stripe.all("payment_intents").await.len(), 0);
}

#[tokio::test]
async fn the_repeat_of_a_refund_that_has_failed_since_says_so_and_refunds_nothing() {
    let mut app = Stage::start().await;
    let body = json!({ "stripePaymentId": app.purchase("pm_card_visa").await.id });
    app.outage().await;
    app.hurried(&app.admin).post("/api/payments/refund", body.clone()).await.expect(503);
    app.resume().await;
    app.fail_refund(&text(&app.stripe.all("refunds").await[0]["id"])).await;
    app.settle().await;

    assert_eq!(app.admin.post("/api/payments/refund", body).await.expect(402)["stripe_code"], "refund_failed");
    assert_eq!(app.stripe.all("refunds").await.len(), 1);
}
