//! A backup is restored, and each call is as Stripe shows it.

use nix::sys::signal::Signal;

use crate::harness::*;

const SHOWN: &str = "status end_reason started_at ended_at total_charged total_refunded host_earnings";

#[tokio::test]
async fn a_call_that_ended_after_the_backup_stays_ended() {
    let mut app = Stage::start().await;
    let call = app.call().await;
    app.advance(minutes(5)).await;
    let backup = app.backup();
    app.advance(minutes(18) + 30).await;
    let ended = call.end().await;

    app.go_back(&backup).await;
    app.resume().await;
    app.advance(minutes(4 * 60)).await;

    app.assert_example(&call).await;
    assert_eq!(call.get().await, ended);
}

#[tokio::test]
async fn so_it_does_when_the_servers_files_are_put_back() {
    let mut app = TestApp::start().await;
    let (files, copy) = (app.dir.path().join("data/postgres/data"), app.dir.path().join("copy"));
    let call = app.call().await;
    app.advance(minutes(5)).await;
    app.dev.stop(Signal::SIGTERM);
    assert!(std::process::Command::new("cp").arg("-a").args([&files, &copy]).status().unwrap().success());
    app.restart().await;
    let call = app.call_from(&json!({ "id": call.id }));
    app.advance(minutes(18) + 30).await;
    call.end().await;

    app.dev.stop(Signal::SIGTERM);
    std::fs::remove_dir_all(&files).unwrap();
    std::fs::rename(&copy, &files).unwrap();
    app.restart().await;
    app.advance(minutes(4 * 60)).await;

    app.assert_example(&app.call_from(&json!({ "id": call.id }))).await;
}

#[tokio::test]
async fn a_call_is_not_billed_again_by_a_worker_that_cannot_catch_up_itself() {
    let mut app = Stage::start().await;
    let (ended, untouched) = (app.call().await, app.call_with(json!({ "window_minutes": 30 })).await);
    let backup = app.backup();
    app.advance(minutes(23) + 30).await;
    ended.end().await;
    app.go_back(&backup).await;

    let _billing = app.spawn(&mut app.command(&["worker", "--queues", "billing"]));
    app.jump(minutes(6)).await;
    eventually("the other call goes on", async || app.stripe.holds(&untouched).await.len() == 2).await;

    assert_eq!(app.stripe.holds(&ended).await, EXAMPLE);
    app.resume().await;
    app.assert_example(&ended).await;
}

#[tokio::test]
async fn every_way_of_ending_comes_back_whether_the_backup_had_the_call_or_not() {
    let mut app = Stage::start().await;
    let before_all = app.backup();
    let mut calls = Vec::new();
    for changes in [
        json!({}),
        json!({}),
        json!({}),
        json!({}),
        json!({ "max_minutes": 14 }),
        json!({ "max_minutes": 20 }),
        json!({ "heartbeat_timeout_seconds": 900 }),
        json!({ "auto_start": false }),
        json!({ "currency": "jpy", "rate_per_minute": 80 }),
    ] {
        calls.push(app.call_with(changes).await);
    }
    app.settle().await;
    let just_begun = app.backup();
    calls[0].end().await;
    app.decline(&calls[1].card, true).await;
    app.advance(minutes(12)).await;
    calls[6].act("heartbeat").await.ok();
    app.advance(minutes(8)).await;
    calls[2].end().await;
    app.advance(minutes(25)).await;
    app.service.post(&calls[3].path("end"), json!({ "ended_at": "2030-01-07T09:05:00Z" })).await.ok();
    app.settle().await;
    let shown = async || futures::future::join_all(calls.iter().map(|call| call.show(SHOWN))).await;
    let (expected, intents) = (shown().await, app.stripe.all("payment_intents").await);
    let history = async |app: &TestApp| {
        let mut listed = rows(
            &app.host("host").await.client.get("/v1/payments/history?per_page=100").await.ok()["data"],
            "id amount",
        );
        listed.sort();
        listed
    };
    let (earned, earnings) = (history(&app).await, app.host("host").await.earnings().await);

    for backup in [just_begun, before_all] {
        app.go_back(&backup).await;
        app.resume().await;

        // When a call that never started was given up is not known, and costs nothing.
        let mut found = shown().await;
        assert!(std::mem::replace(&mut found[7], expected[7].clone()).starts_with("missed not_started null"));
        assert_eq!(found, expected);
        assert_eq!(app.stripe.all("payment_intents").await, intents);
        assert_eq!((history(&app).await, app.host("host").await.earnings().await), (earned.clone(), earnings.clone()));
    }
    app.advance(minutes(10)).await;
    assert_eq!(fields(&calls[8].end().await, "total_charged"), "4400", "the live one goes on");
}

#[tokio::test]
async fn the_service_can_still_correct_an_end_of_which_stripe_shows_only_a_release() {
    let mut app = Stage::start().await;
    let (call, backup) = (app.call().await, app.backup());
    app.advance(minutes(20)).await;
    app.fault("/refunds", "error_before", 1000).await;
    let true_end = json!({ "ended_at": "2030-01-07T09:05:00Z" });
    app.hurried(&app.service).post(&call.path("end"), true_end.clone()).await.expect(202);
    app.go_back(&backup).await;
    app.fault("/refunds", "error_before", 0).await;
    app.resume().await;
    assert_eq!(call.show("status total_charged total_refunded").await, "completed 60.00 0.00");

    assert_eq!(fields(&app.service.post(&call.path("end"), true_end).await.ok(), "total_refunded"), "45.00");
}

#[tokio::test]
async fn a_call_goes_on_with_the_card_that_it_had_come_to() {
    let mut app = Stage::start().await;
    let card =
        async |app: &TestApp| json!({ "payment_method_id": app.save_card(&app.anonymous, "pm_card_visa").await });
    let call = app.call_with(card(&app).await).await;
    let backup = app.backup();
    let other = card(&app).await;
    app.service.post(&call.path("payment-method"), other.clone()).await.ok();
    app.decline(&call.card, true).await;
    app.advance(minutes(12)).await;

    app.go_back(&backup).await;
    app.resume().await;
    app.advance(minutes(11) + 30).await;

    assert_eq!(call.end().await["payment_method_id"], other["payment_method_id"]);
    app.assert_example(&call).await;
}

#[tokio::test]
async fn a_lost_call_is_not_said_to_be_unknown_and_its_key_still_means_it() {
    let mut app = Stage::start().await;
    let (terms, backup) = (app.call_terms(json!({})).await, app.backup());
    let call = app.call_from(&app.service.keyed("k").post("/v1/calls", terms.clone()).await.expect(201));
    app.go_back(&backup).await;

    assert_eq!(call.act("end").await.status, 503);
    app.resume().await;

    assert_eq!(app.service.keyed("k").post("/v1/calls", terms).await.expect(201)["id"], call.id);
    assert_eq!(app.stripe.all("payment_intents").await.len(), 1);
}

#[tokio::test]
async fn a_partial_dashboard_capture_is_not_refunded_again_and_its_call_keeps_why_it_ended() {
    let mut app = Stage::start().await;
    let call = app.call_with(json!({ "max_pause_seconds": 300 })).await;
    let backup = app.backup();
    app.advance(minutes(2)).await;
    call.act("pause").await.ok();
    let hold = text(&app.stripe.intents_of(&call).await[0]["id"]);
    app.stripe.form(&format!("/payment_intents/{hold}/capture"), &[("amount_to_capture", "1500")]).await.ok();
    app.advance(minutes(6)).await;
    let shown = "end_reason elapsed_seconds total_charged total_refunded";
    assert_eq!(call.show(shown).await, "pause_timeout 120 15.00 9.00");

    app.go_back(&backup).await;
    app.resume().await;

    assert_eq!(call.show(shown).await, "pause_timeout 120 15.00 9.00");
}

#[tokio::test]
async fn the_refund_of_a_dashboard_capture_brings_back_the_end_and_the_pause_before_it() {
    let mut app = Stage::start().await;
    let call = app.call_with(json!({ "max_pause_seconds": 900 })).await;
    let backup = app.backup();
    app.advance(minutes(2)).await;
    call.act("pause").await.ok();
    let hold = text(&app.stripe.intents_of(&call).await[0]["id"]);
    app.stripe.form(&format!("/payment_intents/{hold}/capture"), &[]).await.ok();
    app.advance(minutes(12)).await;
    call.end().await;

    app.go_back(&backup).await;
    app.jump(minutes(30)).await;
    app.resume().await;

    assert_eq!(call.show("status elapsed_seconds total_charged total_refunded").await, "completed 120 30.00 24.00");
    assert_eq!(app.stripe.holds(&call).await.len(), 1);
}

#[tokio::test]
async fn the_wait_for_a_first_challenge_is_not_billed_after_a_restore() {
    let app = TestApp::start().await;
    let backup = app.backup();
    let call = app.challenged_call(json!({})).await;
    app.advance(minutes(3)).await;
    app.answer_challenge(&call, true).await;
    app.advance(30).await;

    app.restore(&backup).await;
    app.resume_money().await;
    call.end().await;

    assert_eq!(call.show("started_at total_charged").await, "2030-01-07T09:03:00Z 3.00");
}

#[tokio::test]
async fn a_release_is_dated_by_stripe_however_late_it_is_recorded() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "free_minutes": 5 })).await;
    app.webhooks("drop").await;
    app.advance(minutes(1)).await;
    let hold = text(&app.stripe.all("payment_intents").await[0]["id"]);
    app.stripe.form(&format!("/payment_intents/{hold}/cancel"), &[]).await.ok();
    app.advance(minutes(2)).await;

    assert_eq!(call.end().await["windows"][0]["settled_at"], "2030-01-07T09:01:00Z");
}
