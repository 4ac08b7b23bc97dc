//! Stripe settled a charge in another currency, so that is the one in which its shares are earned.
//!
//! The rate is known only with the balance transaction, which can come after refunds and after a
//! release from escrow. So a payment is always booked as charged first, and then restated.

use super::{Payment, shares};
use crate::history::{self, Entry};
use crate::ledger::{Book, Cause, Posting, ReversalStep};
use crate::money::proportion;
use crate::reversals::{self, allocation};
use crate::{Money, Result, Tx};

impl Payment {
    /// What part of the charge comes to at the charge's own rate, rounded half up. Nothing unless it was converted.
    pub(crate) fn at_its_rate(&self, minor: i64) -> Option<i64> {
        Some(proportion(minor, self.settled_amount?, self.amount))
    }

    /// Restates a locked, paid payment as `settled`, and returns whether there was anything to do.
    pub async fn convert(&mut self, tx: &mut Tx, transaction: &str, settled: Money) -> Result<bool> {
        if self.settled_currency.is_some() || settled.currency == self.currency {
            return Ok(false);
        }
        let mut booked = reversals::of(&mut **tx, self.id).await?;
        booked.retain(|reversal| reversal.stands() || !reversal.taken.is_empty());
        for reversal in booked.iter().filter(|reversal| reversal.stands()) {
            allocation::give_back(tx, self, reversal, ReversalStep::Unconverted).await?;
        }
        // Their credit notes may have been issued.
        let taxes: Vec<i64> = booked.iter().map(|reversal| self.tax_in(reversal).minor).collect();
        let charged = shares::lock(tx, self).await?;
        self.post_shares(tx, Cause::Unconverted(transaction), &charged, -1).await?;

        (self.settled_amount, self.settled_currency) = (Some(settled.minor), Some(settled.currency));
        self.store_conversion(tx, &charged.amounts()).await?;
        let stored = shares::load(tx, self.id).await?;
        self.post_shares(tx, Cause::Converted(transaction), &stored, 1).await?;
        history::restate(tx, Entry::of(self).earned(&stored.seen_by_earners(&stored.amounts()))).await?;
        for (index, tax) in taxes.into_iter().enumerate() {
            let (earlier, rest) = booked.split_at_mut(index);
            let reversal = &mut rest[0];
            let earners = match reversal.stands() {
                true => allocation::take(tx, self, reversal, None, earlier, ReversalStep::Converted).await?,
                false => allocation::restate_undone(tx, self, reversal, earlier).await?,
            };
            reversal.tax = Some(tax);
            allocation::save(tx, self, reversal).await?;
            let entry = Entry::reversing(self, reversal).earned(&earners);
            history::restate(tx, if reversal.stands() { entry } else { entry.failed() }).await?;
        }
        Ok(true)
    }

    pub(super) async fn post_shares(
        &self,
        tx: &mut Tx,
        cause: Cause<'_>,
        stored: &shares::Stored,
        sign: i64,
    ) -> Result<()> {
        let posting = Posting::of(cause, self.settled().currency);
        let holders = stored.holders(&stored.amounts());
        holders
            .fold(posting, |posting, (holder, minor)| posting.moving(Book::Stripe, holder, minor * sign))
            .post(tx)
            .await
    }

    /// Rounding is cumulative, so the shares add up to what was settled.
    async fn store_conversion(&self, tx: &mut Tx, charged: &[i64]) -> Result<()> {
        let up_to = |count: usize| self.at_its_rate(charged[..count].iter().sum()).unwrap_or(0);
        let converted: Vec<i64> = (0..charged.len()).map(|index| up_to(index + 1) - up_to(index)).collect();
        sqlx::query!(
            "WITH shares AS (UPDATE payment_shares SET amount = ($4::bigint[])[position] WHERE payment_id = $1)
             UPDATE payments SET settled_currency = $2, settled_amount = $3 WHERE id = $1",
            self.id as _,
            self.settled().currency.code(),
            self.settled().minor,
            &converted,
        )
        .execute(&mut **tx)
        .await?;
        Ok(())
    }
}
