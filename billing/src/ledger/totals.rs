//! Keeps the totals that reports read, so that their cost does not grow with the ledger.

use sqlx::PgPool;

use crate::{Result, Time};

/// A time before which nothing more is booked, once the transactions that were open then have ended.
pub struct Horizon {
    until: Time,
    transaction: String,
}

impl Horizon {
    /// It lags a little, for a clock that is set back.
    pub async fn now(db: &PgPool) -> Result<Self> {
        let horizon = sqlx::query_as!(
            Self,
            r#"SELECT date_bin('15 minutes', billing_now() - interval '5 minutes', '2000-01-01Z') AS "until!",
                      pg_current_xact_id()::text AS "transaction!""#
        );
        Ok(horizon.fetch_one(db).await?)
    }

    pub async fn is_final(&self, db: &PgPool) -> Result<bool> {
        let has_passed = sqlx::query_scalar!(
            r#"SELECT pg_snapshot_xmin(pg_current_snapshot()) >= $1::text::xid8 AS "passed!""#,
            self.transaction
        );
        Ok(has_passed.fetch_one(db).await?)
    }

    /// Sums up to a month more. Returns whether that has reached the horizon.
    pub async fn sum_more(&self, db: &PgPool) -> Result<bool> {
        let mut tx = db.begin().await?;
        let from = sqlx::query_scalar!(
            "SELECT coalesce(until, (SELECT date_bin('15 minutes', min(booked_at), '2000-01-01Z') FROM ledger_entries))
             FROM ledger_summed FOR UPDATE"
        );
        let Some(from) = from.fetch_one(&mut *tx).await?.filter(|from| *from < self.until) else { return Ok(true) };
        let until = self.until.min(from + chrono::TimeDelta::days(31));
        let summed = sqlx::query!(
            "WITH moved AS (UPDATE ledger_summed SET until = $2)
             INSERT INTO ledger_totals SELECT currency, at, book, flow, sum(amount) FROM ledger_flows
             WHERE booked_at >= $1 AND booked_at < $2 GROUP BY 1, 2, 3, 4",
            from,
            until,
        );
        summed.execute(&mut *tx).await?;
        tx.commit().await?;
        Ok(until == self.until)
    }
}
