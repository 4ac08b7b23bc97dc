//! The double-entry ledger. PostgreSQL enforces its rules and keeps payees' totals in step.

pub mod audit;
mod cause;
pub mod earnings;
pub mod snapshot;
pub mod stripe_balance;
pub mod totals;

use self::cause::CauseKind;
pub use self::cause::{Cause, PayoutStep, ReversalStep};
use crate::columns::Columns;
use crate::{AccountId, Currency, Money, Result, Tx};

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "book", rename_all = "snake_case")]
    pub enum Book {
        /// The platform's balance at Stripe.
        Stripe = "stripe",
        /// What a payee has earned.
        Earnings = "earnings",
        /// What a payee has been paid, or is being paid.
        Payouts = "payouts",
        /// Debited from a payee and not yet transferred.
        PayoutsDue = "payouts_due",
        /// Paid for an offer and not yet released.
        Escrow = "escrow",
        /// The platform's part of other people's sales.
        Fees = "fees",
        /// The platform's own sales.
        Sales = "sales",
        /// What Stripe charges: for payments, disputes, Connect and all else.
        StripeFees = "stripe_fees",
        /// What a dispute took beyond the payment's shares.
        Losses = "losses",
        /// What a later rate made a reversal cost, beyond the rate of its charge.
        Exchange = "exchange",
        /// Top-ups, less the platform's own payouts.
        PlatformBank = "platform_bank",
        /// Whatever else moves the balance at Stripe, such as another application's payments.
        Other = "other",
        /// Collected with prices, and the platform's to remit.
        Tax = "tax",
        /// What admins gave to payees, less what they took.
        Adjustments = "adjustments",
/// Payouts that never came back, and whose payees' balances were restored all the same.
PayoutLosses = "payout_losses",
    }
}

/// One side of a movement: a platform book, or a payee's.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Side {
    pub book: Book,
    pub account: Option<AccountId>,
}

impl Side {
    pub fn earnings(account: &AccountId) -> Self {
        Self { book: Book::Earnings, account: Some(account.clone()) }
    }

    pub fn payouts(account: &AccountId) -> Self {
        Self { book: Book::Payouts, account: Some(account.clone()) }
    }
}

impl From<Book> for Side {
    fn from(book: Book) -> Self {
        Self { book, account: None }
    }
}

/// A ledger transaction under construction. It is built from movements, so it always balances.
#[must_use]
pub struct Posting {
    pub(crate) cause: String,
    /// `None` only for a cause that was given as text.
    pub(crate) kind: Option<CauseKind>,
    pub(crate) currency: Currency,
    pub(crate) legs: Vec<(Side, i64)>,
}

impl Posting {
    pub fn of(cause: Cause<'_>, currency: Currency) -> Self {
        Self { cause: cause.to_string(), kind: Some(cause.kind()), currency, legs: Vec::new() }
    }

    pub fn of_one(cause: Cause<'_>, debit: impl Into<Side>, credit: impl Into<Side>, amount: Money) -> Self {
        Self::of(cause, amount.currency).moving(debit, credit, amount.minor)
    }

    pub fn moving(mut self, debit: impl Into<Side>, credit: impl Into<Side>, minor: i64) -> Self {
        self.add(debit.into(), -minor);
        self.add(credit.into(), minor);
        self
    }

    fn add(&mut self, side: Side, minor: i64) {
        match self.legs.iter_mut().find(|(known, _)| *known == side) {
            Some((_, total)) => *total += minor,
            None => self.legs.push((side, minor)),
        }
    }

    /// Fails if the cause was booked before.
    pub async fn post(self, tx: &mut Tx) -> Result<()> {
        Self::post_all(tx, &[self]).await
    }

    /// Does nothing if the cause was booked before.
    pub async fn post_once(self, tx: &mut Tx) -> Result<()> {
        Self::post_all_once(tx, &[self]).await
    }

    pub async fn post_all(tx: &mut Tx, postings: &[Self]) -> Result<()> {
        Self::insert(tx, postings, false).await
    }

    pub async fn post_all_once(tx: &mut Tx, postings: &[Self]) -> Result<()> {
        Self::insert(tx, postings, true).await
    }

    async fn insert(tx: &mut Tx, postings: &[Self], unless_booked: bool) -> Result<()> {
        let mut legs = Vec::new();
        for posting in postings {
            let moved = posting.legs.iter().filter(|(_, minor)| *minor != 0);
            legs.extend(moved.zip(1_i16..).map(|((side, minor), leg)| (posting, leg, side, *minor)));
        }
        if legs.is_empty() {
            return Ok(());
        }
        sqlx::query!(
            "INSERT INTO ledger_entries (cause, currency, leg, book, account_id, amount, kind, booked_at)
             SELECT *, (SELECT booking_time())
             FROM unnest($1::text[], $2::text[], $3::smallint[], $4::book[], $5::text[], $6::bigint[], $8::cause_kind[]) AS new (cause)
             WHERE NOT $7 OR (SELECT leg FROM ledger_entries WHERE cause = new.cause AND leg = 1) IS NULL",
            legs.column(|(posting, ..)| &posting.cause) as _,
            legs.column(|(posting, ..)| posting.currency.code()) as _,
            &legs.column(|(_, leg, ..)| *leg),
            legs.column(|(.., side, _)| side.book) as _,
            legs.column(|(.., side, _)| side.account.as_ref()) as _,
            &legs.column(|(.., minor)| *minor),
            unless_booked, legs.column(|(posting, ..)| posting.kind) as _, )
        .execute(&mut **tx)
        .await?;
        Ok(())
    }
}
