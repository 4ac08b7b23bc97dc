//! What an admin waits for, on a platform that has had 1,000,000 payments in a year.

use futures::TryStreamExt;

use crate::harness::*;
use crate::storage::peak_megabytes;
use crate::{Figure, figure, percentile, seconds, start};

/// Half are calls and half purchases, among 100,000 guests. One host of 1,000 has a tenth of them.
const FILL: &str = "
    SET LOCAL session_replication_role = replica;
    INSERT INTO accounts (id, name, email)
        SELECT role || n, initcap(left(md5(role || n), 7)) || ' ' || initcap(right(md5(role || n), 9)), role || n || '@example.com'
        FROM (VALUES ('guest', 100000), ('host', 1000)) AS roles (role, many), generate_series(0, many - 1) AS n;
    CREATE TEMP TABLE made AS SELECT n, lpad(n::text, 26, '0') AS id, n % 2 = 0 AS is_call, 'guest' || n / 2 % 100000 AS guest,
        'host' || CASE WHEN n % 20 < 2 THEN 0 ELSE n % 999 + 1 END AS host, billing_now() - interval '365 days' * (1 - n / 1e6) AS at
        FROM generate_series(1, 1000000) AS n;
    INSERT INTO calls (id, host_id, guest_id, currency, rate, fee_bps, window_minutes, max_minutes, auto_start, payment_method_id,
                       customer_id, status, end_reason, created_at, started_at, ended_at)
        SELECT id, host, guest, 'usd', 300, 700, 10, 240, true, 'pm_1', 'cus_1', 'completed', 'hangup', at, at, at + '10 min' FROM made WHERE is_call;
    INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, payer_email, seller_id, call_id, window_number,
                          pay_for, pay_for_id, proof_code, stripe_intent_id, created_at, paid_at)
        SELECT id, CASE WHEN is_call THEN 'capture' ELSE 'purchase' END::payment_kind, 'succeeded', 'usd', 3000, 'Thing', guest,
               guest || '@example.com', host, CASE WHEN is_call THEN id END, CASE WHEN is_call THEN 1 END,
               CASE WHEN NOT is_call THEN 'merch'::pay_for END, '1', id, 'pi_' || id, at, at FROM made;
    INSERT INTO history SELECT id, account, direction::direction, id, 'purchase', 'succeeded', 'usd', 3000 - fee, 3000, fee, NULL, NULL, 'Thing', NULL, at
        FROM made, LATERAL (VALUES (guest, 'paid', 0), (host, 'earned', 210)) AS sides (account, direction, fee);
    INSERT INTO ledger_entries SELECT cause || id, leg, book::book, account, 'usd', amount, at FROM made, LATERAL (VALUES
        ('payment:', 1, 'stripe', NULL, -3000), ('payment:', 2, 'earnings', host, 2790), ('payment:', 3, 'fees', NULL, 210),
        ('stripe_fee:', 1, 'stripe_fees', NULL, -117), ('stripe_fee:', 2, 'stripe', NULL, 117)) AS legs (cause, leg, book, account, amount);
    INSERT INTO balances (account_id, currency, earned) SELECT host, 'usd', 2790 * count(*) FROM made GROUP BY 1;
    DROP TABLE made";

/// The slowest of several requests, each by its median.
async fn milliseconds(app: &TestApp, paths: &[&str]) -> f64 {
    let mut medians = Vec::new();
    for path in paths {
        let mut times = Vec::new();
        for _ in 0..21 {
            times.push(1000.0 * seconds(async { assert_eq!(app.admin.get(path).await.status, 200, "{path}") }).await);
        }
        medians.push(percentile(times, 50));
        eprintln!("      {path}: {:.0} ms", medians[medians.len() - 1]);
    }
    percentile(medians, 100)
}

pub async fn reads() -> Vec<Figure> {
    let app = start(Setup::new()).await;
    app.execute(FILL).await.unwrap();
    app.execute("VACUUM ANALYZE").await.unwrap();
    let worker = app.worker();
    // As its schedule would have.
    app.admin.post("/v1/admin/jobs", json!({ "kind": "sum_ledger" })).await.expect(202);
    app.settle().await;

    let name = app.texts("SELECT lower(right(name, 6)) FROM accounts WHERE id = 'guest77'").await.remove(0);
    let searches =
        [&*name, "guest4242@example.com", "example.com", "pi_00000000000000000000500000", "zz", "nobody at all"];
    let searches = searches.map(|words| format!("/v1/admin/search?q={words}"));
    let reads = [
        ("1,000,000 payments: search", milliseconds(&app, &searches.each_ref().map(String::as_str)).await),
        ("… a person's page", milliseconds(&app, &["/admin/accounts?id=host0", "/admin/accounts?id=guest77"]).await),
        (
            "… a month's summary",
            milliseconds(&app, &["/v1/admin/reports/summary?start_date=2029-12-08&timezone=Asia/Kolkata"]).await,
        ),
    ];
    let mut figures =
        Vec::from(reads.map(|(measure, time)| figure(measure, format!("{time:.0} ms"), "≤ 100 ms", time <= 100.0)));

    let export = seconds(async {
        let file =
            app.admin.request(reqwest::Method::GET, "/v1/admin/ledger/export?format=journal").send().await.unwrap();
        let bytes =
            file.error_for_status().unwrap().bytes_stream().try_fold(0, async |bytes, chunk| Ok(bytes + chunk.len()));
        assert!(bytes.await.unwrap() > 100_000_000);
    });
    let (export, peak) = (export.await, peak_megabytes(&worker));
    figures.push(figure(
        "… the journal of their 5,000,000 entries",
        format!("{export:.0} s; worker {peak:.0} MB"),
        "≤ 100 MB",
        peak <= 100.0,
    ));
    figures
}
