//! The simulator keeps Stripe's rules. If it did not, no other test would mean much.

use crate::harness::*;

const HOLD: [(&str, &str); 6] = [
    ("amount", "3000"),
    ("currency", "usd"),
    ("capture_method", "manual"),
    ("payment_method", "pm_card_visa"),
    ("confirm", "true"),
    ("off_session", "true"),
];

#[tokio::test]
async fn stripes_own_client_saves_a_card_and_lists_a_calls_intents() {
    let app = TestApp::start().await;

    let listed = app.script("tests/node/stripe-client.ts", &[]);

    assert_eq!(listed, "1 succeeded 3000\n2 succeeded 3000\n3 succeeded 1200\n");
}

#[tokio::test]
async fn a_key_replays_its_answer_for_a_day_and_only_for_the_same_parameters() {
    let app = TestApp::start().await;
    let keyed = app.stripe.keyed("k");
    assert_eq!(keyed.form("/payment_intents", &HOLD[1..]).await.status, 400, "a validation failure is not stored");
    let first = keyed.form("/payment_intents", &HOLD).await.ok();

    let reordered: Vec<_> = HOLD.into_iter().rev().collect();
    let replay = keyed.form("/payment_intents", &reordered).await;
    assert_eq!((&*replay, replay.header("Idempotent-Replayed")), (&first, "true"));
    assert_eq!(keyed.form("/payment_intents", &HOLD[..2]).await["error"]["type"], "idempotency_error");
    app.jump(days(1)).await;
    assert_ne!(keyed.form("/payment_intents", &HOLD).await.ok()["id"], first["id"]);
}

#[tokio::test]
async fn a_hold_is_captured_once_and_within_its_amount() {
    let app = TestApp::start().await;
    let id = text(&app.stripe.form("/payment_intents", &HOLD).await.ok()["id"]);
    let code = async |action: &str, form: &[(&str, &str)]| {
        text(&app.stripe.form(&format!("/payment_intents/{id}/{action}"), form).await["error"]["code"])
    };

    assert_eq!(code("capture", &[("amount_to_capture", "0")]).await, "parameter_invalid_integer");
    assert_eq!(code("capture", &[("amount_to_capture", "3001")]).await, "amount_too_large");
    assert_eq!(code("capture", &[("amount", "100")]).await, "parameter_unknown");
    assert_eq!(code("capture", &[("amount_to_capture", "100")]).await, "null");
    assert_eq!(code("capture", &[]).await, "payment_intent_unexpected_state");
    assert_eq!(code("cancel", &[]).await, "payment_intent_unexpected_state");
    app.reconcile().await;
}
