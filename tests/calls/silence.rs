//! A deadline bills no minute that nobody vouched for.

use crate::harness::*;

/// Calls of at most 30 minutes, at 20:30 and just after their last heartbeat.
async fn silent_calls<const N: usize>(app: &TestApp) -> [TestCall; N] {
    let terms = json!({ "max_minutes": 30, "heartbeat_timeout_seconds": 900 });
    let calls = futures::future::join_all([(); N].map(|()| app.call_with(terms.clone()))).await;
    for seconds in [minutes(10), minutes(10) + 30] {
        app.advance(seconds).await;
        futures::future::join_all(calls.iter().map(|call| call.act("heartbeat"))).await;
    }
    calls.try_into().ok().unwrap()
}

#[tokio::test]
async fn a_silent_call_that_reaches_its_maximum_is_billed_up_to_its_last_heartbeat() {
    let app = TestApp::start().await;
    let [call] = silent_calls(&app).await;

    app.advance(minutes(60)).await;

    assert_eq!(call.show("total_charged ended_at").await, "63.00 2030-01-07T09:20:30Z");
    assert_eq!(call.outcome().await, "completed max_minutes 21 0");
}

#[tokio::test]
async fn a_heartbeat_or_an_end_within_the_timeout_vouches_for_the_last_minutes() {
    let app = TestApp::start().await;
    let [beating, ended, late] = silent_calls(&app).await;
    app.advance(minutes(14)).await;

    assert_eq!(beating.act("heartbeat").await.ok()["status"], "ending");
    ended.end().await;
    app.advance(minutes(1)).await;
    late.end().await;

    for (call, total) in [(&beating, "90.00"), (&ended, "90.00"), (&late, "63.00")] {
        assert_eq!(call.show("status total_charged").await, format!("completed {total}"));
    }
}

#[tokio::test]
async fn a_silent_call_whose_next_hold_is_declined_is_billed_up_to_its_last_heartbeat() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "heartbeat_timeout_seconds": 900 })).await;
    app.advance(30).await;
    call.act("heartbeat").await.ok();
    app.decline(&call.card, true).await;

    app.advance(minutes(60)).await;

    assert_eq!(app.stripe.holds(&call).await, ["captured 300 of 3000", "canceled 3000"]);
    assert_eq!(call.outcome().await, "completed payment_failed 1 0");
}
