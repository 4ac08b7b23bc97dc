//! What release 0.1.0 stored must open whole in every later release.
//!
//! The fixtures are a `pg_dump --inserts` and the simulator's journal, taken together with no worker
//! running. Never change them: add a pair for a later release instead.

use nix::sys::signal::Signal;
use sqlx::{Connection, PgConnection};

use crate::harness::*;

#[tokio::test]
async fn the_first_releases_calls_and_queued_jobs_are_finished() {
    let mut app = Setup::new().no_worker().start().await;
    let mut connection = PgConnection::connect(&app.env["DATABASE_URL"]).await.unwrap();
    let restore = concat!("DROP SCHEMA public CASCADE; CREATE SCHEMA public;", include_str!("fixtures/0.1.0.sql"));
    sqlx::raw_sql(restore).execute(&mut connection).await.unwrap();
    app.dev.stop(Signal::SIGTERM);
    std::fs::write(app.dir.path().join("data/stripe.jsonl"), include_str!("fixtures/0.1.0-stripe.jsonl")).unwrap();

    app.restart().await;
    let _worker = app.worker();

    // One call is 15 minutes in. The other was ended at that moment, and is not settled.
    let calls = app.service.get("/v1/calls").await.ok();
    let (ended, live) = (app.call_from(&calls["data"][0]), app.call_from(&calls["data"][1]));
    app.advance(minutes(8) + 30).await;
    live.end().await;
    app.assert_example(&live).await;
    assert_eq!(app.stripe.holds(&ended).await, [EXAMPLE[0], "captured 1500 of 3000"]);
    // Also queued: a payout, a refund, a paid purchase's webhooks, an export and a reconciliation.
    app.advance(days(3)).await;
    assert_eq!(app.host("host").await.payouts().await, ["20.00 paid"]);
    assert_eq!((app.shares().await[..2].to_vec(), app.stripe.all("refunds").await.len()), (vec![9300, 70], 1));
    assert_eq!(app.number("SELECT count(*) FROM invoice_files").await, 8);
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE kind = 'export' AND state = 'succeeded'").await, 1);
}
