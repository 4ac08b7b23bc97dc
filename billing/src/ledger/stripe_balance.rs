//! The part of the Stripe book that no payment or payout of ours explains.

use sqlx::PgExecutor;

use super::{Book, Cause, Posting};
use crate::{Money, Result, Tx};

/// What the ledger has of one balance transaction.
#[derive(Clone, Copy)]
pub struct Booked {
    /// Booked as a transaction that is none of ours.
    pub whole: bool,
    pub fee: bool,
    pub conversion: bool,
}

pub async fn booked(db: impl PgExecutor<'_>, transaction: &str) -> Result<Booked> {
    let causes = [Cause::Foreign, Cause::StripeFee, Cause::Converted, Cause::TransferExchange]
        .map(|cause| cause(transaction).to_string());
    let found = sqlx::query_scalar!("SELECT cause FROM ledger_entries WHERE cause = ANY($1) AND leg = 1", &causes[..]);
    let found = found.fetch_all(db).await?;
    let [whole, fee, converted, exchange] = causes.map(|cause| found.contains(&cause));
    Ok(Booked { whole, fee, conversion: converted || exchange })
}

/// Books a transaction that is none of ours by Stripe's `kind`, unless that was done before.
pub async fn book(tx: &mut Tx, transaction: &str, kind: &str, amount: Money, fee_minor: i64) -> Result<()> {
    let book = match kind {
        "stripe_fee" | "stripe_fx_fee" | "tax_fee" | "network_cost" => Book::StripeFees,
        "payout" | "payout_cancel" | "payout_failure" | "topup" | "topup_reversal" => Book::PlatformBank,
        _ => Book::Other,
    };
    let posting = Posting::of_one(Cause::Foreign(transaction), Book::Stripe, book, amount);
    // The fee of another application's payment is no cost of ours.
    posting
        .moving(if book == Book::Other { book } else { Book::StripeFees }, Book::Stripe, fee_minor)
        .post_once(tx)
        .await
}

/// A converted Transfer came back as this much more than had left.
pub async fn book_exchange(tx: &mut Tx, transaction: &str, gain: Money) -> Result<()> {
    Posting::of_one(Cause::TransferExchange(transaction), Book::Stripe, Book::Exchange, gain).post_once(tx).await
}

/// What the platform should have at Stripe, in each currency.
pub async fn totals(db: impl PgExecutor<'_>) -> Result<Vec<Money>> {
    let rows = sqlx::query!(
        r#"SELECT currency, -sum(amount)::bigint AS "minor!" FROM ledger_entries WHERE book = 'stripe' GROUP BY 1"#
    );
    Ok(rows.fetch_all(db).await?.into_iter().map(|row| Money::new(row.minor, row.currency)).collect())
}

/// The currencies in which payees are owed money.
pub async fn owed_in(db: impl PgExecutor<'_>) -> Result<Vec<crate::Currency>> {
    Ok(sqlx::query_scalar!("SELECT DISTINCT currency FROM balances WHERE earned > paid_out").fetch_all(db).await?)
}
