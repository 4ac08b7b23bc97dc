//! What a database of format 4 holds must be finished by every later release.
//!
//! The fixtures are a `pg_dump --inserts` and the simulator's journal, taken together at 09:15 with no worker
//! running. Never change them. Every call began at 09:00, at 3.00 a minute in windows of 10, and is known by its
//! `reference`. The platform's fee is 7%.

use nix::sys::signal::Signal;
use sqlx::{Connection, PgConnection};

use crate::harness::*;

/// Loaded and migrated, with a worker that has caught up.
async fn upgraded() -> (TestApp, Process) {
    let mut app = Setup::new().no_worker().start().await;
    let mut connection = PgConnection::connect(&app.env["DATABASE_URL"]).await.unwrap();
    let load = concat!("DROP SCHEMA public CASCADE; CREATE SCHEMA public;", include_str!("../fixtures/format-4.sql"));
    sqlx::raw_sql(load).execute(&mut connection).await.unwrap();
    app.dev.stop(Signal::SIGTERM);
    let journal = include_str!("../fixtures/format-4-stripe.jsonl");
    std::fs::write(app.dir.path().join("data/stripe.jsonl"), journal).unwrap();
    app.restart().await;

    let worker = app.worker();
    eventually("it has caught up", async || app.number("SELECT is_caught_up()::int").await == 1).await;
    app.resume_money().await;
    (app, worker)
}

async fn call(app: &TestApp, reference: &str) -> TestCall {
    app.call_from(&app.service.get(&format!("/v1/calls?reference={reference}")).await.ok()["data"][0])
}

async fn earned(app: &TestApp, account: &str) -> i64 {
    app.number(&format!("SELECT sum(earned) FROM balances WHERE account_id = '{account}'")).await
}

/// What Stripe has given back of the payments with this title.
async fn refunded(app: &TestApp, title: &str) -> Vec<String> {
    let intent = app.texts(&format!("SELECT stripe_intent_id FROM payments WHERE title = '{title}'")).await.remove(0);
    rows(&app.stripe.all(&format!("refunds?payment_intent={intent}")).await.into(), "amount status")
}

#[tokio::test]
async fn its_live_calls_are_billed_to_their_end() {
    let (app, _worker) = upgraded().await;
    let (running, paused) = (call(&app, "running").await, call(&app, "paused").await);
    let (beating, ended) = (call(&app, "beating").await, call(&app, "ended").await);
    let totals = "status end_reason total_charged host_earnings";

    // One was paused at 09:12. The other's last heartbeat came then, and it may be silent for 10 minutes.
    paused.act("resume").await.ok();
    beating.act("heartbeat").await.ok();
    app.advance(minutes(8) + 30).await;
    running.end().await;
    paused.end().await;
    app.advance(minutes(5)).await;

    // 24 minutes with 20% tax included: 60.00 net.
    assert_eq!(running.show(totals).await, "completed hangup 72.00 55.80");
    assert_eq!(running.show("tax_amount metadata/room").await, "12.00 7");
    assert_eq!(app.stripe.holds(&running).await, EXAMPLE);
    // 12 minutes before the pause and 8:30 after it.
    assert_eq!(paused.show(totals).await, "completed hangup 63.00 58.59");
    assert_eq!(app.stripe.holds(&paused).await, [EXAMPLE[0], EXAMPLE[0], "captured 300 of 3000"]);
    // Both are over as of 09:15.
    assert_eq!(beating.show(totals).await, "completed heartbeat_timeout 45.00 41.85");
    assert_eq!(app.stripe.holds(&beating).await[..2], [EXAMPLE[0], "captured 1500 of 3000"]);
    assert_eq!(ended.show(totals).await, "completed hangup 45.00 41.85");
    assert_eq!(app.stripe.holds(&ended).await, [EXAMPLE[0], "captured 1500 of 3000"]);
}

#[tokio::test]
async fn its_queued_jobs_are_finished() {
    let (app, _worker) = upgraded().await;
    for live in ["running", "paused", "beating"] {
        call(&app, live).await.end().await;
    }
    assert_eq!(earned(&app, "offer-seller").await, 0, "it was delivered at 09:00, and waits for 2 days");

    app.advance(days(3)).await;

    // A host's request out of 27.90 earned, and an admin's advance on nothing.
    let (host, star) = (app.host("host").await, app.host("star").await);
    assert_eq!((host.payouts().await, host.balance().await), (vec!["20.00 paid".into()], "7.90".into()));
    assert_eq!((star.payouts().await, star.balance().await), (vec!["50.00 paid".into()], "-50.00".into()));
    assert_eq!(app.transfers().await.len(), 2);
    // Each product cost 100.00.
    assert_eq!(
        (refunded(&app, "Shirt").await, earned(&app, "shirt-seller").await),
        (vec!["10000 succeeded".into()], 0)
    );
    assert_eq!((refunded(&app, "Cap").await, earned(&app, "cap-seller").await), (vec!["2500 succeeded".into()], 6975));
    // 10 minutes were captured, and it had really ended after 5.
    assert_eq!(call(&app, "overcharged").await.show("total_charged total_refunded").await, "30.00 15.00");
    assert_eq!(earned(&app, "overcharged-host").await, 1395);
    assert_eq!(earned(&app, "offer-seller").await, 18600);
    // Stripe takes 2.9% and 0.30: of 7 whole windows, 3 half ones, one of 6.00, 3 products and the offer. The mug's came late.
    assert_eq!(app.book("stripe_fees").await, -(7 * 117 + 3 * 74 + 47 + 3 * 320 + 610));
    let invoiced = "SELECT count(*) FROM payments JOIN invoice_files USING (id)";
    assert_eq!(app.number(invoiced).await, 7 + 3 + 1 + 3 + 1);
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE kind = 'export' AND state = 'succeeded'").await, 1);
}

#[tokio::test]
async fn an_overcharge_whose_refund_it_gave_up_on_is_paid() {
    let (app, _worker) = upgraded().await;

    app.advance(minutes(30)).await;

    // 10 minutes were captured, and it had really ended after 4.
    assert_eq!(call(&app, "refused").await.show("total_charged total_refunded").await, "30.00 18.00");
    assert_eq!(earned(&app, "refused-host").await, 1116);
}
