//! Cards that fail one after another.

use crate::harness::*;

async fn set_up(who: &Client) -> Answer {
    who.post("/v1/payments/setup-intent", json!({ "email": "guest@example.com" })).await
}

async fn fail(app: &TestApp, secret: &Value, card: &str) {
    app.stripe.confirm(secret, &format!("pm_card_chargeDeclined{card}")).await.expect(402);
}

#[tokio::test]
async fn different_cards_of_one_day_bar_an_account_for_a_day_and_never_cancel_a_hold() {
    let app = Setup::new().set("FAILED_CARD_LIMIT", "3").start().await;
    let guest = app.signed_in("guest", "guest").await;
    let (setup, checkout) = (set_up(&guest).await.expect(201)["client_secret"].take(), app.open_purchase(&guest).await);
    fail(&app, &setup, "ExpiredCard").await;
    app.settle().await;
    app.jump(days(1)).await;
    let call = app.call().await;
    for card in ["", "", "InsufficientFunds"] {
        fail(&app, &setup, card).await;
    }
    app.settle().await;
    assert_eq!(set_up(&guest).await.status, 201, "two cards today");

    fail(&app, &checkout.secret, "IncorrectCvc").await;
    app.settle().await;

    let barred = set_up(&guest).await;
    assert_eq!((barred.status, barred.header("Retry-After")), (429, "86400"));
    assert_eq!(
        guest.post("/api/payments/create-intent", json!({ "payFor": "MERCH", "payForId": "shirt" })).await.status,
        429
    );
    assert_eq!(rows(&app.stripe.all("setup_intents").await.into(), "status"), ["canceled", "succeeded", "canceled"]);
    assert_eq!(app.stripe.confirm(&checkout.secret, "pm_card_visa").await.status, 400);
    assert_eq!((app.stripe.holds(&call).await, app.findings().await), (vec!["held 3000".into()], vec![]));
    assert_eq!(set_up(&app.anonymous).await.status, 201);
    call.end().await;
    app.jump(days(1)).await;
    assert_eq!(set_up(&guest).await.status, 201);
}

#[tokio::test]
async fn the_count_goes_after_a_day_and_a_setup_intent_that_was_put_aside_takes_one_card() {
    let app = Setup::new().set("FAILED_CARD_LIMIT", "3").start().await;
    let setup = set_up(&app.anonymous).await.expect(201)["client_secret"].take();
    fail(&app, &setup, "").await;
    let kept = async || app.number("SELECT (SELECT count(*) FROM failed_cards) + count(*) FROM watched_intents").await;
    app.settle().await;
    assert_eq!(kept().await, 2);

    app.jump(days(9)).await;
    app.settle().await;
    fail(&app, &setup, "").await;
    app.settle().await;

    assert_eq!((kept().await, app.stripe.confirm(&setup, "pm_card_visa").await.status), (0, 400));
}

#[tokio::test]
async fn without_guest_checkout_every_intent_needs_a_token() {
    let app = Setup::new().set("GUEST_CHECKOUT", "false").start().await;
    app.open_purchase(&app.buyer().await).await;

    let body = json!({ "email": "guest@example.com", "payFor": "MERCH", "payForId": "shirt" });
    for path in ["/v1/payments/setup-intent", "/v1/payments/guest/setup-intent", "/api/payments/create-intent"] {
        assert_eq!(app.anonymous.post(path, body.clone()).await.status, 401, "{path}");
    }
}
