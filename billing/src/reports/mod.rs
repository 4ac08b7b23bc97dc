//! Reads for the back office and the metrics.

mod books;
pub mod dossier;
mod earners;
pub mod exposure;
mod search;

use sqlx::PgPool;

pub use books::{Balance, LedgerEntry, Period, Summary, each_entry, trial_balance};
pub use earners::{Earner, Takings, earners};
pub use search::{Found, FoundType, MOST_FOUND, find, search};

#[allow(deprecated)]
pub use crate::deprecated::revenue_by_day;
use crate::ledger::Book;
use crate::{AccountId, Currency, Money, Page, PaymentId, Result, Time};

pub async fn live_calls(db: &PgPool) -> Result<i64> {
    let live = sqlx::query_scalar!(
        r#"SELECT coalesce(sum(total), 0)::bigint AS "live!" FROM list_lengths
           WHERE list = 'calls' AND account_id = '' AND status IN ('pending', 'waiting', 'active', 'ending')"#
    );
    Ok(live.fetch_one(db).await?)
}

/// How many calls were live at some point in each of the last 24 hours.
pub async fn calls_by_hour(db: &PgPool) -> Result<Vec<(Time, i64)>> {
    let rows = sqlx::query!(
        r#"WITH recent AS (
               SELECT date_trunc('hour', started_at) AS started_at, date_trunc('hour', ended_at) AS ended_at, count(*) AS calls FROM calls
               WHERE created_at > (SELECT billing_now() - interval '49 hours')
                 AND coalesce(ended_at, 'infinity') > (SELECT billing_now() - interval '24 hours') GROUP BY 1, 2)
           SELECT hour AS "hour!", coalesce(sum(calls), 0)::bigint AS "calls!"
           FROM generate_series(date_trunc('hour', billing_now()) - interval '23 hours', billing_now(), '1 hour') AS hour
           LEFT JOIN recent ON started_at < hour + interval '1 hour' AND coalesce(ended_at, 'infinity') >= hour
           GROUP BY hour ORDER BY hour"#
    );
    Ok(rows.fetch_all(db).await?.into_iter().map(|row| (row.hour, row.calls)).collect())
}

pub async fn currencies_of(db: &PgPool, account: &AccountId) -> Result<Vec<Currency>> {
    Ok(sqlx::query_scalar!("SELECT currency FROM balances WHERE account_id = $1 ORDER BY 1", account as _)
        .fetch_all(db)
        .await?)
}

pub struct LedgerLine {
    pub booked_at: Time,
    pub cause: String,
    pub book: Book,
    pub currency: Currency,
    pub amount: i64,
}

impl LedgerLine {
    pub fn money(&self) -> Money {
        Money::new(self.amount, self.currency)
    }

    /// The id of what was booked.
    pub fn subject(&self) -> &str {
        self.cause.rsplit(':').next().unwrap_or_default()
    }
}

/// An account's entries, newest first.
pub async fn ledger_of(db: &PgPool, account: &AccountId, page: Page) -> Result<Vec<LedgerLine>> {
    Ok(sqlx::query_as!(
        LedgerLine,
        "SELECT booked_at, cause, book, currency, amount FROM ledger_entries WHERE account_id = $1
         ORDER BY booked_at DESC, cause DESC LIMIT $2 OFFSET $3",
        account as _,
        page.limit,
        page.offset,
    )
    .fetch_all(db)
    .await?)
}

pub async fn recent_payments(db: &PgPool) -> Result<Vec<PaymentId>> {
    Ok(sqlx::query_scalar!("SELECT id FROM payments ORDER BY id DESC LIMIT 10").fetch_all(db).await?)
}

/// The currencies in use. The one that is commonest lately comes first.
pub async fn currencies(db: &PgPool) -> Result<Vec<Currency>> {
    let used = sqlx::query_scalar!(
        r#"SELECT currency AS "currency!: Currency" FROM (
               (SELECT coalesce(settled_currency, currency) AS currency FROM payments ORDER BY id DESC LIMIT 200)
               UNION ALL SELECT DISTINCT currency FROM balances) AS used
           GROUP BY 1 ORDER BY count(*) DESC, 1 DESC"#
    );
    Ok(used.fetch_all(db).await?)
}
