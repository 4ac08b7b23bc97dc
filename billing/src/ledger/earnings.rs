//! What a payee has earned and may be paid, read from kept totals.

use chrono::NaiveDate;
use sqlx::PgExecutor;

use crate::{AccountId, Currency, Money, Result};

#[derive(Clone, Copy, Debug)]
pub struct Earnings {
    pub earned: Money,
    /// Includes payouts under way.
    pub paid_out: Money,
    /// What is left of the earnings that cannot be spent yet.
    unavailable_minor: i64,
    /// The part of that which a review or a rejection withholds.
    withheld_minor: i64,
    pub calls: i64,
    pub minutes: i64,
}

impl Earnings {
    /// Negative after an advance, or after a refund of what was paid out.
    pub fn pending(self) -> Money {
        self.earned.with(self.earned.minor - self.paid_out.minor)
    }

    /// What cannot be spent yet is left out, but never shows as a debt.
    pub fn available(self) -> Money {
        self.earned.with(self.matured_minor().max(0).min(self.pending().minor))
    }

    /// The part of the balance that waits for an admin. Its owner is not told why.
    pub fn under_review(self) -> Money {
        self.earned.with(self.withheld_minor.min(self.pending().minor).max(0))
    }

    pub(crate) fn matured_minor(self) -> i64 {
        self.pending().minor - self.unavailable_minor
    }
}

/// Every balance, payout and last look asks here. Money is not available while it is younger than `hold_days`, while
/// Stripe may still settle it in another currency, while its review is open, or once it was found fraudulent.
pub async fn of(db: impl PgExecutor<'_>, account: &AccountId, currency: Currency, hold_days: i32) -> Result<Earnings> {
    let kept = sqlx::query!(
        r#"WITH young AS (
               SELECT payment_id, position, share.amount - taken_back AS amount
               FROM payment_shares AS share JOIN payments ON id = payment_id
               WHERE $3 > 0 AND share.account_id = $1 AND coalesce(settled_currency, payments.currency) = $2
                 AND booked_at > (SELECT billing_now() - $3::int * interval '24 hours')),
           flagged (payment_id, is_withheld) AS (
               SELECT payment_id, false FROM provisional_payments WHERE $2 IS DISTINCT FROM (SELECT default_currency FROM deployment)
               UNION ALL SELECT payment_id, true FROM fraudulent_payments WHERE NOT is_forgiven AND earners @> ARRAY[$1]
               UNION ALL SELECT unnest(subject_id || ARRAY(SELECT id FROM payments WHERE call_id = subject_id)), true
                         FROM reviews WHERE status = 'open' AND earners @> ARRAY[$1]),
           shares AS (
               SELECT amount, bool_or(is_withheld) AS is_withheld FROM (
                   SELECT *, false AS is_withheld FROM young
                   UNION ALL SELECT payment_id, position, amount, is_withheld FROM flagged, LATERAL (
                       SELECT position, share.amount - taken_back AS amount
                       FROM payment_shares AS share JOIN payments ON id = share.payment_id
                       WHERE id = flagged.payment_id AND share.account_id = $1 AND coalesce(settled_currency, currency) = $2
                         AND booked_at IS NOT NULL OFFSET 0) AS own) AS causes
               GROUP BY payment_id, position, amount)
           SELECT earned, paid_out, calls, minutes, (SELECT coalesce(sum(amount), 0)::bigint FROM shares) AS "unavailable!",
                  (SELECT coalesce(sum(amount), 0)::bigint FROM shares WHERE is_withheld) AS "withheld!"
           FROM balances WHERE account_id = $1 AND currency = $2"#,
        account as _,
        currency.code(),
        hold_days,
    )
    .fetch_optional(db)
    .await?;
    let [earned, paid_out, unavailable_minor, withheld_minor, calls, minutes] = kept
        .map_or([0; 6], |kept| [kept.earned, kept.paid_out, kept.unavailable, kept.withheld, kept.calls, kept.minutes]);
    Ok(Earnings {
        earned: Money::new(earned, currency),
        paid_out: Money::new(paid_out, currency),
        unavailable_minor,
        withheld_minor,
        calls,
        minutes,
    })
}

/// Net earnings for each of the last `days` UTC days, today included, oldest first.
pub async fn by_day(
    db: impl PgExecutor<'_>,
    account: &AccountId,
    currency: Currency,
    days: i32,
) -> Result<Vec<(NaiveDate, Money)>> {
    let rows = sqlx::query!(
        r#"SELECT day AS "day!",
                  (SELECT amount FROM daily_earnings WHERE account_id = $1 AND currency = $2 AND day = days.day)
           FROM (SELECT (billing_now() AT TIME ZONE 'UTC')::date - age AS day FROM generate_series(0, $3 - 1) AS age) AS days
           ORDER BY day"#,
        account as _,
        currency.code(),
        days,
    )
    .fetch_all(db)
    .await?;
    Ok(rows.into_iter().map(|row| (row.day, Money::new(row.amount.unwrap_or(0), currency))).collect())
}

/// Earnings by the days of another time zone than UTC. Those have no kept totals.
pub async fn by_day_in(
    db: &sqlx::PgPool,
    account: &AccountId,
    currency: Currency,
    days: i32,
    zone: chrono_tz::Tz,
) -> Result<Vec<(NaiveDate, Money)>> {
    let (days, starts) = crate::calendar::last_days(crate::clock::now(db).await?, zone, days);
    let rows = sqlx::query!(
        "SELECT width_bucket(booked_at, $3::timestamptz[]) AS day, sum(amount)::bigint FROM ledger_entries
         WHERE account_id = $1 AND currency = $2 AND book = 'earnings' AND booked_at >= ($3::timestamptz[])[1] GROUP BY 1",
        account as _,
        currency.code(),
        &starts,
    );
    let rows = rows.fetch_all(db).await?;
    let earned = |number| rows.iter().find(|row| row.day == Some(number)).and_then(|row| row.sum).unwrap_or(0);
    Ok(days.into_iter().zip(1..).map(|(day, number)| (day, Money::new(earned(number), currency))).collect())
}
