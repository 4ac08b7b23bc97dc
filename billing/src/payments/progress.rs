//! Records what Stripe says of a locked payment that a customer pays in the browser.

use chrono::TimeDelta;
use sqlx::PgExecutor;

use super::{Payment, PaymentStatus, Purpose, shares};
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::{Book, Cause};
use crate::purchases::offers::{self, OfferStatus};
use crate::{PaymentId, Result, Time, Tx, clock};

/// A bank debit fails days later, often after the payment would have expired. Its payer still gets this long to use a card.
const OPEN_AFTER_FAILED_DEBIT: TimeDelta = TimeDelta::days(3);

/// Ties a PaymentIntent to a payment, and returns the one that counts: the first stays.
pub async fn attach_intent(db: impl PgExecutor<'_>, id: PaymentId, intent: &str) -> Result<String> {
    Ok(sqlx::query_scalar!(
        r#"UPDATE payments SET stripe_intent_id = coalesce(stripe_intent_id, $2) WHERE id = $1 RETURNING stripe_intent_id AS "id!""#,
        id as _,
        intent,
    )
    .fetch_one(db)
    .await?)
}

/// The same before its secret is handed out. A payment that was cancelled meanwhile must never be paid.
pub async fn attach_unless_canceled(db: impl PgExecutor<'_>, id: PaymentId, intent: &str) -> Result<Option<String>> {
    let attached = sqlx::query_scalar!(
        r#"UPDATE payments SET stripe_intent_id = coalesce(stripe_intent_id, $2) WHERE id = $1 AND status <> 'canceled'
           RETURNING stripe_intent_id AS "id!""#,
        id as _,
        intent,
    );
    Ok(attached.fetch_optional(db).await?)
}

impl Payment {
    /// Whether it is paid or cancelled. No later news changes either.
    pub fn is_decided(&self) -> bool {
        self.paid_at.is_some() || self.status == PaymentStatus::Canceled
    }

    /// Moves an undecided payment to `status`, and returns whether that is a change.
    /// Success books it, whichever of the client, the webhook and the reconciler comes first.
    pub async fn record(&mut self, tx: &mut Tx, status: PaymentStatus) -> Result<bool> {
        if self.is_decided() || self.status == status {
            return Ok(false);
        }
        if (self.status, status) == (PaymentStatus::Processing, PaymentStatus::Failed) {
            let now = clock::now(&mut **tx).await?;
            self.keep_open_after_debit(tx, now).await?;
        }
        let stored = shares::lock(tx, self).await?;
        self.status = status;
        self.paid_at = sqlx::query_scalar!(
            "UPDATE payments SET status = $2::payment_status, paid_at = CASE WHEN $2 = 'succeeded' THEN booking_time() END
             WHERE id = $1 RETURNING paid_at",
            self.id as _,
            status as _,
        )
        .fetch_one(&mut **tx)
        .await?;
        let entry = match status {
            PaymentStatus::Succeeded => self.book(tx, &stored).await?,
            PaymentStatus::Failed | PaymentStatus::Canceled => Entry::of(self).paid(HistoryStatus::Failed),
            _ => Entry::of(self).paid(HistoryStatus::Pending),
        };
        history::write(tx, entry).await?;
        Ok(true)
    }

    pub async fn keep_open_after_debit(&mut self, tx: &mut Tx, failed_at: Time) -> Result<()> {
        self.expires_at = self.expires_at.max(Some(failed_at + OPEN_AFTER_FAILED_DEBIT));
        let kept = sqlx::query!("UPDATE payments SET expires_at = $2 WHERE id = $1", self.id as _, self.expires_at);
        Ok(kept.execute(&mut **tx).await.map(drop)?)
    }

    async fn book(&self, tx: &mut Tx, stored: &shares::Stored) -> Result<Entry<'_>> {
        let entry = Entry::of(self).paid(HistoryStatus::Succeeded);
        match self.purpose() {
            Purpose::Offer(offer) => {
                offers::advance(tx, offer, OfferStatus::Paid).await?;
                self.post_shares(tx, Cause::Payment(self.id), stored, 1).await?;
                Ok(entry)
            }
            Purpose::Window { .. } | Purpose::Product { .. } | Purpose::Sale => {
                shares::mark_booked(tx, self.id).await?;
                shares::posting(Cause::Payment(self.id), self, Book::Stripe, &stored.shares).post(tx).await?;
                Ok(entry.earned(&stored.shares))
            }
        }
    }
}
