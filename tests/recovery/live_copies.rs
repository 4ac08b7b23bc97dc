//! Two live databases of one deployment, as in a careless drill.

use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::harness::*;

/// A worker on a copy of the database, with a Redis of its own.
struct Copy {
    settings: [(&'static str, String); 2],
    _processes: [Process; 2],
}

impl Copy {
    async fn start(app: &TestApp, stripe: &str) -> Self {
        let (redis, redis_url) = app.another_redis(&["--port"]).await;
        let settings = [("DATABASE_URL", app.load_copy(&app.backup())), ("REDIS_URL", redis_url)];
        let worker = app.spawn(app.command(&["worker"]).envs(settings.clone()).env("STRIPE_API_BASE", stripe));
        let copy = Self { settings, _processes: [worker, redis] };
        copy.until("is_caught_up()").await;
        copy
    }

    async fn query(&self, sql: String) -> bool {
        let mut db = PgConnection::connect(&self.settings[0].1).await.unwrap();
        sqlx::query_scalar(AssertSqlSafe(sql)).fetch_one(&mut db).await.unwrap()
    }

    async fn until(&self, condition: &str) {
        eventually(condition, async || self.query(format!("SELECT {condition}")).await).await;
    }

    async fn set_clock(&self, time: &str) {
        self.query(format!("UPDATE clock SET frozen_at = '2030-01-07T{time}Z' RETURNING true")).await;
    }

    fn resume(&self, app: &TestApp) {
        app.command(&["recover", "--resume"]).envs(self.settings.clone()).output().unwrap();
    }
}

#[tokio::test]
async fn a_loaded_dump_pays_nobody() {
    let app = TestApp::start().await;
    app.rich_host("host").await;
    app.settle().await;
    let copy = Copy::start(&app, &app.env["STRIPE_API_BASE"]).await;

    copy.set_clock("14:00:00").await;
    copy.until(
        "EXISTS (SELECT FROM jobs WHERE kind = 'send_transfer' AND result IS NOT NULL OR kind = 'send_bank_payout')",
    )
    .await;
    app.advance(minutes(5 * 60)).await;

    assert_eq!(app.transfers().await, ["18600 0"]);
}

#[tokio::test]
async fn two_that_pay_the_same_earnings_at_once_make_one_transfer_and_the_later_one_halts() {
    let app = TestApp::start().await;
    app.rich_host("host").await;
    app.settle().await;
    let cut = Cut::before(&app, "/transfers").await;
    let copy = Copy::start(&app, &cut.url).await;
    copy.resume(&app);

    // The copy has looked at Stripe and found nothing. Its Transfer is on its way.
    copy.set_clock("14:00:00").await;
    let on_its_way = cut.reached().await;
    app.advance(minutes(5 * 60)).await;
    drop(on_its_way);

    copy.until("NOT is_caught_up() OR EXISTS (SELECT FROM payouts WHERE stripe_transfer_id IS NOT NULL)").await;
    assert_eq!(app.transfers().await, ["18600 0"]);
    copy.until("is_halted FROM deployment").await;
    assert_eq!(app.recovery().await, ["ok"]);

    // It takes over: it books the other's payout, and fails its own.
    copy.resume(&app);
    copy.until("is_caught_up() AND array_agg(status::text ORDER BY status::text) = '{failed,pending}' FROM payouts")
        .await;
    assert_eq!(app.transfers().await, ["18600 0"]);
}
