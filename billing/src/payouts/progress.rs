//! Records Stripe's answers on a locked payout. Each step applies once, in whatever order news arrives.

use super::{Payout, PayoutStatus};
use crate::ledger::{Book, Cause, PayoutStep, Posting, Side};
use crate::{Result, Tx};

/// The `failure_code` of a payout whose Transfer somebody took back in Stripe's Dashboard.
pub const TRANSFER_REVERSED: &str = "transfer_reversed";

#[derive(Clone, Debug, Eq, PartialEq)]
pub enum BankState {
    Pending,
    InTransit,
    Paid,
    Failed(String),
}

/// News that the payee should hear of.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[must_use]
pub enum Progress {
    None,
    Paid,
    Failed,
}

impl Payout {
    pub async fn record_transfer(&mut self, tx: &mut Tx, transfer: String) -> Result<()> {
        if self.awaits_transfer() {
            self.stripe_transfer_id = Some(transfer);
            Posting::of_one(
                Cause::Payout(self.id, PayoutStep::Transferred),
                Book::PayoutsDue,
                Book::Stripe,
                self.money(),
            )
            .post(tx)
            .await?;
            self.save(tx, false).await?;
        }
        Ok(())
    }

    /// A Transfer exists after all, though the payout was given up without one. It stands again.
    pub async fn record_late_transfer(&mut self, tx: &mut Tx, transfer: String) -> Result<()> {
        if self.status == PayoutStatus::Failed && self.stripe_transfer_id.is_none() {
            (self.status, self.failure_code, self.restored_at) = (PayoutStatus::Pending, None, None);
            self.stripe_transfer_id = Some(transfer);
            self.debit(tx, PayoutStep::Transferred, Book::Stripe).await?;
            self.save(tx, false).await?;
        }
        Ok(())
    }

    /// No money has left, so the balance is restored at once.
    pub async fn record_refused_transfer(&mut self, tx: &mut Tx, code: String) -> Result<Progress> {
        if !self.awaits_transfer() {
            return Ok(Progress::None);
        }
        (self.status, self.failure_code) = (PayoutStatus::Failed, Some(code));
        self.restore(tx, PayoutStep::Restored, Book::PayoutsDue).await?;
        Ok(Progress::Failed)
    }

    /// `paid` can still turn into `failed`. Nothing else goes backwards, and `failed` is final.
    pub async fn record_bank_state(
        &mut self,
        tx: &mut Tx,
        stripe_payout: Option<String>,
        state: BankState,
    ) -> Result<Progress> {
        let (status, progress) = match (self.status, state) {
            (PayoutStatus::Failed, _) => return Ok(Progress::None),
            _ if self.is_resolved => return Ok(Progress::None),
            (_, BankState::Failed(code)) => {
                self.failure_code = Some(code);
                (PayoutStatus::Failed, Progress::Failed)
            }
            (PayoutStatus::Pending | PayoutStatus::InTransit, BankState::Paid) => (PayoutStatus::Paid, Progress::Paid),
            (PayoutStatus::Pending, BankState::InTransit) => (PayoutStatus::InTransit, Progress::None),
            (unchanged, _) => (unchanged, Progress::None),
        };
        (self.status, self.stripe_payout_id) = (status, self.stripe_payout_id.take().or(stripe_payout));
        self.save(tx, false).await?;
        Ok(progress)
    }

    /// The money is back with the platform, so now the payee may have it again.
    pub async fn record_reversal(&mut self, tx: &mut Tx) -> Result<()> {
        if self.status == PayoutStatus::Failed && self.restored_at.is_none() {
            self.restore(tx, PayoutStep::Reversed, Book::Stripe).await?;
        }
        Ok(())
    }

    /// Stripe has taken back `total_minor` of the Transfer, whoever asked for that. A payout that is wholly back has failed.
    pub async fn record_reversed(&mut self, tx: &mut Tx, total_minor: i64) -> Result<Progress> {
        let more = self.money().with(total_minor - self.reversed_minor());
        let cause = Cause::Payout(self.id, PayoutStep::PartReversed(total_minor));
        if more.minor <= 0 {
            return Ok(Progress::None);
        } else if self.restored_at.is_some() {
            // The payee was made whole at the platform's expense.
            Posting::of_one(cause, Book::Stripe, Book::PayoutLosses, more).post(tx).await?;
        } else if total_minor < self.amount {
            self.count_advance(tx, -more.minor).await?;
            Posting::of_one(cause, Book::Stripe, Side::payouts(&self.account_id), more).post(tx).await?;
        } else {
            self.is_resolved = false;
            let progress = self.record_bank_state(tx, None, BankState::Failed(TRANSFER_REVERSED.into())).await?;
            return self.record_reversal(tx).await.map(|()| progress);
        }
        self.reversed = total_minor;
        self.save(tx, false).await.map(|()| Progress::None)
    }

    /// Stripe refused the request with key generation `sent`, and would replay that refusal.
    pub async fn record_spent_key(&mut self, tx: &mut Tx, sent: i32) -> Result<()> {
        self.key_generation = self.key_generation.max(sent + 1);
        self.save(tx, false).await
    }

    pub(super) async fn restore(&mut self, tx: &mut Tx, step: PayoutStep, from: Book) -> Result<()> {
        let left = self.unreversed();
        self.count_advance(tx, -left.minor).await?;
        let cause = Cause::Payout(self.id, step);
        Posting::of_one(cause, from, Side::payouts(&self.account_id), left).post(tx).await?;
        self.save(tx, true).await
    }

    pub(super) async fn save(&mut self, tx: &mut Tx, restored: bool) -> Result<()> {
        let saved = sqlx::query_scalar!(
            "UPDATE payouts SET status = $2, stripe_transfer_id = $3, stripe_payout_id = $4, key_generation = $5,
                    failure_code = $6, restored_at = CASE WHEN $7 THEN booking_time() WHEN $6::text IS NOT NULL THEN restored_at END,
                    reversed = $8, is_resolved = $9,
                    paid_at = CASE WHEN $2::payout_status = 'paid' AND status <> 'paid' THEN booking_time() ELSE paid_at END
             WHERE id = $1 RETURNING restored_at",
            self.id as _,
            self.status as _,
            self.stripe_transfer_id,
            self.stripe_payout_id,
            self.key_generation,
            self.failure_code,
            restored,
            self.reversed,
            self.is_resolved,
        );
        self.restored_at = saved.fetch_one(&mut **tx).await?;
        if self.is_stranded && !self.is_in_the_air() {
            self.unstrand(tx).await?;
        }
        Ok(())
    }
}

/// Notes the failure of a payout that Stripe made by itself. Returns whether that is news.
pub async fn note_bank_failure(tx: &mut Tx, stripe_payout: &str) -> Result<bool> {
    let noted = sqlx::query!("INSERT INTO bank_failures VALUES ($1) ON CONFLICT DO NOTHING", stripe_payout);
    Ok(noted.execute(&mut **tx).await?.rows_affected() == 1)
}

pub async fn knows_bank_failure(db: impl sqlx::PgExecutor<'_>, stripe_payout: &str) -> Result<bool> {
    let noted = sqlx::query_scalar!("SELECT 1 FROM bank_failures WHERE stripe_payout_id = $1", stripe_payout);
    Ok(noted.fetch_optional(db).await?.is_some())
}
