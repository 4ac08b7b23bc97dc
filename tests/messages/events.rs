//! The events that the platform polls.

use crate::harness::*;

#[tokio::test]
async fn a_call_tells_its_story_in_events() {
    let app = TestApp::start().await;
    let call = app.example_call().await;

    let events = app.service.get("/v1/events").await.ok();

    let story: Vec<String> =
        rows(&events["data"], "type data/call_id").into_iter().filter(|row| !row.starts_with("invoice")).collect();
    let expected = ["call.started", "payment.succeeded", "payment.succeeded", "payment.succeeded", "call.ended"];
    assert_eq!(story, expected.map(|kind| format!("{kind} {}", call.id)));
    assert_eq!(rows(&app.events("call.ended").await, "data/total_charged data/host_earnings"), ["72.00 66.96"]);
}

#[tokio::test]
async fn a_poller_never_misses_an_event_that_commits_late() {
    let app = TestApp::start().await;
    let mut slow = app.db.begin().await.unwrap();
    let early = "INSERT INTO events (id, type, data) VALUES ('00000000000000000000000001', 'payout.paid', '{}')";
    sqlx::query(early).execute(&mut *slow).await.unwrap();
    app.call().await;
    let seen = app.service.get("/v1/events").await.ok();
    assert_eq!(rows(&seen["data"], "type"), ["call.started"]);

    slow.commit().await.unwrap();

    let next = app.service.get(&format!("/v1/events?after={}", text(&seen["data"][0]["id"]))).await.ok();
    assert_eq!(rows(&next["data"], "type"), ["payout.paid"]);
    app.execute("DELETE FROM events WHERE data = '{}'").await.unwrap();
}

#[test]
fn an_event_that_differs_from_the_spec_is_noticed() {
    let data = json!({ "account_id": 7, "paused": false, "surprise": 1 });
    let expected = [
        "payout_route.changed lacks stripe_account_id",
        "payout_route.changed.account_id is 7, which the spec does not allow",
        "payout_route.changed.surprise is 1, which the spec does not allow",
    ];
    assert_eq!(event_faults("payout_route.changed", &data), expected);
}
