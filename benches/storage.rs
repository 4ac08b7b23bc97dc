//! The ledger, reads and exports, beside what PostgreSQL does by itself.

use std::process::Command;
use std::time::{Duration, Instant};

use billing::ledger::{Book, Posting, Side};
use billing::{AccountId, Currency, Ulid};
use futures::TryStreamExt;
use sqlx::postgres::PgPoolOptions;

use crate::harness::*;
use crate::{Figure, figure, percentile, seconds, start};

const CLIENTS: u32 = 16;
const RUN: Duration = Duration::from_secs(10);

/// Transactions a second of pgbench's default script.
pub async fn pgbench() -> f64 {
    let app = start(Setup::new()).await;
    let run = |args: &str| {
        Command::new("pgbench").args(args.split(' ')).arg(&app.env["DATABASE_URL"]).output().unwrap().stdout
    };
    run("--initialize --scale=32");
    let report = String::from_utf8(run(&format!("--client={CLIENTS} --jobs=2 --time={}", RUN.as_secs()))).unwrap();
    report.split_once("tps = ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
}

pub async fn ledger(pgbench: f64) -> Vec<Figure> {
    let app = start(Setup::new()).await;
    app.execute("INSERT INTO accounts (id) SELECT generate_series(0, 999)").await.unwrap();
    let db = PgPoolOptions::new()
        .max_connections(CLIENTS)
        .test_before_acquire(false)
        .connect(&app.env["DATABASE_URL"])
        .await
        .unwrap();
    let began = Instant::now();
    let client = |db: sqlx::PgPool| async move {
        while began.elapsed() < RUN {
            let payee: AccountId = rand::random_range(0..1000).to_string().parse().unwrap();
            let posting = Posting::of(billing::ledger::Cause::Payment(Ulid::generate().into()), Currency::USD);
            let mut tx = db.begin().await.unwrap();
            posting
                .moving(Book::Stripe, Side::earnings(&payee), 93)
                .moving(Book::Stripe, Book::Fees, 7)
                .post(&mut tx)
                .await
                .unwrap();
            tx.commit().await.unwrap();
        }
    };
    futures::future::try_join_all((0..CLIENTS).map(|_| tokio::spawn(client(db.clone())))).await.unwrap();
    let rate = app.number("SELECT count(*) / 3 FROM ledger_entries").await as f64 / began.elapsed().as_secs_f64();
    vec![figure(
        "Ledger postings, three legs, 16 clients",
        format!("{rate:.0}/s, {:.2} × pgbench", rate / pgbench),
        "≥ 0.6 ×",
        rate >= 0.6 * pgbench,
    )]
}

/// Gives an account `rows` captures over the last year, in its history and in the ledger.
pub async fn fill_history(app: &TestApp, account: &str, rows: u32) {
    let sql = format!(
        "INSERT INTO accounts (id) VALUES ('{account}');
         CREATE TEMP TABLE made AS SELECT lpad((n + {rows})::text, 26, '0') AS id, billing_now() - interval '365 days' * (1 - n::float8 / {rows}) AS at
         FROM generate_series(1, {rows}) AS n;
         INSERT INTO history SELECT id, '{account}', 'earned', id, 'capture', 'succeeded', 'usd', 2790, 3000, 210, id, 1,
                                    'Call, 10 min × 3.00 USD', 'Example Guest', at FROM made;
         SET LOCAL session_replication_role = replica;
         INSERT INTO ledger_entries SELECT 'payment:' || id, 1, 'earnings', '{account}', 'usd', 2790, at FROM made;
         INSERT INTO balances (account_id, currency, earned) VALUES ('{account}', 'usd', 2790::bigint * {rows});
         INSERT INTO daily_earnings SELECT '{account}', 'usd', at::date, 2790 * count(*) FROM made GROUP BY 3;
         DROP TABLE made"
    );
    app.execute(&sql).await.unwrap();
    app.execute("VACUUM ANALYZE history, ledger_entries").await.unwrap();
    app.execute("CHECKPOINT").await.unwrap();
}

/// Fetches an export, without keeping it.
pub async fn download(who: &Client, format: &str) {
    let response = who
        .request(reqwest::Method::GET, &format!("/v1/payments/history/export?format={format}"))
        .send()
        .await
        .unwrap();
    let bytes =
        response.error_for_status().unwrap().bytes_stream().try_fold(0, async |bytes, chunk| Ok(bytes + chunk.len()));
    assert!(bytes.await.unwrap() > 10_000_000);
}

/// The most memory that a process has used, on Linux.
pub fn peak_megabytes(process: &Process) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", process.id())).unwrap_or_default();
    status
        .split_once("VmHWM:")
        .map_or(f64::NAN, |(_, rest)| rest.split_whitespace().next().unwrap().parse::<f64>().unwrap() / 1024.0)
}

pub async fn reads() -> Vec<Figure> {
    let app = start(Setup::new()).await;
    fill_history(&app, "small", 1000).await;
    fill_history(&app, "large", 1_000_000).await;
    let (small, large) = (app.signed_in("small", "host").await, app.signed_in("large", "host").await);
    let mut ratios = Vec::new();
    for path in ["/v1/payments/history", "/v1/payments/earnings", "/v1/payments/earnings/chart"] {
        let (mut of_small, mut of_large) = (Vec::new(), Vec::new());
        for _ in 0..300 {
            of_small.push(seconds(async { small.get(path).await.ok() }).await);
            of_large.push(seconds(async { large.get(path).await.ok() }).await);
        }
        ratios.push(percentile(of_large, 50) / percentile(of_small, 50));
    }

    let worker = app.worker();
    let (mut copies, mut exports) = (Vec::new(), Vec::new());
    for _ in 0..3 {
        let copy = "COPY (SELECT created_at, id, type, direction, status, title, other_party, call_id, window_number, gross_amount, fee, amount, currency
                          FROM history WHERE account_id = 'large' ORDER BY created_at DESC, id DESC, direction DESC) TO STDOUT CSV";
        let mut psql = Command::new("psql");
        psql.args([&app.env["DATABASE_URL"], "--no-psqlrc", "--output=/dev/null", "--command", copy]);
        copies.push(seconds(async { assert!(psql.status().unwrap().success()) }).await);
        exports.push(seconds(download(&large, "csv")).await);
    }
    let (copy, csv, csv_peak) = (percentile(copies, 50), percentile(exports, 50), peak_megabytes(&worker));
    let (xlsx, peak) = (seconds(download(&large, "xlsx")).await, peak_megabytes(&worker));
    vec![
        figure(
            "History, earnings and chart, 1,000,000 rows against 1,000",
            format!("{ratios:.2?} ×"),
            "≤ 2 ×",
            ratios.iter().all(|ratio| *ratio <= 2.0),
        ),
        figure(
            "CSV of 1,000,000 rows",
            format!("{csv:.1} s, {:.1} × COPY's {copy:.1} s; worker {csv_peak:.0} MB", csv / copy),
            "≤ 3 ×, ≤ 150 MB",
            csv <= 3.0 * copy && csv_peak <= 150.0,
        ),
        figure("XLSX of 1,000,000 rows", format!("{xlsx:.1} s; worker {peak:.0} MB"), "≤ 150 MB", peak <= 150.0),
    ]
}
