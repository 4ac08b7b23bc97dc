//! Taking in Stripe's events.

use crate::harness::*;

const PATHS: [&str; 2] = ["/v1/stripe/webhook", "/api/payments/webhook/stripe"];

#[tokio::test]
async fn an_event_is_stored_once_whichever_route_and_secret_bring_it() {
    let app = TestApp::start().await;
    let intent = json!({ "object": "payment_intent", "id": "pi_other", "client_secret": "pi_other_secret_x" });
    let body = event("evt_1", "payment_intent.amount_capturable_updated", intent);

    for (path, secret) in PATHS.into_iter().zip(app.env["STRIPE_WEBHOOK_SECRET"].split(',')) {
        signed(&app.anonymous, secret, 0, &body).post_raw(path, body.clone()).await.ok();
        app.settle().await;
    }

    assert_eq!(app.number("SELECT count(*) FROM stripe_events").await, 1);
    assert_eq!(
        app.number("SELECT count(*) FROM jobs WHERE kind = 'handle_stripe_event' AND state = 'succeeded'").await,
        1
    );
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE args::text LIKE '%secret%'").await, 0);
}

#[tokio::test]
async fn a_bad_stale_or_uncheckable_signature_is_refused() {
    let app = TestApp::start().await;
    let secret = app.env["STRIPE_WEBHOOK_SECRET"].split(',').next().unwrap();
    let (_api, without_secret) = app.api(&[("STRIPE_WEBHOOK_SECRET", "")]).await;
    let body = event("evt_1", "unheard.of", json!({ "padding": "x".repeat(200_000) }));

    for (sender, problem) in [
        (app.anonymous.clone(), "must hold a timestamp"),
        (signed(&app.anonymous, "whsec_other", 0, &body), "does not match"),
        (signed(&app.anonymous, secret, 400, &body), "more than 300 seconds"),
        (signed(&app.anonymous.at(&without_secret), "", 0, &body), "no STRIPE_WEBHOOK_SECRET is set"),
    ] {
        let refusal = sender.post_raw(PATHS[0], body.clone()).await.error();
        assert!(refusal.starts_with("400") && refusal.contains(problem), "{refusal}");
    }
    assert_eq!(app.number("SELECT count(*) FROM stripe_events").await, 0);
    signed(&app.anonymous, secret, 0, &body).post_raw(PATHS[0], body).await.ok();
}

#[tokio::test]
async fn an_event_that_echoes_a_recorded_hold_or_its_capture_is_not_stored() {
    let app = TestApp::start().await;
    app.webhooks("drop").await;
    let call = app.call().await;
    app.settle().await;
    let (hold, before) =
        (app.stripe.intents_of(&call).await.remove(0), app.number("SELECT count(*) FROM stripe_events").await);

    app.send_event("payment_intent.amount_capturable_updated", hold.clone()).await;
    app.send_event("payment_intent.succeeded", hold.clone()).await;
    assert_eq!(app.number("SELECT count(*) FROM stripe_events").await, before);

    app.send_event("charge.refunded", json!({ "payment_intent": hold["id"], "metadata": hold["metadata"] })).await;
    assert_eq!(app.number("SELECT count(*) FROM stripe_events").await, before + 1);
}
