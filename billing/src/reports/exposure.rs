//! What the platform stands to lose: its earners' debts, and its share of disputes.

use sqlx::PgPool;

use crate::{AccountId, Currency, Money, Result, Time};

/// The earners' balances, summed by their sign. A payout under way counts as paid.
#[derive(Clone, Copy, Debug)]
pub struct Owed {
    pub to_earners: Money,
    pub by_earners: Money,
}

pub struct Debt {
    pub account: AccountId,
    pub amount: Money,
    /// The part of it that an admin has advanced.
    pub advanced: Money,
}

#[derive(Clone, Copy, Debug)]
pub struct DisputeRate {
    pub disputes: i64,
    /// Counted only if there are disputes.
    pub payments: i64,
}

impl Owed {
    /// Just before `until`, or now.
    pub async fn as_of(db: &PgPool, currency: Currency, until: Option<Time>) -> Result<Self> {
        let sums = sqlx::query!(
            r#"SELECT coalesce(sum(balance) FILTER (WHERE balance > 0), 0)::bigint AS "to_earners!",
                      coalesce(-sum(balance) FILTER (WHERE balance < 0), 0)::bigint AS "by_earners!"
               FROM (SELECT sum(amount) AS balance FROM (
                         SELECT account_id, earned - paid_out AS amount FROM balances WHERE currency = $1
                         UNION ALL SELECT account_id, -amount FROM ledger_entries
                         WHERE booked_at >= $2 AND currency = $1 AND book IN ('earnings', 'payouts')) AS parts
                     GROUP BY account_id) AS earners"#,
            currency.code(),
            until,
        );
        let sums = sums.fetch_one(db).await?;
        Ok(Self {
            to_earners: Money::new(sums.to_earners, currency),
            by_earners: Money::new(sums.by_earners, currency),
        })
    }
}

/// The ten largest in each currency.
pub async fn debts(db: &PgPool) -> Result<Vec<Debt>> {
    let rows = sqlx::query!(
        r#"SELECT account_id AS "account!: AccountId", currency AS "currency!: Currency", debt AS "debt!", advanced AS "advanced!"
           FROM (SELECT *, paid_out - earned AS debt, row_number() OVER (PARTITION BY currency ORDER BY earned - paid_out) AS place
                 FROM balances WHERE earned < paid_out) AS debts
           WHERE place <= 10 ORDER BY currency, place"#
    );
    let debts = rows.fetch_all(db).await?.into_iter().map(|row| Debt {
        account: row.account,
        amount: Money::new(row.debt, row.currency),
        advanced: Money::new(row.advanced.clamp(0, row.debt), row.currency),
    });
    Ok(debts.collect())
}

impl DisputeRate {
    /// Above this, the card networks begin to watch a merchant.
    pub const LIMIT_BPS: i64 = 75;

    /// The disputes that were opened in the last 30 days, against the payments of those days. An inquiry is none.
    pub async fn lately(db: &PgPool) -> Result<Self> {
        let counted = sqlx::query_as!(
            Self,
            r#"WITH since AS (SELECT billing_now() - interval '720 hours')
               SELECT disputes AS "disputes!", CASE disputes WHEN 0 THEN 0 ELSE (
                          SELECT count(paid_at) FROM payments WHERE created_at > (TABLE since)) END AS "payments!"
               FROM (SELECT count(*) AS disputes FROM reversals
                     WHERE kind = 'dispute' AND status <> 'requested' AND created_at > (TABLE since)) AS lately"#
        );
        Ok(counted.fetch_one(db).await?)
    }

    /// Rounded half up. It is 100% at most, also when the disputes are of older payments.
    pub fn bps(self) -> i64 {
        let payments = self.payments.max(self.disputes).max(1);
        (self.disputes * 10_000 + payments / 2) / payments
    }
}
