//! Goodwill and corrections: money between the platform and an account's earnings, with no payment behind it.

use crate::ledger::{Book, Cause, Posting, Side};
use crate::{AccountId, AdjustmentId, Error, Money, Result, Time, Tx, accounts};

#[derive(Clone, Debug)]
pub struct Adjustment {
    pub account: AccountId,
    /// Negative takes from the account.
    pub amount: Money,
    /// For admins only.
    pub memo: String,
}

impl Adjustment {
    pub fn check(&self, admin: &AccountId) -> Result<()> {
        if self.account == *admin {
            return Err(Error::invalid("account_id", "nobody may adjust their own account"));
        }
        if self.amount.minor == 0 {
            return Err(Error::invalid("amount", "must not be zero"));
        }
        let largest = self.amount.currency.largest_amount();
        self.amount.within(-largest, largest).map(drop).map_err(|problem| Error::invalid("amount", problem))
    }

    /// Returns when it was booked, and whether that is now. The same `id` is booked once.
    pub async fn book(&self, tx: &mut Tx, id: AdjustmentId) -> Result<(Time, bool)> {
        accounts::mention(&mut **tx, [&self.account]).await?;
        accounts::lock_parties(tx, [&self.account]).await?;
        if let Some(at) = sqlx::query_scalar!("SELECT created_at FROM adjustments WHERE id = $1", id as _)
            .fetch_optional(&mut **tx)
            .await?
        {
            return Ok((at, false));
        }
        let posting =
            Posting::of_one(Cause::Adjustment(id), Book::Adjustments, Side::earnings(&self.account), self.amount);
        posting.post(tx).await?;
        let booked_at = sqlx::query_scalar!(
            "WITH made AS (INSERT INTO adjustments VALUES ($1, $2, $3, $4, $5))
             INSERT INTO history (id, payment_id, account_id, direction, type, status, currency, amount, gross_amount, fee, title)
             VALUES ($1, $1, $2, 'earned', 'adjustment', 'succeeded', $3, $4, $4, 0, 'Adjustment') RETURNING created_at",
            id as _,
            self.account as _,
            self.amount.currency.code(),
            self.amount.minor,
            self.memo,
        );
        Ok((booked_at.fetch_one(&mut **tx).await?, true))
    }
}
