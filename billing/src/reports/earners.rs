//! What each earner took in over a year, as tax authorities ask for it.

use chrono::Months;
use chrono_tz::Tz;
use sqlx::PgPool;

use super::Period;
use crate::{AccountId, Currency, Result, Time, calendar};

/// In minor units, before refunds and disputes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Takings {
    /// What buyers paid for the earner's own sales, with tax, and their parts of other people's.
    pub gross: i64,
    /// What went to others of that, without the tax.
    pub fees: i64,
    pub count: i64,
}

pub struct Earner {
    pub account: AccountId,
    pub name: Option<String>,
    pub tax_id: Option<String>,
    pub months: [Takings; 12],
}

impl Takings {
    pub fn sum(all: &[Self]) -> Self {
        let sum = |field: fn(&Self) -> i64| all.iter().map(field).sum();
        Self { gross: sum(|one| one.gross), fees: sum(|one| one.fees), count: sum(|one| one.count) }
    }
}

impl Earner {
    pub fn quarters(&self) -> impl Iterator<Item = Takings> {
        self.months.chunks(3).map(Takings::sum)
    }
}

/// `year` is one calendar year of `zone`. An escrow counts when it is released.
pub async fn earners(db: &PgPool, currency: Currency, year: Period, zone: Tz) -> Result<Vec<Earner>> {
    let january = year.from.unwrap_or_default().with_timezone(&zone).date_naive();
    let starts: Vec<Time> =
        (0..12).filter_map(|month| calendar::start_of(january + Months::new(month), zone)).collect();
    let rows = sqlx::query!(
        r#"SELECT account_id AS "account!: AccountId", name, tax_id, month AS "month!", gross AS "gross!", fees AS "fees!", count AS "count!"
           FROM accounts JOIN (
               SELECT account_id, width_bucket(earned.created_at, $4::timestamptz[]) AS month, count(*),
                      sum(CASE WHEN seller_id = account_id THEN gross_amount ELSE earned.amount END)::bigint AS gross,
                      sum(CASE WHEN seller_id = account_id THEN fee ELSE 0 END)::bigint AS fees
               FROM history AS earned JOIN payments USING (id)
               WHERE direction = 'earned' AND earned.currency = $1 AND earned.created_at >= $2 AND earned.created_at < $3 GROUP BY 1, 2
           ) AS takings ON id = account_id ORDER BY account_id"#,
        currency.code(),
        year.from,
        year.until,
        &starts,
    );
    let rows = rows.fetch_all(db).await?;
    let earners = rows.chunk_by(|a, b| a.account == b.account).map(|rows| {
        let of_month = |index: usize| rows.iter().find(|row| usize::try_from(row.month) == Ok(index + 1));
        let months = std::array::from_fn(|index| {
            of_month(index).map_or(Takings::default(), |row| Takings {
                gross: row.gross,
                fees: row.fees,
                count: row.count,
            })
        });
        Earner { account: rows[0].account.clone(), name: rows[0].name.clone(), tax_id: rows[0].tax_id.clone(), months }
    });
    Ok(earners.collect())
}
