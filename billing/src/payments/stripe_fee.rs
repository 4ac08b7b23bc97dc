//! Stripe's own fees, which are the platform's expense.

use crate::ledger::{Book, Posting};
use crate::{Money, Result, Tx};

/// Books the fee of a balance transaction, unless that was done before.
/// The caller holds the payment's lock, or has just created the payment.
pub async fn book_stripe_fee(tx: &mut Tx, transaction: &str, fee: Money) -> Result<()> {
    Posting::single(format!("stripe_fee:{transaction}"), Book::StripeFees, Book::Stripe, fee).post_once(tx).await
}
