//! Refuses a migration that would block, or break the previous release. It is run, and PostgreSQL says what it did.

use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::harness::*;

/// The last migration of 0.2.0, whose upgrade could need a stop.
const RULES_APPLY_AFTER: i64 = 63;
/// Each lock is waited for for 200 ms, and no request may be held up for a second.
const STRONG_LOCKS_MAX: usize = 4;
/// These have a few rows, however large the platform is.
const SMALL: &str = "'deployment', 'reconciliation', 'ledger_summed', 'invoice_series'";

/// All that the previous release may use, each with its name first.
const INTERFACE: &str = "
    SELECT format('%s.%s %s', table_name, column_name, udt_name) FROM information_schema.columns WHERE table_schema = 'public'
    UNION SELECT format('%s (%s) %s', proname, pg_get_function_identity_arguments(oid), pg_get_function_result(oid))
        FROM pg_proc WHERE pronamespace = 'public'::regnamespace AND prorettype <> 'trigger'::regtype
    UNION SELECT format('%s.%s value', enumtypid::regtype, enumlabel) FROM pg_enum
    UNION SELECT format('%s index', indexname) FROM pg_indexes WHERE schemaname = 'public' AND indexdef LIKE 'CREATE UNIQUE%'";
const REQUIRED_COLUMNS: &str = "
    SELECT format('%s.%s', table_name, column_name) FROM information_schema.columns
    WHERE table_schema = 'public' AND is_nullable = 'NO' AND column_default IS NULL";
const RELATIONS: &str =
    "SELECT relname::text FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'v')";
const LOCKS: &str = "SELECT DISTINCT relation::regclass::text FROM pg_locks WHERE pid = pg_backend_pid() AND relation IS NOT NULL AND mode";

async fn texts(db: &mut PgConnection, sql: &str) -> Vec<String> {
    sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false).fetch_all(db).await.unwrap()
}

/// Without comments, in capitals, and with single spaces.
fn code_of(sql: &str) -> String {
    let words = sql.lines().flat_map(|line| line.split("--").next().unwrap().split_whitespace());
    words.collect::<Vec<_>>().join(" ").to_uppercase()
}

fn has_word(code: &str, word: &str) -> bool {
    code.split(|c: char| !c.is_alphabetic() && c != '_').any(|own| own == word)
}

/// Outside a transaction there is one statement, which must be safe to repeat.
fn faults_without_transaction(code: &str) -> Vec<String> {
    let starts = ["CREATE INDEX CONCURRENTLY IF NOT EXISTS", "CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS"];
    let in_loop = code.split_once(" LOOP ").and_then(|(_, rest)| rest.split_once("END LOOP")).unwrap_or_default().0;
    let is_index = starts.iter().any(|start| code.starts_with(start));
    let is_batched = code.starts_with("DO ")
        && ["LIMIT", "COMMIT"].into_iter().all(|word| has_word(in_loop, word))
        && !["ALTER", "CREATE", "DROP", "LOCK", "TRUNCATE"].into_iter().any(|word| has_word(code, word));
    Vec::from_iter((!is_index && !is_batched).then(|| "is neither a concurrent index nor a fill in batches".into()))
}

/// Runs it in a transaction that is rolled back. The connection must be new, since its counts of scans are read.
async fn faults(url: &str, sql: &str) -> Vec<String> {
    let code = code_of(sql);
    // Dropped plainly, an index shows what is lost with it.
    let tried = match sql.starts_with("-- no-transaction") {
        true if code.starts_with("DROP INDEX CONCURRENTLY IF EXISTS") => code.replace(" CONCURRENTLY", ""),
        true => return faults_without_transaction(&code),
        false => sql.into(),
    };
    let mut db = PgConnection::connect(url).await.unwrap();
    let db = &mut *db.begin().await.unwrap();
    let (old, interface, required) =
        (texts(db, RELATIONS).await, texts(db, INTERFACE).await, texts(db, REQUIRED_COLUMNS).await);
    sqlx::raw_sql(AssertSqlSafe(tried)).execute(&mut *db).await.unwrap();

    let mut of_old =
        async |sql: &str| Vec::from_iter(texts(db, sql).await.into_iter().filter(|name| old.contains(name)));
    let strong =
        of_old(&format!("{LOCKS} IN ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')"))
            .await;
    let written = of_old(&format!("{LOCKS} IN ('RowShareLock', 'RowExclusiveLock')")).await;
    let read = of_old(&format!("SELECT relname::text FROM pg_stat_xact_user_tables WHERE seq_scan + coalesce(idx_scan, 0) > 0 AND relname NOT IN ({SMALL})")).await;

    let mut faults = Vec::new();
    for table in read {
        if let Some(locked) = strong.first() {
            faults.push(format!("reads {table} while it locks {locked}"));
        } else if let Some(changed) = written.first() {
            faults.push(format!("changes rows of {changed} in one transaction that reads {table}"));
        }
    }
    faults.extend(
        strong.first().filter(|_| has_word(&code, "ANALYZE")).map(|locked| format!("analyzes while it locks {locked}")),
    );
    faults.extend((strong.len() > STRONG_LOCKS_MAX).then(|| format!("locks {} tables", strong.len())));
    let left = texts(db, INTERFACE).await;
    for name in interface.iter().filter(|item| !left.contains(item)).map(|item| item.split(' ').next().unwrap()) {
        let is_unused =
            |name: &str| sql.lines().any(|line| line == format!("-- The previous release does not use {name}"));
        if !is_unused(name) && !is_unused(name.split('.').next().unwrap()) {
            faults.push(format!("removes or changes {name}"));
        }
    }
    let is_on_old_table = |column: &String| old.iter().any(|table| column.starts_with(&format!("{table}.")));
    let newly_required = texts(db, REQUIRED_COLUMNS).await.into_iter().filter(|column| !required.contains(column));
    faults.extend(newly_required.filter(is_on_old_table).map(|column| format!("requires {column}")));
    faults
}

#[tokio::test]
async fn no_new_migration_blocks_or_breaks_the_previous_release() {
    let app = TestApp::start().await;
    app.execute("CREATE DATABASE stepwise").await.unwrap();
    let url = app.env["DATABASE_URL"].replace("/postgres?", "/stepwise?");
    let (mut db, migrator) = (PgConnection::connect(&url).await.unwrap(), billing::schema::migrator());
    migrator.run_to(RULES_APPLY_AFTER, &mut db).await.unwrap();

    for migration in migrator.iter().filter(|migration| migration.version > RULES_APPLY_AFTER) {
        assert_eq!(
            faults(&url, migration.sql.as_str()).await,
            [""; 0],
            "migration {}: see CONTRIBUTING.md",
            migration.version
        );
        migrator.run_to(migration.version, &mut db).await.unwrap();
    }
}

#[tokio::test]
async fn each_way_to_block_or_break_is_refused_and_its_safe_form_is_not() {
    let app = Setup::new().no_worker().start().await;
    let batches = "-- no-transaction\nDO $$ BEGIN LOOP UPDATE calls SET rate = 1 WHERE id IN (SELECT id FROM calls WHERE rate = 0 LIMIT 1000);
                   EXIT WHEN NOT FOUND; COMMIT; END LOOP; END $$";
    for (sql, fault) in [
        ("CREATE INDEX ON calls (rate)", "reads calls while it locks calls"),
        ("-- no-transaction\nCREATE INDEX CONCURRENTLY IF NOT EXISTS x ON calls (rate)", ""),
        ("-- no-transaction\nCREATE INDEX x ON calls (rate)", "is neither"),
        ("UPDATE calls SET rate = 1 WHERE id > ''", "changes rows of calls"),
        (batches, ""),
        (&batches.replace("COMMIT; END LOOP;", "END LOOP; COMMIT;"), "is neither"),
        (&batches.replace("LIMIT 1000);", "); -- LIMIT"), "is neither"),
        ("UPDATE deployment SET is_halted = false", ""),
        (
            "UPDATE deployment SET is_halted = false; CREATE TABLE y AS SELECT id FROM events",
            "changes rows of deployment",
        ),
        ("INSERT INTO accounts (id) SELECT host_id FROM calls", "that reads calls"),
        ("ALTER TABLE calls ADD x int; ANALYZE calls", "analyzes"),
        ("-- no-transaction\nDROP INDEX CONCURRENTLY IF EXISTS jobs_live_key", "removes or changes jobs_live_key"),
        ("-- no-transaction\nDROP INDEX CONCURRENTLY IF EXISTS payments_by_time", ""),
        ("ALTER TABLE calls ADD x float DEFAULT random()", "reads calls"),
        ("ALTER TABLE calls ADD x int NOT NULL DEFAULT 0", ""),
        ("ALTER TABLE calls ADD CHECK (rate > 0)", "reads calls"),
        ("ALTER TABLE calls ADD CHECK (rate > 0) NOT VALID", ""),
        ("ALTER TABLE calls ADD x int; CREATE TABLE y AS SELECT id FROM events", "reads events while it locks calls"),
        ("CREATE TABLE x (id text PRIMARY KEY, n int NOT NULL); CREATE INDEX ON x (n)", ""),
        ("ALTER TABLE findings RENAME dismissed TO hidden", "removes or changes findings.dismissed"),
        ("-- The previous release does not use findings.dismissed\nALTER TABLE findings DROP dismissed", ""),
        ("ALTER TABLE findings ALTER dismissed DROP DEFAULT", "requires findings.dismissed"),
        ("ALTER FUNCTION booking_time RENAME TO x", "removes or changes booking_time"),
        ("LOCK calls, payments, payouts, offers, events", "locks 5 tables"),
    ] {
        let found = faults(&app.env["DATABASE_URL"], sql).await.join("; ");
        assert!(found.contains(fault) && found.is_empty() == fault.is_empty(), "{sql}: {found}");
    }
}
