//! Payouts for which the platform has no available funds. They leave oldest first, in each currency.

use chrono::TimeDelta;

use super::{Payout, PayoutKind};
use crate::{Currency, Money, PayoutId, Result, Time, Tx};

const PATIENCE: TimeDelta = TimeDelta::days(7);

pub struct Line {
    pub first: PayoutId,
    pub count: i64,
    pub total: Money,
}

/// Those that wait, if any do. Whoever changes the line next sees this transaction's changes.
pub async fn lock_line(tx: &mut Tx, currency: Currency) -> Result<Option<Line>> {
    sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtextextended('waiting payouts ' || $1, 0))", currency.code())
        .execute(&mut **tx)
        .await?;
    let first = sqlx::query!(
        r#"SELECT id, count(*) OVER () AS "count!", (sum(amount) OVER ())::bigint AS "total!" FROM payouts
           WHERE currency = $1 AND waiting_since IS NOT NULL AND status = 'pending' AND stripe_transfer_id IS NULL
           ORDER BY created_at, id LIMIT 1"#,
        currency.code(),
    );
    let first = first.fetch_optional(&mut **tx).await?;
    Ok(first.map(|first| Line { first: first.id, count: first.count, total: Money::new(first.total, currency) }))
}

impl Payout {
    pub fn is_waiting(&self) -> bool {
        self.awaits_transfer() && self.waiting_since.is_some()
    }

    /// Until when it may wait, if it still may. An admin is there to be told at once.
    pub fn may_wait_until(&self, now: Time) -> Option<Time> {
        let until = self.waiting_since.unwrap_or(now) + PATIENCE;
        (matches!(self.kind, PayoutKind::Requested | PayoutKind::Scheduled) && now < until).then_some(until)
    }

    /// A payout whose Transfer has had no answer for minutes does not count as being ahead.
    pub async fn is_behind_another(&self, tx: &mut Tx) -> Result<bool> {
        let older = sqlx::query_scalar!(
            "SELECT 1 FROM payouts
             WHERE currency = $1 AND waiting_since IS NOT NULL AND status = 'pending' AND stripe_transfer_id IS NULL
               AND (created_at, id) < ($2, $3) AND coalesce(transfer_sent_at > billing_now() - interval '5 minutes', true)
             LIMIT 1",
            self.currency.code(),
            self.created_at,
            self.id as _,
        );
        Ok(older.fetch_optional(&mut **tx).await?.is_some())
    }

    pub async fn record_waiting(&mut self, tx: &mut Tx, now: Time) -> Result<()> {
        let since = *self.waiting_since.get_or_insert(now);
        sqlx::query!("UPDATE payouts SET waiting_since = $2 WHERE id = $1", self.id as _, since)
            .execute(&mut **tx)
            .await?;
        Ok(())
    }

    /// Stripe did nothing under key generation `sent`, and may replay that. The payout is unsent again.
    pub async fn record_void_transfer(&mut self, tx: &mut Tx, sent: i32) -> Result<()> {
        if self.awaits_transfer() && self.key_generation == sent {
            self.transfer_sent_at = None;
            sqlx::query!("UPDATE payouts SET transfer_sent_at = NULL WHERE id = $1", self.id as _)
                .execute(&mut **tx)
                .await?;
            self.record_spent_key(tx, sent).await?;
        }
        Ok(())
    }
}
