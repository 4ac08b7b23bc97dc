//! Stripe's own fees, which are the platform's expense.

use sqlx::PgExecutor;

use crate::ledger::{Book, Cause, Posting};
use crate::{Money, Result};

/// To be posted once.
pub fn stripe_fee(transaction: &str, fee: Money) -> Posting {
    Posting::of_one(Cause::StripeFee(transaction), Book::StripeFees, Book::Stripe, fee)
}

/// In minor units. `None` if no fee is booked for this balance transaction.
pub async fn booked_stripe_fee(db: impl PgExecutor<'_>, transaction: &str) -> Result<Option<i64>> {
    let cause = Cause::StripeFee(transaction).to_string();
    let booked = sqlx::query_scalar!("SELECT amount FROM ledger_entries WHERE cause = $1 AND book = 'stripe'", cause);
    Ok(booked.fetch_optional(db).await?)
}

pub async fn is_stripe_fee_booked(db: impl PgExecutor<'_>, transaction: &str) -> Result<bool> {
    let cause = Cause::StripeFee(transaction).to_string();
    let booked = sqlx::query_scalar!("SELECT 1 FROM ledger_entries WHERE cause = $1 AND leg = 1", cause);
    Ok(booked.fetch_optional(db).await?.is_some())
}
