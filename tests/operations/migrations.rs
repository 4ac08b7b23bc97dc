//! `migrate` beside other work.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use sqlx::migrate::Migrator;

use crate::harness::*;

const INDEX: &str = "-- no-transaction\nCREATE INDEX CONCURRENTLY IF NOT EXISTS calls_by_rate ON calls (rate)";
const IS_VALID: &str = "SELECT indisvalid::int FROM pg_index WHERE indexrelid = to_regclass('calls_by_rate')";

/// As the next release would have it.
async fn migrator_with(app: &TestApp, sql: &str) -> Migrator {
    let folder = app.dir.path().join("migrations");
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("9000_next.sql"), sql).unwrap();
    let mut migrator = Migrator::new(folder).await.unwrap();
    migrator.set_ignore_missing(true);
    migrator
}

/// What `pg_dump` holds while it runs.
async fn begin_dump(app: &TestApp) -> sqlx::PgTransaction<'static> {
    let begin = "BEGIN ISOLATION LEVEL REPEATABLE READ; LOCK calls IN ACCESS SHARE MODE; SELECT FROM calls";
    app.db.begin_with(begin).await.unwrap()
}

#[tokio::test]
async fn a_call_is_billed_while_a_migration_waits_behind_a_dump() {
    let app = TestApp::start().await;
    let column = "-- The next file builds its INDEX CONCURRENTLY.\nALTER TABLE calls ADD mood text";
    let (next, has_waited) = (migrator_with(&app, column).await, AtomicBool::new(false));
    let dump = begin_dump(&app).await;
    let meanwhile = async {
        eventually("the migration waits", async || has_waited.load(SeqCst)).await;
        app.assert_example(&app.example_call().await).await;
        dump.commit().await.unwrap();
    };

    let (applied, ()) =
        tokio::join!(billing::schema::apply(&app.db, next, |_| has_waited.store(true, SeqCst)), meanwhile);

    applied.unwrap();
    assert_eq!(app.number("SELECT count(*) FROM calls WHERE mood IS NULL").await, 1);
    assert_eq!(app.call().await.end().await["status"], "completed", "with statements that were prepared before it");
}

#[tokio::test]
async fn an_index_whose_build_was_interrupted_is_built_again_by_one_of_two_that_migrate() {
    let app = TestApp::start().await;
    // Each is read before the next writes the file again.
    let mut migrators = Vec::new();
    for _ in 0..3 {
        migrators.push(migrator_with(&app, INDEX).await);
    }
    let mut apply = || billing::schema::apply(&app.db, migrators.remove(0), |_| ());
    let dump = begin_dump(&app).await;
    let interrupt = async {
        let build = "FROM pg_stat_progress_create_index WHERE phase = 'waiting for old snapshots'";
        let count = format!("SELECT count(*) {build}");
        eventually("the build waits for the dump", async || app.number(&count).await > 0).await;
        app.execute(&format!("SELECT pg_terminate_backend(pid) {build}")).await.unwrap();
    };
    assert!(tokio::join!(apply(), interrupt).0.is_err());
    dump.commit().await.unwrap();
    assert_eq!(app.texts(&format!("SELECT ({IS_VALID})::text")).await, ["0"]);

    let (first, second) = tokio::join!(apply(), apply());

    assert!(first.is_ok() && second.is_ok(), "{first:?} {second:?}");
    assert_eq!(app.number(IS_VALID).await, 1);
}
