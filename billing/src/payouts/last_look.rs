//! Whether a locked payout is still wanted, by this payee, at this account, just before its money leaves.

use super::{Payout, Progress, connected};
use crate::{Error, Result, Time, Tx};

/// Why Holdfast itself, and not Stripe, fails a payout.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Stop {
    Canceled,
    Held,
    Paused,
    AccountChanged,
    NotEnabled,
}

impl Stop {
    const ALL: &[Self] = &[Self::Canceled, Self::Held, Self::Paused, Self::AccountChanged, Self::NotEnabled];

    /// The payout's `failure_code`.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Canceled => "canceled_by_admin",
            Self::Held => "payouts_on_hold",
            Self::Paused => "payouts_paused",
            Self::AccountChanged => "connected_account_changed",
            Self::NotEnabled => "payouts_not_enabled",
        }
    }
}

impl Payout {
    /// What speaks against sending it now. The route cannot change until the transaction ends.
    pub async fn objection(&self, tx: &mut Tx) -> Result<Option<Stop>> {
        sqlx::query!("SELECT FROM connected_accounts WHERE account_id = $1 FOR SHARE", self.account_id as _)
            .execute(&mut **tx)
            .await?;
        let route = connected::find(&mut **tx, &self.account_id).await?;
        Ok(match route.filter(|route| route.stripe_account_id == self.stripe_account_id) {
            None => Some(Stop::AccountChanged),
            Some(route) if route.held => Some(Stop::Held),
            Some(route) if route.paused => Some(Stop::Paused),
            Some(route) => (!route.payouts_enabled).then_some(Stop::NotEnabled),
        })
    }

    /// Commit this before Stripe is asked.
    pub async fn record_sending(&mut self, tx: &mut Tx, now: Time) -> Result<()> {
        self.transfer_sent_at = Some(now);
        sqlx::query!("UPDATE payouts SET transfer_sent_at = $2 WHERE id = $1", self.id as _, now)
            .execute(&mut **tx)
            .await?;
        Ok(())
    }

    /// Fails a payout of which no Transfer exists, and restores the balance.
    pub async fn stop(&mut self, tx: &mut Tx, why: Stop) -> Result<Progress> {
        self.record_refused_transfer(tx, why.code().into()).await
    }

    /// Cancelling twice is harmless.
    pub async fn cancel(&mut self, tx: &mut Tx) -> Result<Progress> {
        if self.stripe_transfer_id.is_some() {
            return Err(Error::Conflict("the payout's transfer is made, so it cannot be canceled".into()));
        }
        if self.awaits_transfer() && self.transfer_sent_at.is_some() {
            return Err(Error::Conflict("the payout's transfer was sent, and its outcome is not known yet".into()));
        }
        self.stop(tx, Stop::Canceled).await
    }

    pub fn stopped_by(&self) -> Option<Stop> {
        Stop::ALL.iter().copied().find(|stop| self.failure_code.as_deref() == Some(stop.code()))
    }
}
