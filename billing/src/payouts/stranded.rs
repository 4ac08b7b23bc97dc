//! Payouts that Holdfast can neither follow nor reverse. Each is a finding, until an admin says how it ended.

use super::{Payout, PayoutStatus, Progress};
use crate::ledger::{Book, PayoutStep};
use crate::{Error, Result, Tx, findings};

foundation::choices! {
    pub enum Resolution {
        /// The payee has the money.
        Paid = "paid",
        /// They do not, so their balance is restored at the platform's expense.
        Failed = "failed",
    }
}

/// The connected account was deleted or disconnected, or Stripe shows it again.
pub async fn mark_all(tx: &mut Tx, stripe_account: &str, is_gone: bool) -> Result<()> {
    let open = sqlx::query_scalar!(
        "SELECT id FROM payouts WHERE stripe_account_id = $1 AND stripe_transfer_id IS NOT NULL AND is_stranded <> $2
           AND (status < 'paid' OR ($2 AND status = 'failed' AND restored_at IS NULL)) ORDER BY id",
        stripe_account,
        is_gone,
    );
    for id in open.fetch_all(&mut **tx).await? {
        let mut payout = super::lock(tx, id).await?;
        match is_gone {
            true => {
                payout.strand(tx, &format!("was on {stripe_account} when that was deleted or disconnected")).await?
            }
            false => payout.unstrand(tx).await?,
        }
    }
    Ok(())
}

impl Payout {
    /// Whether its money has left the platform, and has neither arrived nor come back.
    pub fn is_in_the_air(&self) -> bool {
        self.stripe_transfer_id.is_some() && self.status != PayoutStatus::Paid && self.restored_at.is_none()
    }

    pub async fn strand(&mut self, tx: &mut Tx, why: &str) -> Result<()> {
        if self.is_in_the_air() {
            let description = format!(
                "of {} to {} {why}. Find out whether the payee has the money, and resolve it on the payout's page.",
                self.unreversed(),
                self.account_id
            );
            self.set_stranded(tx, true).await?;
            findings::record(tx, &self.finding(), &description).await?;
        }
        Ok(())
    }

    pub(super) async fn unstrand(&mut self, tx: &mut Tx) -> Result<()> {
        self.set_stranded(tx, false).await?;
        // Earlier releases named the finding after the bank payout.
        findings::clear(tx, &Vec::from_iter(self.stripe_payout_id.clone().into_iter().chain([self.finding()]))).await
    }

    /// Resolving it the same way twice is harmless.
    pub async fn resolve(&mut self, tx: &mut Tx, resolution: Resolution) -> Result<Progress> {
        let has_failed = self.status == PayoutStatus::Failed;
        if self.is_resolved && has_failed == (resolution == Resolution::Failed) {
            return Ok(Progress::None);
        } else if !self.is_stranded {
            return Err(Error::Conflict(
                "only a payout that Holdfast can neither follow nor reverse is resolved".into(),
            ));
        }
        self.is_resolved = true;
        if resolution == Resolution::Paid {
            (self.status, self.failure_code) = (PayoutStatus::Paid, None);
            return self.save(tx, false).await.map(|()| Progress::Paid);
        }
        self.status = PayoutStatus::Failed;
        self.failure_code.get_or_insert("resolved_by_admin".into());
        self.restore(tx, PayoutStep::WrittenOff, Book::PayoutLosses).await?;
        Ok(if has_failed { Progress::None } else { Progress::Failed })
    }

    async fn set_stranded(&mut self, tx: &mut Tx, is_stranded: bool) -> Result<()> {
        self.is_stranded = is_stranded;
        let set = sqlx::query!("UPDATE payouts SET is_stranded = $2 WHERE id = $1", self.id as _, is_stranded);
        Ok(set.execute(&mut **tx).await.map(drop)?)
    }

    fn finding(&self) -> String {
        format!("payout {}", self.id)
    }
}
