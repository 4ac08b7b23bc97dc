//! What a payout leaves on its Transfer, from which it can be booked again.

use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;

use super::{Payout, PayoutKind};
use crate::ledger::{Book, PayoutStep};
use crate::requests::{self, KeyedRequest};
use crate::{AccountId, Money, PayoutId, Result, Time, Tx, accounts};

/// Fields may only be added.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct PayoutTrace {
    pub account: AccountId,
    pub kind: PayoutKind,
    pub created_at: Time,
    pub request: Option<KeyedRequest>,
}

/// On the reversal of that Transfer.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct FailureTrace {
    pub code: Option<String>,
}

impl Payout {
    pub async fn trace(&self, db: impl PgExecutor<'_>) -> Result<PayoutTrace> {
        let request = requests::behind(db, self.id).await?;
        Ok(PayoutTrace { account: self.account_id.clone(), kind: self.kind, created_at: self.created_at, request })
    }
}

impl PayoutTrace {
    /// Opens the payout again, whatever the balance is now, unless it exists. Returns it locked.
    pub async fn restore(&self, tx: &mut Tx, id: PayoutId, amount: Money, stripe_account: &str) -> Result<Payout> {
        if super::try_find(&mut **tx, id).await?.is_some() {
            return super::lock(tx, id).await;
        }
        accounts::mention(&mut **tx, [&self.account]).await?;
        super::open::lock_balance(tx, &self.account, amount.currency).await?;
        let restored = sqlx::query!(
            "INSERT INTO payouts (id, account_id, kind, currency, amount, stripe_account_id, created_at, transfer_sent_at, turn)
             SELECT $1, $2, $3, $4, $5, $6, $7, $7, coalesce(max(turn), 0) + 1 FROM payouts
             WHERE account_id = $2 AND currency = $4 AND stripe_transfer_id IS NOT NULL ON CONFLICT DO NOTHING",
            id as _,
            self.account as _,
            self.kind as _,
            amount.currency.code(),
            amount.minor,
            stripe_account,
            self.created_at,
        );
        let is_new = restored.execute(&mut **tx).await?.rows_affected() == 1;
        let payout = super::lock(tx, id).await?;
        if is_new {
            crate::deployment::loss::date_bookings(tx, Some(self.created_at)).await?;
            payout.debit(tx, PayoutStep::Opened, Book::PayoutsDue).await?;
        }
        Ok(payout)
    }
}
