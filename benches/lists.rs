//! Every list and the console's pages, on a platform of 1,000,000 rows of each kind against one of 1,000.

use crate::harness::*;
use crate::{Figure, figure, percentile, seconds, start};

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
    app.fill(rows).await;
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
