//! A window is charged to the card that was in force when its hold fell due.

use crate::harness::*;

async fn card(app: &TestApp, test_card: &str) -> Value {
    json!({ "payment_method_id": app.save_card(&app.signed_in("guest", "guest").await, test_card).await })
}

#[tokio::test]
async fn a_swap_to_a_declining_card_during_an_outage_voids_nothing() {
    let mut app = Stage::start().await;
    let (call, declining) = (app.call().await, card(&app, "pm_card_chargeCustomerFail").await);
    app.outage().await;
    app.jump(minutes(58)).await;

    app.service.post(&call.path("payment-method"), declining).await.ok();
    app.hurried(&app.service).post(&call.path("end"), json!({})).await.expect(202);
    app.resume().await;

    assert_eq!(call.show("total_charged unbilled_minutes").await, "174.00 0");
}

#[tokio::test]
async fn windows_of_an_outage_go_to_the_card_of_their_time_and_if_that_declines_to_the_current_one() {
    let mut app = Stage::start().await;
    let call = app.call().await;
    let (second, third) = (card(&app, "pm_card_chargeCustomerFail").await, card(&app, "pm_card_amex").await);
    app.outage().await;
    for card in [&second, &third] {
        app.jump(minutes(12)).await;
        app.service.post(&call.path("payment-method"), card.clone()).await.ok();
    }

    app.resume().await;

    let cards = rows(&app.stripe.intents_of(&call).await.into(), "payment_method");
    assert_eq!(cards, [call.card.clone(), call.card.clone(), text(&third["payment_method_id"])]);
    assert_eq!(call.show("status paid_until").await, "active 2030-01-07T09:30:00Z");
}

#[tokio::test]
async fn the_repeat_of_an_unfinished_swap_undoes_no_later_one() {
    let mut app = Stage::start().await;
    let call = app.call().await;
    let (first, second) = (card(&app, "pm_card_mastercard").await, card(&app, "pm_card_amex").await);
    app.decline(&call.card, true).await;
    app.advance(minutes(9) + 5).await;
    app.outage().await;
    let (service, path) = (app.hurried(&app.service), call.path("payment-method"));

    service.keyed("first").post(&path, first.clone()).await.expect(202);
    service.post(&path, second.clone()).await.expect(202);
    app.resume().await;

    assert_eq!(service.keyed("first").post(&path, first).await.ok()["payment_method_id"], second["payment_method_id"]);
}
