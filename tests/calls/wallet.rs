//! A guest sees, chooses and deletes saved cards.

use reqwest::Method;

use crate::harness::*;

async fn listed(guest: &Client) -> Vec<String> {
    rows(&guest.get("/v1/payment-methods").await.ok()["data"], "last_four default")
}

async fn delete(guest: &Client, card: &str) -> Answer {
    Answer::to(guest.request(Method::DELETE, &format!("/v1/payment-methods/{card}"))).await
}

async fn call_on_default(app: &TestApp) -> Answer {
    app.try_call(json!({ "payment_method_id": null })).await
}

#[tokio::test]
async fn the_first_card_is_the_default_until_another_is_chosen() {
    let app = TestApp::start().await;
    let guest = app.signed_in("guest", "guest").await;
    assert_eq!(
        call_on_default(&app).await.error(),
        "400 validation_error payment_method_id: is required, since the guest has no saved card"
    );
    let (visa, mastercard) =
        (app.save_card(&guest, "pm_card_visa").await, app.save_card(&guest, "pm_card_mastercard").await);
    assert_eq!(call_on_default(&app).await.expect(201)["payment_method_id"], visa);

    let chosen = guest.post(&format!("/v1/payment-methods/{mastercard}/default"), json!({})).await.ok();

    assert_eq!(fields(&chosen, "brand last_four exp_month exp_year default"), "mastercard 4444 12 2034 true");
    assert_eq!(listed(&guest).await, ["4444 true", "4242 false"]);
    assert_eq!(call_on_default(&app).await.expect(201)["payment_method_id"], mastercard);
}

#[tokio::test]
async fn a_default_that_goes_is_never_tried_again_and_the_newest_takes_over() {
    let app = TestApp::start().await;
    let guest = app.signed_in("guest", "guest").await;
    let mut cards = Vec::new();
    for name in ["visa", "mastercard", "amex", "visa_debit"] {
        cards.push(app.save_card(&guest, &format!("pm_card_{name}")).await);
    }

    app.stripe.form(&format!("/payment_methods/{}/detach", cards[0]), &[]).await.ok();
    assert_eq!(listed(&guest).await, ["5556 true", "8431 false", "4444 false"]);
    app.fault("/detach", "lost_response", 3).await;
    assert_eq!(delete(&guest, &cards[3]).await.status, 204);

    assert_eq!(listed(&guest).await, ["8431 true", "4444 false"]);
    assert_eq!(app.stripe.get(&format!("/payment_methods/{}", cards[3])).await.ok()["customer"], Value::Null);
    assert_eq!(call_on_default(&app).await.expect(201)["payment_method_id"], cards[2]);
    assert_eq!(
        [delete(&guest, &cards[3]).await.status, app.try_call(json!({ "payment_method_id": cards[3] })).await.status],
        [404, 400]
    );
}

#[tokio::test]
async fn a_card_cannot_be_deleted_while_a_window_on_it_is_unsettled() {
    let app = TestApp::start().await;
    let (call, guest) = (app.call().await, app.signed_in("guest", "guest").await);
    let other = app.save_card(&guest, "pm_card_mastercard").await;
    guest.post(&call.path("payment-method"), json!({ "payment_method_id": other })).await.ok();
    assert_eq!([delete(&guest, &call.card).await.status, delete(&guest, &other).await.status], [409, 409]);

    app.advance(minutes(10)).await;

    assert_eq!([delete(&guest, &call.card).await.status, delete(&guest, &other).await.status], [204, 409]);
}

#[tokio::test]
async fn a_deleted_card_pays_nothing_while_its_job_waits_or_is_cancelled() {
    let mut stage = Stage::start().await;
    let guest = stage.signed_in("guest", "guest").await;
    let card = stage.save_card(&guest, "pm_card_visa").await;
    stage.outage().await;

    assert_eq!(delete(&stage.hurried(&guest), &card).await.status, 503);
    assert_eq!(listed(&guest).await, [""; 0]);
    assert_eq!(
        stage.try_call(json!({ "payment_method_id": card })).await.error(),
        "400 validation_error payment_method_id: this card was deleted"
    );

    stage.cancel_job("detach_card").await.ok();
    stage.resume().await;
    stage.reconcile().await;
    assert_eq!(stage.stripe.get(&format!("/payment_methods/{card}")).await.ok()["customer"], Value::Null);
}
