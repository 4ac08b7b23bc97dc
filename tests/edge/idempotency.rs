//! `Idempotency-Key`.

use crate::harness::*;

#[tokio::test]
async fn the_same_request_has_one_effect_even_concurrently() {
    let app = TestApp::start().await;
    let (terms, service) = (app.call_terms(json!({})).await, app.service.keyed("call-1"));

    let answers = futures::future::join_all((0..10).map(|_| service.post("/v1/calls", terms.clone()))).await;
    app.advance(minutes(1)).await;
    let replay = service.post_raw("/v1/calls", format!("{terms:#}")).await;

    assert_eq!((replay.status, replay.header("Idempotent-Replayed")), (201, "true"));
    assert!(answers.iter().all(|answer| answer.status == 409 || answer.bytes == replay.bytes));
    assert_eq!(app.stripe.all("payment_intents").await.len(), 1);
}

#[tokio::test]
async fn a_key_belongs_to_one_caller_and_one_request() {
    let app = TestApp::start().await;
    let mut terms = app.call_terms(json!({})).await;
    let first = app.service.keyed("k").post("/v1/calls", terms.clone()).await.expect(201);

    assert_ne!(app.admin.keyed("k").post("/v1/calls", terms.clone()).await.expect(201)["id"], first["id"]);
    app.jump(days(1)).await;
    app.settle().await;
    terms["window_minutes"] = 5.into();
    let other_body = app.service.keyed("k").post("/v1/calls", terms).await;
    assert_eq!(other_body.error(), "409 conflict Idempotency-Key: was first used for a different request");
}

#[tokio::test]
async fn a_client_secret_is_replayed_from_stripe_and_never_stored() {
    let app = TestApp::start().await;
    let (path, body) = ("/v1/payments/setup-intent", json!({ "email": "guest@example.com" }));
    let guessable = app.anonymous.keyed("1").post(path, body.clone()).await;
    assert_eq!(guessable.error(), "400 validation_error Idempotency-Key: must be a UUID when no token is sent");
    let keyed = app.anonymous.keyed(&uuid::Uuid::new_v4().to_string());

    let first = keyed.post(path, body.clone()).await.expect(201);
    app.stripe.confirm(&first["client_secret"], "pm_card_visa").await.ok();
    app.advance(days(1) + 1).await;

    assert_eq!(keyed.post(path, body).await.expect(201), first);
    assert_eq!(app.stripe.all("customers").await.len(), 1);
    assert_eq!(app.number("SELECT count(*) FROM idempotency_keys WHERE body IS NOT NULL").await, 0);
}

#[tokio::test]
async fn a_repeat_joins_a_request_that_ran_out_of_time_or_whose_api_was_killed() {
    let app = Setup::new().no_worker().impatient().start().await;
    let (terms, service) = (app.call_terms(json!({})).await, app.service.keyed("k"));
    let (api, url) = app.api(&[("JOB_WAIT_SECONDS", "100")]).await;
    let request =
        tokio::spawn(Answer::try_to(service.at(&url).request(reqwest::Method::POST, "/v1/calls").json(&terms)));
    eventually("the call is committed", async || app.number("SELECT count(*) FROM calls").await == 1).await;
    api.kill();
    assert!(request.await.unwrap().is_err());

    eventually("the key is free again", async || service.post("/v1/calls", terms.clone()).await.status == 202).await;
    let _worker = app.worker();
    app.settle().await;

    assert_eq!(service.post("/v1/calls", terms).await.expect(201)["status"], "active");
    assert_eq!(app.stripe.all("payment_intents").await.len(), 1);
}
