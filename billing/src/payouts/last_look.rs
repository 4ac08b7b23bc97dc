//! Whether a locked payout is still wanted, by this payee, at this account, just before its money leaves.

use sqlx::PgExecutor;

use super::{Payout, PayoutKind, PayoutRules, Progress, connected};
use crate::{Error, PayoutId, Result, Time, Tx, earnings, suspensions};

/// Why Holdfast itself, and not Stripe, fails a payout.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Stop {
    Canceled,
    Held,
    Paused,
    AccountChanged,
    NotEnabled,
    /// It was opened on a balance from a backup, or on one that shrank or came under review while it waited.
    NotCovered,
    /// It repeats a request whose first payout a restore had lost.
    Repeated,
}

impl Stop {
    const ALL: &[Self] = &[
        Self::Canceled,
        Self::Held,
        Self::Paused,
        Self::AccountChanged,
        Self::NotEnabled,
        Self::NotCovered,
        Self::Repeated,
    ];

    /// The payout's `failure_code`.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Canceled => "canceled_by_admin",
            Self::Held => "payouts_on_hold",
            Self::Paused => "payouts_paused",
            Self::AccountChanged => "connected_account_changed",
            Self::NotEnabled => "payouts_not_enabled",
            Self::NotCovered => "balance_changed",
            Self::Repeated => "repeated_request",
        }
    }
}

/// The payouts whose Transfer has not been sent, newest first.
pub async fn unsent(db: impl PgExecutor<'_>) -> Result<Vec<PayoutId>> {
    let unsent = sqlx::query_scalar!(
        "SELECT id FROM payouts WHERE status = 'pending' AND transfer_sent_at IS NULL AND stripe_transfer_id IS NULL ORDER BY id DESC"
    );
    Ok(unsent.fetch_all(db).await?)
}

impl Payout {
    /// What speaks against sending it now. The route cannot change until the transaction ends.
    pub async fn objection(&self, tx: &mut Tx) -> Result<Option<Stop>> {
        // It reads as a hold, which tells its owner no more.
        if suspensions::lock_and_check(tx, &self.account_id).await? {
            return Ok(Some(Stop::Held));
        }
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

    pub fn is_unsent(&self) -> bool {
        self.awaits_transfer() && self.transfer_sent_at.is_none()
    }

    /// Whether the balance that it was debited from would allow it today. An advance needs none.
    pub async fn is_covered(&self, tx: &mut Tx, rules: PayoutRules) -> Result<bool> {
        let earnings = earnings::of(&mut **tx, &self.account_id, self.currency, rules.hold_days).await?;
        let advanced_since = sqlx::query_scalar!(
            "SELECT sum(amount)::bigint FROM payouts WHERE account_id = $1 AND currency = $2 AND id > $3
             AND kind = 'advance' AND status = 'pending' AND transfer_sent_at IS NULL",
            self.account_id as _,
            self.currency.code(),
            self.id as _,
        );
        let left = earnings.matured_minor() + advanced_since.fetch_one(&mut **tx).await?.unwrap_or(0);
        Ok(self.kind == PayoutKind::Advance || left >= 0)
    }

    /// Commit this before Stripe is asked.
    pub async fn record_sending(&mut self, tx: &mut Tx, now: Time) -> Result<()> {
        self.transfer_sent_at = Some(now);
        let sending = sqlx::query!(
            "UPDATE payouts SET transfer_sent_at = $2,
                    sendings = sendings + (turn IS NOT NULL AND (sendings > 0 OR transfer_sent_at IS NULL))::int
             WHERE id = $1",
            self.id as _,
            now
        );
        Ok(sending.execute(&mut **tx).await.map(drop)?)
    }

    /// The idempotency key of its Transfer. It names the payee's turn and not the payout, so two live databases that
    /// each open a payout of the same earnings send the same key, and Stripe makes one Transfer.
    ///
    /// One that an earlier release opened or first sent has none, and keeps the key that is made of its id.
    pub async fn transfer_key(&self, db: impl PgExecutor<'_>) -> Result<Option<String>> {
        let key = sqlx::query_scalar!(
            "SELECT 'transfer:' || md5(deployment.id || ':' || account_id) || ':' || currency || ':' || turn
             FROM payouts, deployment WHERE payouts.id = $1 AND sendings > 0",
            self.id as _,
        );
        Ok(key.fetch_optional(db).await?.flatten().map(|key| format!("{key}:{}", self.key_generation)))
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
