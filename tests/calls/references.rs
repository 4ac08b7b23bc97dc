//! A call carries the platform's own id, and its own notes.

use crate::harness::*;

#[tokio::test]
async fn a_reference_makes_one_call_however_often_it_is_sent() {
    let app = TestApp::start().await;
    let mut terms = app.call_terms(json!({ "reference": "room-1", "metadata": { "topic": "Đường" } })).await;

    let answers = futures::future::join_all((0..4).map(|_| app.service.post("/v1/calls", terms.clone()))).await;

    let mut statuses: Vec<u16> = answers.iter().map(|answer| answer.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 200, 200, 201]);
    let call = app.call_from(&answers[0]);
    assert_eq!(app.stripe.holds(&call).await, ["held 3000"]);
    app.service.put("/v1/accounts/host", json!({ "fee_bps": 1 })).await.ok();
    (terms["metadata"], terms["max_minutes"]) = (json!({}), 240.into());
    assert_eq!(
        fields(&app.service.post("/v1/calls", terms.clone()).await.ok(), "id metadata/topic"),
        format!("{} Đường", call.id)
    );
    let other_card = app.call_terms(json!({})).await["payment_method_id"].take();
    for (field, value) in [("window_minutes", json!(5)), ("fee_bps", json!(700)), ("payment_method_id", other_card)] {
        let mut other = terms.clone();
        other[field] = value;
        assert_eq!(app.service.post("/v1/calls", other).await.status, 409, "{field}");
    }
    assert_eq!(
        rows(&app.service.get("/v1/calls?reference=room-1&host_id=host&guest_id=guest").await.ok()["data"], "id"),
        [call.id]
    );
    assert_eq!(app.service.get("/v1/calls?host_id=guest").await.ok()["data"], json!([]));
}

#[tokio::test]
async fn labels_are_on_every_event_and_hidden_from_the_parties() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "reference": "room-1", "metadata": { "a": "b" } })).await;
    app.advance(60).await;
    call.end().await;
    app.refund(&fields(&app.events("payment.succeeded").await, "0/data/id")).await.ok();
    app.settle().await;

    assert_eq!(
        rows(&app.service.get("/v1/events").await.ok()["data"], "data/reference data/metadata/a"),
        ["room-1 b"; 6]
    );
    assert_eq!(
        fields(&app.host("host").await.client.get(&call.path("")).await.ok(), "reference metadata"),
        "null null"
    );
    let many: Value = (0..21).map(|key| (key.to_string(), "")).collect();
    for metadata in [many, json!({ "a": 1 }), json!({ "a": "x".repeat(501) }), json!([])] {
        assert!(
            app.try_call(json!({ "metadata": metadata })).await.error().starts_with("400 validation_error metadata")
        );
    }
}

#[tokio::test]
async fn a_call_that_never_started_gives_its_reference_up_to_other_terms() {
    let app = TestApp::start().await;
    let card = app.save_card(&app.signed_in("guest", "guest").await, "pm_card_chargeCustomerFail").await;
    for _ in 0..2 {
        app.try_call(json!({ "reference": "room-1", "payment_method_id": card })).await.expect(402);
    }
    assert_eq!(app.stripe.all("payment_intents").await.len(), 1);

    let call = app.call_with(json!({ "reference": "room-1" })).await;

    assert_eq!(rows(&app.service.get("/v1/calls?reference=room-1").await.ok()["data"], "id"), [call.id]);
}

#[tokio::test]
async fn a_reference_outlives_a_restore() {
    let mut stage = Stage::start().await;
    let (terms, backup) =
        (stage.call_terms(json!({ "reference": "room-1", "metadata": { "a": "b" } })).await, stage.backup());
    let call = stage.service.post("/v1/calls", terms.clone()).await.expect(201);

    stage.go_back(&backup).await;
    stage.resume().await;

    assert_eq!(fields(&stage.service.post("/v1/calls", terms).await.ok(), "id metadata"), fields(&call, "id metadata"));
}

#[tokio::test]
async fn one_request_keeps_many_calls_alive_and_names_the_rest() {
    let app = TestApp::start().await;
    let terms = json!({ "heartbeat_timeout_seconds": 50, "window_minutes": 1 });
    let (kept, silent, ended) = (app.call_with(terms.clone()).await, app.call_with(terms).await, app.call().await);
    ended.end().await;
    let beat = async |ids: Value| app.service.post("/v1/calls/heartbeats", json!({ "call_ids": ids })).await;

    for _ in 0..3 {
        app.advance(40).await;
        assert_eq!(beat(json!([kept.id, ended.id, "nonsense"])).await.ok()["inactive"], json!([ended.id, "nonsense"]));
    }

    assert_eq!(beat(json!([silent.id, kept.id])).await.ok()["inactive"], json!([silent.id]));
    app.settle().await;
    assert_eq!(kept.show("status total_charged").await, "active 6.00");
    assert_eq!(
        beat(vec![kept.id; 1001].into()).await.error(),
        "400 validation_error call_ids: holds at most 1000 items"
    );
}
