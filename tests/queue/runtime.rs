//! The job runtime, and the traps in apalis-redis that it has to avoid.

use crate::harness::*;

/// Adds jobs that look at an event which concerns nobody.
async fn add_idle_jobs(app: &TestApp, count: u32, due_in: &str) {
    let hint = r#"{"hint": {"event": "evt_1", "kind": "ping", "live": false, "metadata": {}}}"#;
    add_jobs(app, count, "handle_stripe_event", hint, due_in).await;
}

async fn add_jobs(app: &TestApp, count: u32, kind: &str, args: &str, due_in: &str) {
    let sql = format!(
        "INSERT INTO jobs (id, kind, key, queue, args, run_at, max_attempts)
         SELECT '0' || upper(left(md5(random()::text), 25)), '{kind}', 'test:' || random(), 'payments', '{args}',
                billing_now() + '{due_in}', 3
         FROM generate_series(1, {count})"
    );
    app.execute(&sql).await.unwrap();
}

async fn count(app: &TestApp, condition: &str) -> i64 {
    app.number(&format!("SELECT count(*) FROM jobs WHERE key LIKE 'test:%' AND {condition}")).await
}

#[tokio::test]
async fn a_backlog_that_would_wedge_apalis_drains_once_each_and_leaves_redis_empty() {
    let app = Setup::new().set("LOG_LEVEL", "warn").start().await;

    add_idle_jobs(&app, 9000, "0").await;
    app.settle().await;

    assert_eq!(count(&app, "state = 'succeeded' AND runs = 1").await, 9000);
    let queue = app.queue_key("payments").await;
    let stored = async || app.redis::<i64>(&["HLEN", &format!("{queue}:data")]).await.unwrap();
    eventually("finished tasks are cleared", async || stored().await == 0).await;
    assert_eq!(app.redis::<Vec<String>>(&["KEYS", &format!("{queue}:meta:*")]).await.unwrap().len(), 0);
}

#[tokio::test]
async fn a_queue_that_is_wedged_or_holds_garbage_heals() {
    let app = TestApp::start().await;
    let push = "for n = ARGV[1], ARGV[2] do
        local id = string.format('%026d', n)
        redis.call('HSET', KEYS[1] .. ':data', id, ARGV[3])
        redis.call('HSET', KEYS[1] .. ':meta:' .. id, 'attempts', 0, 'max_attempts', 25, 'status', 'Pending')
        redis.call('ZADD', KEYS[1] .. ':scheduled', 1, id)
    end";

    for (first, last, task) in [("1", "9000", "1"), ("9001", "9001", "{\"no\": \"id\"}"), ("9002", "9002", "not JSON")]
    {
        app.redis::<()>(&["EVAL", push, "1", &app.queue_key("billing").await, first, last, task]).await.unwrap();
        assert_eq!(app.call().await.end().await["status"], "completed");
    }
}

#[tokio::test]
async fn no_job_runs_early_even_by_a_fraction_of_a_second() {
    let app = Setup::flags(&["--empty"]).start().await;
    for due_in in ["1.2 seconds", "1.5 seconds", "1.9 seconds"] {
        add_idle_jobs(&app, 1, due_in).await;
    }

    eventually("the jobs have run", async || count(&app, "state = 'succeeded'").await == 3).await;

    assert_eq!(count(&app, "finished_at < run_at").await, 0);
}

#[tokio::test]
async fn a_failing_job_backs_off_and_is_parked_at_its_own_limit() {
    let mut app = TestApp::start().await;
    app.expects_damage = true;
    add_jobs(&app, 1, "from_a_newer_release", "{}", "0").await;
    add_jobs(&app, 1, "review_call", r#"{"call": 7}"#, "0").await;

    app.settle().await;
    assert_eq!(count(&app, "state = 'scheduled' AND attempts = 1 AND run_at > billing_now()").await, 1);
    assert_eq!(
        count(&app, "state = 'failed' AND attempts = 1 AND errors::text LIKE '%unreadable arguments%'").await,
        1
    );
    app.advance(minutes(10)).await;

    assert_eq!(count(&app, "state = 'failed' AND attempts = 3 AND jsonb_array_length(errors) = 3").await, 1);
}

#[tokio::test]
async fn a_job_that_kills_its_workers_is_parked() {
    let mut app = Setup::new().no_worker().start().await;
    app.expects_damage = true;
    add_idle_jobs(&app, 1, "0").await;
    app.execute("UPDATE jobs SET state = 'running', attempts = 3, lease_until = now() WHERE key LIKE 'test:%'")
        .await
        .unwrap();

    let _worker = app.worker();
    app.settle().await;

    assert_eq!(count(&app, "state = 'failed' AND errors::text LIKE '%went silent%'").await, 1);
}

#[tokio::test]
async fn a_job_is_not_seen_before_its_transaction_commits() {
    let app = TestApp::start().await;
    let mut tx = app.db.begin().await.unwrap();
    let id = jobs::Job::enqueue(&jobs::upkeep::CleanUp {}, &mut tx).await.unwrap();

    app.example_call().await;
    assert_eq!(app.admin.get(&format!("/v1/jobs/{id}")).await.status, 404);
    tx.commit().await.unwrap();
    app.settle().await;

    assert_eq!(app.admin.get(&format!("/v1/jobs/{id}")).await.ok()["state"], "succeeded");
    assert_eq!(app.service.get(&format!("/v1/jobs/{id}")).await.status, 404, "it is not the service's job");
}

#[tokio::test]
async fn a_redis_stall_or_a_job_longer_than_its_lease_makes_nothing_run_twice() {
    let app = Setup::new().set("WORKER_CONCURRENCY", "1").start().await;
    let _peer = app.worker();
    let calls = futures::future::join_all((0..4).map(|_| app.call())).await;
    app.sandbox
        .post("/faults", json!({ "path": "/payment_intents", "kind": "slow", "times": 2, "seconds": 12 }))
        .await
        .ok();

    app.advance(minutes(8)).await;
    app.jump(60).await;
    app.redis::<()>(&["CLIENT", "PAUSE", "1500"]).await.unwrap();
    app.settle().await;

    for call in &calls {
        assert_eq!(app.stripe.holds(call).await, ["held 3000"; 2]);
    }
    assert_eq!(app.number("SELECT max(runs) FROM jobs WHERE kind = 'hold_window'").await, 1);
}

#[tokio::test]
async fn a_worker_takes_only_its_queues() {
    let app = Setup::new().no_worker().start().await;
    add_idle_jobs(&app, 1, "0").await;
    let _billing = app.spawn(&mut app.command(&["worker", "--queues", "billing,documents"]));

    app.call().await.end().await;

    assert_eq!(count(&app, "runs = 0").await, 1);
}

#[tokio::test]
async fn old_jobs_are_cleaned_up_once_a_day_however_many_workers_run() {
    let app = TestApp::start().await;
    let _peer = app.worker();
    add_idle_jobs(&app, 5, "0").await;

    app.advance(days(2)).await;
    assert_eq!(count(&app, "true").await, 5);
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE kind = 'clean_up'").await, 2);
    app.jump(days(6)).await;
    app.settle().await;

    assert_eq!(count(&app, "true").await, 0);
}
