//! Who gets what of a payment.

use super::Payment;
use crate::columns::Columns;
use crate::ledger::{Book, Cause, Posting, Side};
use crate::{AccountId, PaymentId, Result, Tx, accounts};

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
pub(crate) async fn freeze(tx: &mut Tx, payment: PaymentId, shares: &[Share], booked: bool) -> Result<()> {
    freeze_all(tx, [(payment, shares)], booked).await
}

pub(super) async fn freeze_all(
    tx: &mut Tx,
    payments: impl IntoIterator<Item = (PaymentId, &[Share])>,
    booked: bool,
) -> Result<()> {
    let mut rows = Vec::new();
    for (payment, shares) in payments {
        let owed = shares.iter().filter(|share| share.minor > 0);
        rows.extend(owed.zip(1_i16..).map(|(share, position)| (payment, position, share)));
    }
    sqlx::query!(
        "INSERT INTO payment_shares (payment_id, position, book, account_id, amount, booked_at)
         SELECT *, (SELECT booking_time() WHERE $6) FROM unnest($1::text[], $2::smallint[], $3::book[], $4::text[], $5::bigint[])",
        rows.column(|(payment, ..)| payment) as _,
        &rows.column(|(_, position, _)| *position),
        rows.column(|(.., share)| share.side.book) as _,
        rows.column(|(.., share)| share.side.account.as_ref()) as _,
        &rows.column(|(.., share)| share.minor),
        booked,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

/// The posting that credits each share out of `source`.
pub(crate) fn posting(cause: Cause<'_>, payment: &Payment, source: Book, shares: &[Share]) -> Posting {
    let posting = Posting::of(cause, payment.settled().currency);
    shares.iter().fold(posting, |posting, share| posting.moving(source, share.side.clone(), share.minor))
}

/// A payment's shares as they stand, by position.
pub(crate) struct Stored {
    pub shares: Vec<Share>,
    pub taken_back: Vec<i64>,
    /// Whether they have been credited. Until then, a paid payment's money is in escrow.
    pub booked: bool,
}

impl Stored {
    pub fn amounts(&self) -> Vec<i64> {
        self.shares.iter().map(|share| share.minor).collect()
    }

    /// The same parties, with other amounts.
    pub fn with_amounts(&self, amounts: &[i64]) -> Vec<Share> {
        self.shares.iter().zip(amounts).map(|(share, minor)| Share::new(share.side.clone(), *minor)).collect()
    }

    /// Who holds each of these parts of the shares: their owners, or the escrow. Tax never waits there.
    pub fn holders(&self, amounts: &[i64]) -> impl Iterator<Item = (Side, i64)> + use<> {
        let booked = self.booked;
        self.with_amounts(amounts).into_iter().map(move |part| {
            (if booked || part.side.book == Book::Tax { part.side } else { Book::Escrow.into() }, part.minor)
        })
    }

    pub fn seen_by_earners(&self, amounts: &[i64]) -> Vec<Share> {
        if self.booked { self.with_amounts(amounts) } else { Vec::new() }
    }

    pub fn left(&self) -> Vec<Share> {
        self.shares
            .iter()
            .zip(&self.taken_back)
            .map(|(share, taken)| Share::new(share.side.clone(), share.minor - taken))
            .collect()
    }
}

pub(crate) async fn load(tx: &mut Tx, payment: PaymentId) -> Result<Stored> {
    let rows = sqlx::query!(
        "SELECT book, account_id, amount, taken_back, booked_at FROM payment_shares WHERE payment_id = $1 ORDER BY position",
        payment as _,
    )
    .fetch_all(&mut **tx)
    .await?;
    Ok(Stored {
        booked: rows.iter().any(|row| row.booked_at.is_some()),
        taken_back: rows.iter().map(|row| row.taken_back).collect(),
        shares: rows
            .into_iter()
            .map(|row| Share::new(Side { book: row.book, account: row.account_id }, row.amount))
            .collect(),
    })
}

/// Loads the shares to move their money, which takes the lock of every party.
pub(crate) async fn lock(tx: &mut Tx, payment: &Payment) -> Result<Stored> {
    let stored = load(tx, payment.id).await?;
    let earners: Vec<&AccountId> = stored.shares.iter().filter_map(|share| share.side.account.as_ref()).collect();
    accounts::lock_parties(tx, earners.into_iter().chain(&payment.payer_id)).await?;
    Ok(stored)
}

pub(crate) async fn mark_booked(tx: &mut Tx, payment: PaymentId) -> Result<()> {
    sqlx::query!("UPDATE payment_shares SET booked_at = booking_time() WHERE payment_id = $1", payment as _)
        .execute(&mut **tx)
        .await?;
    Ok(())
}

/// Adds to what was taken back from each share, by position.
pub(crate) async fn take_back(tx: &mut Tx, payment: PaymentId, amounts: &[i64]) -> Result<()> {
    sqlx::query!(
        "UPDATE payment_shares SET taken_back = taken_back + ($2::bigint[])[position] WHERE payment_id = $1",
        payment as _,
        amounts,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}
