//! Each hint to the planner has a case here, which reads thousands of rows without it.

use billing::calls::CallFilter;
use billing::{AccountId, Currency, Page};
use jobs::outbox::{self, JobFilter};
use sqlx::postgres::PgPoolOptions;
use sqlx::{AssertSqlSafe, PgExecutor, PgPool};

use crate::harness::*;

const PAGE: Page = Page { limit: 20, offset: 0 };
const FIFTH: &str = "00000000000000000000000005";

async fn rows_read(db: impl PgExecutor<'_>) -> i64 {
    let read = "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::bigint FROM pg_class WHERE relnamespace = 'public'::regnamespace";
    sqlx::query_scalar(read).fetch_one(db).await.unwrap()
}

/// One connection, so that it keeps its plans and counts its own reads. Statistics change only when a test says so.
struct Session(PgPool);

impl Session {
    async fn start() -> (TestApp, Self) {
        let mut app = Setup::new().no_worker().start().await;
        // Its rows are not at Stripe.
        app.expects_damage = true;
        app.execute("ALTER SYSTEM SET autovacuum = off").await.unwrap();
        app.execute("SELECT pg_reload_conf()").await.unwrap();
        let pool = PgPoolOptions::new().max_connections(1).connect_lazy_with((*app.db.connect_options()).clone());
        (app, Self(pool))
    }

    async fn run(&self, sql: &str) {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&self.0).await.unwrap();
    }

    /// How many rows and index entries `work` reads. What it writes is rolled back.
    async fn reads(&self, work: impl Future) -> i64 {
        self.run("BEGIN").await;
        let before = rows_read(&self.0).await;
        work.await;
        let reads = rows_read(&self.0).await - before;
        self.run("ROLLBACK").await;
        reads
    }
}

#[tokio::test]
async fn a_plan_that_was_made_for_a_small_table_does_not_scan_a_large_one() {
    let (app, session) = Session::start().await;
    let statements = [
        "SELECT lease_jobs('billing', 10, '1 min')",
        "SELECT claim_jobs('{due1,due2}', '1 min')",
        "SELECT finish_jobs('{running1,running2}', '{1,1}')",
        "SELECT lapsed_jobs(10)",
        &format!("SELECT lock_invoiced_payments('{{{FIFTH}}}')"),
        "INSERT INTO invoices VALUES ('new', 'CN', 1, 'new', '{}', 'new', NULL, 'usd', 1, now())",
        &format!(
            "INSERT INTO history VALUES ('{FIFTH}', 'host0', 'paid', '{FIFTH}', 'capture', 'succeeded', 'usd', 3000, 3000, 0,
                                         NULL, 1, 'Call', NULL, now())"
        ),
    ];
    let shared_commit = async || {
        let mut tx = outbox::begin_shared(&session.0).await.unwrap();
        let before = rows_read(&mut *tx).await;
        billing::calls::lock_available(&mut tx, &[FIFTH.parse().unwrap()]).await.unwrap();
        rows_read(&mut *tx).await - before
    };
    app.fill(60).await;
    // PostgreSQL keeps a statement's plan from its sixth run on.
    for statement in statements.iter().cycle().take(7 * statements.len()) {
        session.reads(session.run(statement)).await;
    }
    shared_commit().await;

    app.fill_unanalyzed(5000).await;
    app.execute(
        "INSERT INTO jobs (id, kind, key, queue, args, run_at, max_attempts, runs, state, lease_until)
         SELECT name || n, 'noop', name || n, 'billing', '{}', '2000-01-01', 1, 1, state::job_state, lease_until
         FROM generate_series(1, 5000) AS n,
              (VALUES ('due', 'scheduled', NULL), ('running', 'running', now() + '1 day')) AS backlog (name, state, lease_until)",
    )
    .await
    .unwrap();
    for statement in statements {
        let reads = session.reads(session.run(statement)).await;
        assert!(reads < 50, "{reads} rows for {statement}");
    }
    let reads = shared_commit().await;
    assert!(reads < 50, "{reads} rows for a call in a shared commit");

    // The partial indexes were empty when the planner last looked. A statement by id must not scan them.
    let (db, run) = (&session.0, [(FIFTH.parse().unwrap(), 1)]);
    let reads = session.reads(async { outbox::renewed(db, &run).await.unwrap() }).await;
    assert!(reads < 50, "{reads} rows for a lease");
}

#[tokio::test]
async fn a_page_reads_its_own_rows_wherever_they_lie() {
    let (app, session) = Session::start().await;
    let (db, retired) = (&session.0, "host0".parse::<AccountId>().unwrap());
    app.fill(20_000).await;
    app.execute(
        "SET LOCAL session_replication_role = replica;
         UPDATE calls SET host_id = 'host1' WHERE host_id = 'host0' AND id > lpad('15000', 26, '0');
         CLUSTER calls USING calls_pkey;
         UPDATE jobs SET state = 'failed', key = id WHERE id < lpad('400', 26, '0');
         INSERT INTO balances (account_id, currency) VALUES ('host0', 'usd');
         INSERT INTO payment_shares SELECT id, 0, 'earnings', 'host0', 1, 0, created_at FROM payments;
         INSERT INTO provisional_payments SELECT id FROM payments LIMIT 3;
         ANALYZE",
    )
    .await
    .unwrap();

    let calls = CallFilter { host: Some(retired.clone()), ..Default::default() };
    let reads = session.reads(async { calls.rows(db, PAGE).await.unwrap() }).await;
    assert!(reads < 1500, "{reads} rows for the calls of a host who has stopped");

    let reads =
        session.reads(async { billing::payments::movements(db, None, Some(&retired), PAGE).await.unwrap() }).await;
    assert!(reads < 500, "{reads} rows for a seller's payments");

    let usd = "usd".parse::<Currency>().unwrap();
    let reads = session.reads(async { billing::ledger::earnings::of(db, &retired, usd, 0).await.unwrap() }).await;
    assert!(reads < 50, "{reads} rows for a balance");

    let reads = session.reads(async { outbox::list(db, &JobFilter::default(), PAGE).await.unwrap() }).await;
    assert!(reads < 1500, "{reads} rows for the newest jobs, when only old ones are alive");

    // The planner expects a share of all jobs to be about one call, so its choice changes in a very large table.
    app.execute("UPDATE pg_class SET reltuples = reltuples * 500 WHERE relname LIKE 'jobs%'").await.unwrap();
    let about = JobFilter { about: Some(format!("{:026}", 50)), ..Default::default() };
    let reads = session.reads(async { outbox::list(db, &about, PAGE).await.unwrap() }).await;
    assert!(reads < 1500, "{reads} rows for a call's jobs");
}
