//! What release 0.1.0 stored must open whole in every later release.
//!
//! The fixtures are a `pg_dump --inserts` and the simulator's journal, taken together with no worker
//! running. Never change them: add a pair for a later release instead.

use nix::sys::signal::Signal;
use sqlx::{Connection, PgConnection};

use crate::harness::*;

/// With no worker yet. `more` adds rows as that release would have written them.
async fn upgraded(more: &str) -> TestApp {
    let mut app = Setup::new().no_worker().start().await;
    let mut connection = PgConnection::connect(&app.env["DATABASE_URL"]).await.unwrap();
    let restore = concat!("DROP SCHEMA public CASCADE; CREATE SCHEMA public;", include_str!("../fixtures/0.1.0.sql"));
    sqlx::raw_sql(restore).execute(&mut connection).await.unwrap();
    let more = sqlx::AssertSqlSafe(format!("SET search_path = public; {more}"));
    sqlx::raw_sql(more).execute(&mut connection).await.unwrap();
    app.dev.stop(Signal::SIGTERM);
    std::fs::write(app.dir.path().join("data/stripe.jsonl"), include_str!("../fixtures/0.1.0-stripe.jsonl")).unwrap();

    app.restart().await;
    app
}

#[tokio::test]
async fn the_first_releases_calls_and_queued_jobs_are_finished() {
    let app = upgraded("").await;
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

#[tokio::test]
async fn a_pause_becomes_a_hold_only_if_an_admin_made_it() {
    for (paused_by_admin, resumed) in [("host", "false"), ("someone else", "true")] {
        let app = upgraded(&format!(
            r#"UPDATE connected_accounts SET paused = true;
               INSERT INTO audit_log (admin_id, action, details, request_id, status) VALUES
               ('admin', 'POST /api/payments/payout-route', '{{"accountId":"{paused_by_admin}","kycVerified":false}}', 'r', 200)"#
        ))
        .await;
        let (host, _worker) = (app.host("host").await, app.worker());
        app.settle().await;

        assert_eq!(host.payouts().await, ["20.00 failed"], "it was queued, and had not been sent");
        let route = host.client.post("/api/payments/payout-route", json!({ "kycVerified": true })).await.ok();
        assert_eq!(fields(&route, "payoutRoute/kycVerified"), resumed);
    }
}

#[tokio::test]
async fn an_advance_that_is_not_repaid_is_still_outstanding() {
    let app = upgraded(
        "INSERT INTO payouts (id, account_id, kind, currency, amount, stripe_account_id)
         SELECT '01MA5M2CMT5SXP2NYYCHP921BN', 'host', 'advance', 'usd', 5000, stripe_account_id FROM connected_accounts;
         INSERT INTO ledger_entries (cause, leg, book, account_id, currency, amount) VALUES
         ('payout:01MA5M2CMT5SXP2NYYCHP921BN', 1, 'payouts', 'host', 'usd', -5000),
         ('payout:01MA5M2CMT5SXP2NYYCHP921BN', 2, 'payouts_due', NULL, 'usd', 5000)",
    )
    .await;

    // Of 55.80 earned, 20.00 was paid out before.
    assert_eq!(app.number("SELECT advanced FROM balances WHERE account_id = 'host'").await, 1420);
}

#[tokio::test]
async fn the_past_of_stripes_balance_is_filled_in_and_a_dispute_given_back_whole_is_put_right() {
    let app = upgraded("").await;
    assert!(app.audit().contains("topup of 1000000 usd with a fee of 0 is not in the ledger"), "{}", app.audit());
    let worker = app.worker();
    app.settle().await;
    assert_eq!((app.audit(), -app.book("stripe").await), ("0 differences\n".into(), app.platform_funds().await));

    // A worker that is told that all came back leaves the rows as that release did.
    let purchase = app.purchase("pm_card_visa").await;
    app.dispute(&purchase.intent, "needs_response").await;
    let rewrite = serve(&app, async |stripe, request| {
        let answer = forward(&stripe, request).await;
        let (status, body) = (answer.status(), answer.into_body().into_string().await.unwrap());
        poem::Response::builder()
            .status(status)
            .body(body.replace(r#""amount":3000,"available_on""#, r#""amount":10000,"available_on""#))
    });
    drop(worker);
    let misled = app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", rewrite.await));
    app.sandbox
        .post("/disputes", json!({ "payment_intent": purchase.intent, "status": "lost", "returned": 3000 }))
        .await
        .ok();
    assert_eq!(app.shares().await[0], 2 * 9300);
    drop(misled);

    let _worker = app.worker();
    app.reconcile().await;

    assert_eq!(app.shares().await[0], 9300 + 2790);
}
