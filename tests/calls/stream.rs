//! Following a call as it happens.

use nix::sys::signal::Signal;

use crate::harness::*;

#[tokio::test]
async fn each_party_sees_its_own_view_of_every_change_and_the_stream_closes_after_the_last() {
    let app = TestApp::start().await;
    let (call, (_api, url)) = (app.call_with(json!({ "reference": "room" })).await, app.api(&[]).await);
    let mut host = app.host("host").await.client.at(&url).follow(&call).await;
    assert_eq!(fields(&host.next().await.unwrap(), "status payment_method_id reference"), "active  null");

    app.sandbox
        .post(&format!("/cards/{}", call.card), json!({ "decline": true, "decline_code": "stolen_card" }))
        .await
        .ok();
    app.advance(minutes(9)).await;
    while host.next().await.unwrap().pointer("/windows/1/decline_code") != Some(&"generic_decline".into()) {}
    app.advance(60).await;

    host.until("status total_charged", "completed 30.00").await;
    assert_eq!(host.next().await, None);
    let mut late = app.service.follow(&call).await;
    assert_eq!((late.next().await.unwrap()["reference"].take(), late.next().await), ("room".into(), None));
}

#[tokio::test]
async fn a_quiet_stream_is_kept_alive_unbuffered_and_closed_at_shutdown() {
    let app = TestApp::start().await;
    let (call, (mut api, url)) = (app.call().await, app.api(&[("SHUTDOWN_GRACE_SECONDS", "3600")]).await);
    let mut events = app.service.at(&url).header("Accept-Encoding", "gzip").follow(&call).await;
    let header = |name| events.response.headers().get(name).map(|value| value.to_str().unwrap().to_owned());
    assert_eq!([header("X-Accel-Buffering"), header("Content-Encoding")], [Some("no".into()), None]);
    events.next().await.unwrap();
    call.act("heartbeat").await.ok();
    assert_eq!(events.block().await.unwrap(), ":\n\n");

    api.signal(Signal::SIGTERM);

    assert_eq!(events.next().await, None);
    eventually("the API has exited", async || api.has_ended()).await;
}

#[tokio::test]
async fn a_change_that_was_made_while_nobody_listened_still_arrives() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_pause_seconds": 60 })).await;
    let mut events = app.service.follow(&call).await;
    events.next().await.unwrap();
    let listeners = "FROM pg_stat_activity WHERE datname = current_database()
                     AND (query LIKE 'LISTEN%holdfast_calls%' OR query = 'SELECT')";
    eventually("the API listens", async || app.number(&format!("SELECT count(*) {listeners}")).await > 0).await;

    app.execute(&format!("SELECT pg_terminate_backend(pid, 5000) {listeners}")).await.unwrap();
    call.act("pause").await.ok();

    events.until("paused_at", START).await;
}

#[tokio::test]
async fn streams_are_limited_for_each_account_and_hold_no_connection() {
    let app = Setup::new().set("DATABASE_POOL_SIZE", "4").start().await;
    let (call, guest) = (app.call().await, app.signed_in("guest", "guest").await);
    let mut open = futures::future::join_all((0..20).map(|_| guest.follow(&call))).await;
    for events in &mut open {
        events.next().await.unwrap();
    }

    let refusal = guest.get(&call.path("stream")).await;

    assert_eq!(refusal.error(), "429 rate_limited an account may have 20 open streams; close one first");
    assert_eq!((refusal.header("Retry-After"), app.service.follow(&call).await.response.status().as_u16()), ("5", 200));
    open.pop();
    eventually("its place is free", async || guest.follow(&call).await.response.status() == 200).await;
}
