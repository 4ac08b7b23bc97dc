//! Stripe's own fees, which are the platform's expense.

use sqlx::PgExecutor;

use crate::ledger::{Book, Posting};
use crate::{Money, Result, Tx};

/// Books the fee of a balance transaction, unless that was done before.
/// The caller holds the payment's lock, or has just created the payment.
pub async fn book_stripe_fee(tx: &mut Tx, transaction: &str, fee: Money) -> Result<()> {
    stripe_fee(transaction, fee).post_once(tx).await
}

/// To be posted once.
pub fn stripe_fee(transaction: &str, fee: Money) -> Posting {
    Posting::single(format!("stripe_fee:{transaction}"), Book::StripeFees, Book::Stripe, fee)
}

pub async fn is_stripe_fee_booked(db: impl PgExecutor<'_>, transaction: &str) -> Result<bool> {
    let booked =
        sqlx::query_scalar!("SELECT 1 FROM ledger_entries WHERE cause = 'stripe_fee:' || $1 AND leg = 1", transaction);
    Ok(booked.fetch_optional(db).await?.is_some())
}
