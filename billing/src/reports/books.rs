//! What the ledger says of a period: where the money went, and what each book holds.

use chrono::NaiveDate;
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use sqlx::PgPool;

use crate::ledger::Book;
use crate::lists::cursor;
use crate::{AccountId, Currency, Money, Result, Time, calendar, clock};

/// Whole days of some time zone.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct Period {
    pub from: Option<Time>,
    /// Not included.
    pub until: Option<Time>,
}

/// Amounts are in minor units. Refunds and disputes are positive, less those that failed or were won.
#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    pub gross: i64,
    pub refunds: i64,
    pub disputes: i64,
    pub tax: i64,
    pub earners_share: i64,
    pub platform_fees: i64,
    pub own_sales: i64,
    pub escrow: i64,
    pub losses: i64,
    pub stripe_fees: i64,
    pub adjustments: i64,
    pub exchange: i64,
}

pub struct Balance {
    pub book: Book,
    pub debit: Money,
    pub credit: Money,
}

#[derive(sqlx::FromRow)]
pub struct LedgerEntry {
    pub booked_at: Time,
    pub cause: String,
    pub book: Book,
    pub account_id: Option<AccountId>,
    pub currency: Currency,
    /// A credit is positive.
    pub amount: i64,
}

impl Summary {
    pub async fn of(db: &PgPool, currency: Currency, period: Period) -> Result<Self> {
        let mut summary = Self::default();
        sums(db, currency, period).await?.into_iter().for_each(|(book, flow, credit)| summary.add(book, &flow, credit));
        Ok(summary)
    }

    /// A summary for each of the last `days` days in `zone`, today included, oldest first.
    pub async fn by_day(db: &PgPool, currency: Currency, zone: Tz, days: i32) -> Result<Vec<(NaiveDate, Self)>> {
        let (days, starts) = calendar::last_days(clock::now(db).await?, zone, days);
        let rows = sqlx::query!(
            r#"SELECT width_bucket(at, $2::timestamptz[]) AS "day!", book AS "book!", flow AS "flow!", sum(amount)::bigint AS "credit!"
               FROM ledger_sums($1, ($2::timestamptz[])[1], NULL) GROUP BY 1, 2, 3"#,
            currency.code(),
            &starts,
        );
        let rows = rows.fetch_all(db).await?;
        let days = days.into_iter().zip(1..).map(|(day, number)| {
            let mut summary = Self::default();
            rows.iter().filter(|row| row.day == number).for_each(|row| summary.add(row.book, &row.flow, row.credit));
            (day, summary)
        });
        Ok(days.collect())
    }

    /// What the platform really earned.
    pub fn net_revenue(&self) -> i64 {
        self.platform_fees + self.own_sales - self.stripe_fees - self.losses - self.adjustments + self.exchange
    }

    fn add(&mut self, book: Book, flow: &str, credit: i64) {
        match (book, flow) {
            (Book::Stripe, "payment") => self.gross -= credit,
            (Book::Stripe, "refund") => self.refunds += credit,
            (Book::Stripe, "dispute") => self.disputes += credit,
            (Book::Tax, _) => self.tax += credit,
            (Book::Earnings, _) => self.earners_share += credit,
            (Book::Fees, _) => self.platform_fees += credit,
            (Book::Sales, _) => self.own_sales += credit,
            (Book::Escrow, _) => self.escrow += credit,
            (Book::Losses, _) => self.losses -= credit,
            (Book::StripeFees, _) => self.stripe_fees -= credit,
            (Book::Exchange, _) => self.exchange += credit,
            (Book::PayoutLosses, _) => self.adjustments -= credit,
            // Its other leg is in the earnings, and is no share of a payment.
            (Book::Adjustments, _) => {
                self.adjustments -= credit;
                self.earners_share += credit;
            }
            (Book::Stripe | Book::Payouts | Book::PayoutsDue | Book::PlatformBank | Book::Other, _) => {}
        }
    }
}

/// Every book that is not empty just before `until`.
pub async fn trial_balance(db: &PgPool, currency: Currency, until: Option<Time>) -> Result<Vec<Balance>> {
    let sums = sums(db, currency, Period { from: None, until }).await?;
    let books =
        sums.chunk_by(|a, b| a.0 == b.0).map(|flows| (flows[0].0, flows.iter().map(|flow| flow.2).sum::<i64>()));
    let side = |minor: i64| Money::new(minor.max(0), currency);
    Ok(books
        .filter(|(_, credit)| *credit != 0)
        .map(|(book, credit)| Balance { book, debit: side(-credit), credit: side(credit) })
        .collect())
}

async fn sums(db: &PgPool, currency: Currency, period: Period) -> Result<Vec<(Book, String, i64)>> {
    let rows = sqlx::query!(
        r#"SELECT book AS "book!", flow AS "flow!", sum(amount)::bigint AS "credit!" FROM ledger_sums($1, $2, $3) GROUP BY 1, 2 ORDER BY 1"#,
        currency.code(),
        period.from,
        period.until,
    );
    Ok(rows.fetch_all(db).await?.into_iter().map(|row| (row.book, row.flow, row.credit)).collect())
}

/// Visits the entries in the order of their booking, from one snapshot, and only as fast as they are visited.
pub async fn each_entry<E: From<sqlx::Error>>(
    db: &PgPool,
    currency: Option<Currency>,
    period: Period,
    visit: impl FnMut(LedgerEntry) -> Result<(), E>,
) -> Result<(), E> {
    let mut entries = sqlx::QueryBuilder::new(cursor::DECLARE);
    entries.push("SELECT booked_at, cause, book, account_id, currency, amount FROM ledger_entries");
    entries.push(" WHERE booked_at >= coalesce(").push_bind(period.from).push(", '-infinity')");
    entries.push(" AND booked_at < coalesce(").push_bind(period.until).push(", 'infinity')");
    entries.push(" AND currency = coalesce(").push_bind(currency).push(", currency) ORDER BY booked_at, cause, leg");
    cursor::each(db, entries, visit).await
}
