//! Who gets what of a payment.

use super::Payment;
use crate::ledger::{Book, Posting, Side};
use crate::{AccountId, PaymentId, Result, Tx};

#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Share {
    pub side: Side,
    pub minor: i64,
}

impl Share {
    pub fn new(side: impl Into<Side>, minor: i64) -> Self {
        Self { side: side.into(), minor }
    }
}

/// Stores the shares of a new payment. `booked` says that they are earned at once.
pub(super) async fn freeze(tx: &mut Tx, payment: PaymentId, shares: &[Share], booked: bool) -> Result<()> {
    let shares = || shares.iter().filter(|share| share.minor > 0);
    let books: Vec<Book> = shares().map(|share| share.side.book).collect();
    let accounts: Vec<Option<AccountId>> = shares().map(|share| share.side.account.clone()).collect();
    let amounts: Vec<i64> = shares().map(|share| share.minor).collect();
    sqlx::query!(
        "INSERT INTO payment_shares (payment_id, position, book, account_id, amount, booked_at)
         SELECT $1, position, book, account_id, amount, CASE WHEN $5 THEN billing_now() END
         FROM unnest($2::book[], $3::text[], $4::bigint[]) WITH ORDINALITY AS shares (book, account_id, amount, position)",
        payment as _,
        &books as _,
        &accounts as _,
        &amounts,
        booked,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

/// The posting that credits each share out of `source`.
pub(super) fn posting(cause: &str, payment: &Payment, source: Book, shares: &[Share]) -> Posting {
    let posting = Posting::new(format!("{cause}:{}", payment.id), payment.currency);
    shares.iter().fold(posting, |posting, share| posting.moving(source, share.side.clone(), share.minor))
}
