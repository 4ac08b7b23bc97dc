//! Every list and the console's pages, on a platform of 1,000,000 rows of each kind against one of 1,000.

use crate::harness::*;
use crate::{Figure, figure, percentile, seconds, start};

/// A year of them, or a week of jobs. One host has a tenth, and the last 20 calls are live.
/// Foreign keys and the ledger's trigger are off meanwhile, and the counts are made as their migration makes them.
const FILL: &str = "
    SET LOCAL session_replication_role = replica;
    CREATE TEMP TABLE made AS SELECT n, lpad(n::text, 26, '0') AS id, 'guest' || n % (ROWS / 10) AS guest,
        'host' || CASE WHEN n % 10 = 0 THEN 0 ELSE n % 999 + 1 END AS host, n > ROWS - 20 AS is_live, n % (ROWS / 50) = 1 AS is_rare,
        billing_now() - interval '365 days' * (1 - n::float8 / ROWS) AS at FROM generate_series(1, ROWS) AS n;
    INSERT INTO accounts (id) SELECT guest FROM made UNION SELECT host FROM made;
    INSERT INTO calls (id, host_id, guest_id, currency, rate, fee_bps, window_minutes, max_minutes, auto_start, payment_method_id,
                       customer_id, status, end_reason, created_at, started_at, ended_at)
        SELECT id, host, guest, 'usd', 300, 700, 10, 240, true, 'pm_1', 'cus_1',
               CASE WHEN is_live THEN 'active' WHEN is_rare THEN 'missed' ELSE 'completed' END::call_status,
               CASE WHEN NOT is_live THEN 'hangup'::end_reason END, at, at, CASE WHEN NOT is_live THEN at + '10 min' END FROM made;
    INSERT INTO call_windows (call_id, number, status, payment_method_id, customer_id, card_version, key_generation, requested_at,
                              stripe_intent_id, declines, held_at, captured, fee, settled_at)
        SELECT id, 1, 'captured', 'pm_1', 'cus_1', 1, 1, at, 'pi_' || id, 0, at, 3000, 210, at FROM made;
    INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, seller_id, call_id, window_number, stripe_intent_id,
                          created_at, paid_at)
        SELECT id, 'capture', 'succeeded', 'usd', 3000, 'Call', guest, host, id, 1, 'pi_' || id, at, at FROM made;
    INSERT INTO history SELECT id, host, 'earned', id, 'capture', 'succeeded', 'usd', 2790, 3000, 210, id, 1, 'Call', guest, at
        FROM made WHERE host = 'host0';
    INSERT INTO invoices SELECT id, 'INV', n, id, '{}', id, id, 'usd', 3000, at FROM made;
    UPDATE invoice_series SET last_number = ROWS WHERE series = 'INV';
    INSERT INTO events (id, type, data, created_at, position) SELECT id, 'payment.succeeded', '{}', at, n FROM made;
    INSERT INTO offers (id, buyer_id, seller_id, title, currency, amount, status, created_at)
        SELECT id, guest, host, 'Offer', 'usd', 3000, CASE WHEN is_rare THEN 'pending' ELSE 'released' END::offer_status, at FROM made;
    INSERT INTO payouts (id, account_id, kind, status, currency, amount, stripe_account_id, stripe_transfer_id, created_at)
        SELECT id, host, 'requested', CASE WHEN is_rare THEN 'pending' ELSE 'paid' END::payout_status, 'usd', 2790, 'acct_1', 'tr_' || id, at FROM made;
    INSERT INTO jobs (id, kind, key, queue, args, state, run_at, max_attempts, created_at, finished_at)
        SELECT id, kind, kind || ':' || lpad((n / 10)::text, 26, '0') || ':' || n % 10, 'billing', '{}', 'succeeded', done, 1, done, done
        FROM made, LATERAL (SELECT CASE WHEN is_rare THEN 'review_call' ELSE 'hold_window' END AS kind,
                                   billing_now() - (billing_now() - at) * 6 / 365 AS done) AS job;
    INSERT INTO ledger_totals SELECT 'usd', date_bin('15 min', at, '2000-01-01'), book::book, flow, sum(amount) FROM made,
        (VALUES ('stripe', 'payment', -3000), ('earnings', '', 2790), ('fees', '', 210), ('stripe_fees', '', -117), ('stripe', '', 117))
        AS legs (book, flow, amount) GROUP BY 2, 3, 4;
    INSERT INTO list_counts SELECT list, party.*, 'usd', status, count(*) FROM (
            SELECT 'calls' AS list, guest_id AS payer, host_id AS earner, status::text FROM calls
            UNION ALL SELECT 'offers', buyer_id, seller_id, status::text FROM offers
            UNION ALL SELECT 'payments', payer_id, seller_id, '' FROM payments
            UNION ALL SELECT 'payouts', NULL, account_id, status::text FROM payouts) AS listed,
        LATERAL (VALUES ('', 'anyone'::list_role), (payer, 'payer'), (earner, 'earner')) AS party (account, role)
        WHERE account IS NOT NULL GROUP BY 1, 2, 3, 5;
    INSERT INTO list_counts VALUES ('invoices', '', 'anyone', 'usd', '', ROWS);
    INSERT INTO list_counts SELECT 'invoices', account_id, 'both', 'usd', '', count(*) FROM history GROUP BY 2;
    INSERT INTO list_counts SELECT 'jobs', '', 'anyone', kind, state, count(*) FROM jobs GROUP BY kind, state;
    DROP TABLE made";

const LISTS: &[(&str, &[&str])] = &[
    (
        "1,000,000 rows against 1,000: calls; by status; a host's",
        &["/v1/calls", "/v1/calls?status=missed", "/v1/calls?host_id=host0"],
    ),
    (
        "… the console's overview; its jobs; a call's jobs",
        &["/admin", "/admin/jobs", "/admin/jobs?about=00000000000000000000000050"],
    ),
    (
        "… the slowest of the other lists and pages",
        &[
            "/v1/calls?status=active",
            "/v1/calls?status=completed&host_id=host0",
            "/v1/calls?guest_id=guest7",
            "/v1/calls?starting_after=00000000000000000000000500",
            "/v1/offers",
            "/v1/offers?status=pending",
            "/v1/offers?account_id=host0",
            "/v1/invoices",
            "/v1/invoices?currency=usd&starting_after=00000000000000000000000500",
            "/v1/invoices?account_id=host0",
            "/v1/invoices?account_id=host0&starting_after=00000000000000000000000500",
            "/v1/events",
            "/v1/admin/payouts",
            "/v1/admin/payouts?status=pending",
            "/v1/admin/payouts?account_id=host0",
            "/v1/admin/jobs",
            "/v1/admin/jobs?state=failed",
            "/v1/admin/jobs?kind=review_call",
            "/api/payments/history?accountId=host0",
            "/admin/calls",
            "/admin/calls?account=host0",
            "/admin/calls?start_date=2029-12-08",
            "/admin/calls/00000000000000000000000500",
            "/admin/payments",
            "/admin/payments?account=host0",
            "/admin/payments?status=REFUNDED",
            "/admin/offers",
            "/admin/payouts",
            "/admin/invoices",
            "/admin/accounts?id=host0",
        ],
    ),
    (
        "… lists that are counted: the last month's offers; its invoices",
        &["/v1/offers?start_date=2029-12-08", "/v1/invoices?start_date=2029-12-08"],
    ),
];

async fn filled(rows: u32) -> TestApp {
    let app = start(Setup::new()).await;
    app.execute(&FILL.replace("ROWS", &rows.to_string())).await.unwrap();
    app.execute("VACUUM ANALYZE").await.unwrap();
    app.execute("CHECKPOINT").await.unwrap();
    app
}

/// The two take turns, so that both see the same machine.
async fn ratio(apps: &[TestApp; 2], path: &str) -> f64 {
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..21 {
        for (app, times) in apps.iter().zip(&mut times) {
            times.push(1000.0 * seconds(async { assert_eq!(app.admin.get(path).await.status, 200, "{path}") }).await);
        }
    }
    let [small, large] = times.map(|times| percentile(times, 50));
    eprintln!("      {path}: {small:.1} ms, {large:.1} ms");
    large / small
}

pub async fn against_age() -> Vec<Figure> {
    let (apps, mut figures) = ([filled(1000).await, filled(1_000_000).await], Vec::new());
    for (measure, paths) in LISTS {
        let mut ratios = Vec::new();
        for path in *paths {
            ratios.push(ratio(&apps, path).await);
        }
        let worst = percentile(ratios.clone(), 100);
        let shown =
            if ratios.len() > 3 { format!("{worst:.1} ×, of {}", ratios.len()) } else { format!("{ratios:.1?} ×") };
        figures.push(figure(measure, shown, "≤ 2 ×", worst <= 2.0));
    }
    figures
}
