//! Real processes die at the worst moments, and the example call still costs exactly 72.00.

use nix::sys::signal::Signal;
use sqlx::{Postgres, Transaction};

use crate::harness::*;

/// Lets the next POST to `path` reach Stripe, and stops its worker just before it records the answer.
async fn stall_before_commit(
    app: &TestApp,
    path: &str,
    due_in: u32,
    at_stripe: impl AsyncFn() -> bool,
) -> Transaction<'static, Postgres> {
    app.advance(due_in - 1).await;
    // The job's own row is the last thing that its final transaction writes.
    app.execute(
        "CREATE OR REPLACE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS
         $$ BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NEW; END $$;
         CREATE OR REPLACE TRIGGER stall BEFORE UPDATE ON jobs FOR EACH ROW
         WHEN (NEW.state = 'succeeded' AND NEW.queue = 'billing') EXECUTE FUNCTION stall()",
    )
    .await
    .unwrap();
    let mut gate = app.db.begin().await.unwrap();
    sqlx::query("SELECT pg_advisory_xact_lock(1)").execute(&mut *gate).await.unwrap();
    app.jump(1).await;
    let waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'advisory'";
    eventually("the worker is about to commit", async || app.number(waiting).await == 1).await;
    assert!(at_stripe().await, "{path} has reached Stripe");
    gate
}

async fn finish_example(app: &TestApp, call: &TestCall, seconds_so_far: u32) {
    app.advance(minutes(23) + 30 - seconds_so_far).await;
    call.end().await;
    app.assert_example(call).await;
}

#[tokio::test]
async fn a_worker_killed_between_stripes_answer_and_our_commit_changes_nothing() {
    let app = Setup::new().no_worker().start().await;
    let mut worker = app.worker();
    let call = app.call().await;

    for (path, due_in, expected) in [
        ("a hold", minutes(9), ["held 3000", "held 3000"]),
        ("a capture", minutes(1), ["captured 3000 of 3000", "held 3000"]),
    ] {
        app.settle().await;
        let before =
            app.number("SELECT count(*) FROM call_windows WHERE status <> 'pending' AND settled_at IS NULL").await;
        let gate = stall_before_commit(&app, path, due_in, async || app.stripe.holds(&call).await == expected).await;
        worker.kill();
        gate.rollback().await.unwrap();
        let after =
            app.number("SELECT count(*) FROM call_windows WHERE status <> 'pending' AND settled_at IS NULL").await;
        assert_eq!(after, before, "{path} was not recorded");
        worker = app.worker();
    }

    finish_example(&app, &call, minutes(10)).await;
    assert_eq!(
        app.number("SELECT count(*) FROM jobs WHERE errors::text LIKE '%went silent%' AND queue = 'billing'").await,
        2
    );
}

#[tokio::test]
async fn a_frozen_worker_loses_its_job_and_its_locks_and_does_no_harm_when_it_wakes() {
    let app = Setup::new().no_worker().start().await;
    let frozen = app.worker();
    let call = app.call().await;
    app.advance(minutes(9)).await;
    let gate =
        stall_before_commit(&app, "a capture", 60, async || app.stripe.holds(&call).await[0] == EXAMPLE[0]).await;
    frozen.signal(Signal::SIGSTOP);
    gate.rollback().await.unwrap();

    let _other = app.worker();
    app.settle().await;
    assert_eq!(call.show("total_charged").await, "30.00");
    frozen.signal(Signal::SIGCONT);

    finish_example(&app, &call, minutes(10)).await;
}

#[tokio::test]
async fn a_worker_that_wakes_after_stripe_has_forgotten_its_key_sends_nothing_more() {
    let app = Setup::new().no_worker().start().await;
    let mut frozen = app.worker();
    let host = app.rich_host("host").await;

    let cut = Cut::after(&app, "/v1/transfers").await;
    frozen.stop(Signal::SIGTERM);
    frozen = app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", &cut.url).env("SHUTDOWN_GRACE_SECONDS", "100"));

    let (_, _other) = tokio::join!(host.request("186.00"), async {
        let answer = cut.reached().await;
        frozen.signal(Signal::SIGSTOP);
        drop(answer);
        app.worker()
    });
    app.advance(minutes(26 * 60)).await;
    frozen.signal(Signal::SIGCONT);

    frozen.signal(Signal::SIGTERM);
    eventually("it has finished its running jobs", async || frozen.has_ended()).await;
    assert_eq!(app.transfers().await, ["18600 0"]);
}

#[tokio::test]
async fn a_hold_whose_key_stripe_has_forgotten_is_looked_up_and_not_placed_twice() {
    let app = Setup::new().no_worker().start().await;
    let worker = app.worker();
    let call = app.call_with(json!({ "max_minutes": 14 })).await;
    app.settle().await;
    let gate = stall_before_commit(&app, "a hold", minutes(9), async || app.stripe.holds(&call).await.len() == 2).await;
    worker.kill();
    gate.rollback().await.unwrap();

    app.jump(days(2)).await;
    let _worker = app.worker();
    app.settle().await;

    assert_eq!(app.stripe.holds(&call).await, [EXAMPLE[0], EXAMPLE[2]]);
}

#[tokio::test]
async fn three_workers_at_once_move_each_amount_once() {
    let app = Setup::new().no_worker().start().await;
    let _workers = [app.worker(), app.worker(), app.worker()];
    app.webhooks("duplicate").await;
    let calls = futures::future::join_all((0..12).map(|_| app.call())).await;

    app.advance(minutes(23) + 30).await;
    futures::future::join_all(calls.iter().chain(&calls).map(TestCall::end)).await;

    for call in &calls {
        app.assert_example(call).await;
    }
    assert_eq!(app.book("earnings").await, 12 * 6696);
}

#[tokio::test]
async fn flushing_redis_while_it_holds_the_jobs_loses_none() {
    let app = Setup::new().no_worker().set("WORKER_CONCURRENCY", "1").start().await;
    let _worker = app.worker();
    let calls = futures::future::join_all((0..5).map(|_| app.call())).await;
    app.settle().await;
    app.fault("/payment_intents", "stall", 1).await;
    app.jump(minutes(9)).await;
    let in_redis = async || app.redis::<i64>(&["LLEN", &app.queue_key("billing:active").await]).await.unwrap() > 0;
    eventually("a hold is stalled", async || app.stripe.all("payment_intents").await.len() == 6).await;
    eventually("the others wait in Redis behind it", in_redis).await;

    app.redis::<()>(&["FLUSHALL"]).await.unwrap();
    app.fault("/payment_intents", "stall", 0).await;

    app.advance(minutes(14) + 30).await;
    app.redis::<()>(&["FLUSHALL"]).await.unwrap();
    for call in &calls {
        call.end().await;
        app.assert_example(call).await;
    }
}

#[tokio::test]
async fn workers_resume_by_themselves_after_redis_and_postgresql_restart() {
    let app = TestApp::start().await;
    let call = app.call().await;

    app.redis::<()>(&["SHUTDOWN", "NOSAVE"]).await.unwrap_err();
    app.advance(minutes(10)).await;
    app.restart_postgres().await;

    finish_example(&app, &call, minutes(10)).await;
}

#[tokio::test]
async fn a_worker_that_is_told_to_stop_finishes_all_its_running_jobs() {
    let app = Setup::new().no_worker().set("SHUTDOWN_GRACE_SECONDS", "100").start().await;
    let mut worker = app.worker();
    let calls = futures::future::join_all((0..8).map(|_| app.call())).await;
    app.advance(minutes(8)).await;
    // Longer than a lease, so this also shows that leases are renewed while stopping.
    app.sandbox
        .post("/faults", json!({ "path": "/payment_intents", "kind": "slow", "times": 8, "seconds": 12 }))
        .await
        .ok();
    app.jump(60).await;
    eventually("all holds are in flight", async || app.stripe.all("payment_intents").await.len() == 16).await;

    assert!(worker.stop(Signal::SIGTERM).success());

    for call in &calls {
        assert_eq!(call.show("windows/1/status").await, "held");
    }
    assert_eq!(app.number("SELECT max(runs) FROM jobs WHERE kind = 'hold_window'").await, 1);
}
