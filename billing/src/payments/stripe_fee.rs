//! Stripe's own fees, which are the platform's expense.

use crate::ledger::{Book, Posting};
use crate::{Money, Result, Tx};

/// Books the fee of a balance transaction, unless that was done before.
/// The caller holds the payment's lock, or has just created the payment.
pub async fn book_stripe_fee(tx: &mut Tx, transaction: &str, fee: Money) -> Result<()> {
    let cause = format!("stripe_fee:{transaction}");
    let booked = sqlx::query_scalar!("SELECT 1 FROM ledger_entries WHERE cause = $1 AND leg = 1", cause)
        .fetch_optional(&mut **tx)
        .await?;
    if booked.is_none() {
        Posting::single(cause, Book::StripeFees, Book::Stripe, fee).post(tx).await?;
    }
    Ok(())
}
