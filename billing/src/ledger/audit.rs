//! Checks the ledger against itself, and against the totals and records kept beside it.

use sqlx::PgPool;

use crate::Result;

/// Each check is a query that returns one sentence per difference. Amounts are in minor units.
const CHECKS: &[&str] = &[
    include_str!("checks/transactions.sql"),
    include_str!("checks/adjustments.sql"),
    include_str!("checks/balances.sql"),
    include_str!("checks/daily_earnings.sql"),
    include_str!("checks/history.sql"),
    include_str!("checks/invoices.sql"),
    include_str!("checks/list_counts.sql"),
    include_str!("checks/payments.sql"),
    include_str!("checks/payouts.sql"),
    include_str!("checks/reversals.sql"),
    include_str!("checks/shares.sql"),
    include_str!("checks/totals.sql"),
    include_str!("checks/windows.sql"),
];

/// Every difference, read from one snapshot so that work under way shows none.
pub async fn differences(db: &PgPool) -> Result<Vec<String>> {
    let mut snapshot = db.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?;
    let mut found = Vec::new();
    for check in CHECKS {
        found.extend(sqlx::query_scalar::<_, String>(*check).fetch_all(&mut *snapshot).await?);
    }
    Ok(found)
}
