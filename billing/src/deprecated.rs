//! Names of earlier releases. Each is exported from the module that had it.
#![allow(deprecated)]

use crate::calls::{self, Call, Locked, Step, Window, heartbeats};
use crate::ledger::{Posting, Side};
use crate::payments::{self, Payment};
use crate::reversals::{self, Reversal, overcharge};
use crate::{CallId, Currency, Money, PaymentId, PayoutId, Result, ReversalId, Time, Tx, deployment};

/// Returns whole calls.
#[deprecated(note = "use `calls::lock_available`")]
pub async fn lock_recent(tx: &mut Tx, ids: &[CallId]) -> Result<Vec<Locked>> {
    let mut whole = Vec::new();
    for partial in calls::lock_available(tx, ids).await? {
        whole.push(calls::lock(tx, partial.id).await?);
    }
    Ok(whole)
}

impl Locked {
    #[deprecated(note = "a `Locked` has all of its windows")]
    pub async fn complete(&mut self, _: &mut Tx) -> Result<()> {
        Ok(())
    }

    #[deprecated(note = "call `steps` before changing the call")]
    pub fn saved_steps(&self) -> Vec<Step> {
        self.stored.steps()
    }
}

#[deprecated(note = "see `record_plain`")]
#[derive(Default)]
pub struct Sorted {
    pub live: Vec<CallId>,
    /// Each of these needs the call's rules, under its lock.
    pub left: Vec<CallId>,
}

/// Records none, and leaves every unfinished call to the caller.
#[deprecated(note = "use `record_quiet`, and `Call::take` for the calls that it leaves")]
pub async fn record_plain(tx: &mut Tx, ids: &[CallId], _: Time) -> Result<Sorted> {
    let finished = heartbeats::finished(&mut **tx, ids).await?;
    Ok(Sorted { live: Vec::new(), left: ids.iter().copied().filter(|id| finished.get(id) == Some(&false)).collect() })
}

#[deprecated(note = "use `payments::book_captures`")]
pub async fn book_capture(tx: &mut Tx, call: &Call, window: &Window) -> Result<Payment> {
    Ok(payments::book_captures(tx, &[(call, window)]).await?.pop().ok_or(sqlx::Error::RowNotFound)?)
}

#[deprecated(note = "post `payments::stripe_fee` once")]
pub async fn book_stripe_fee(tx: &mut Tx, transaction: &str, fee: Money) -> Result<()> {
    payments::stripe_fee(transaction, fee).post_once(tx).await
}

/// Dates a payment that was booked again by when it was paid, for its invoice, its parties' lists
/// and the hold on young earnings. Its ledger entries stay dated by when they were booked.
#[deprecated(note = "`deployment::loss::date_bookings` dates the ledger too")]
pub async fn backdate(tx: &mut Tx, id: PaymentId, paid_at: Time) -> Result<()> {
    sqlx::query!(
        "WITH shares AS (UPDATE payment_shares SET booked_at = $2 WHERE payment_id = $1 AND booked_at > $2),
              listed AS (UPDATE history SET created_at = $2 WHERE id = $1 AND created_at > $2)
         UPDATE payments SET paid_at = $2, created_at = least(created_at, $2) WHERE id = $1 AND paid_at > $2",
        id as _,
        paid_at,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

impl Posting {
    #[deprecated(note = "use `Posting::of`")]
    pub fn new(cause: String, currency: Currency) -> Self {
        Self { cause, kind: None, currency, legs: Vec::new() }
    }

    #[deprecated(note = "use `Posting::of_one`")]
    pub fn single(cause: String, debit: impl Into<Side>, credit: impl Into<Side>, amount: Money) -> Self {
        Self::new(cause, amount.currency).moving(debit, credit, amount.minor)
    }
}

impl Reversal {
    #[deprecated(note = "use `awaits_stripe` and `purpose`")]
    pub fn is_named_part(&self) -> bool {
        self.awaits_stripe() && self.purpose() == reversals::Purpose::Part
    }
}

#[deprecated(note = "`review` asks for whatever is owed")]
pub async fn request(tx: &mut Tx, call: CallId, window: i32, keeps_minor: i64) -> Result<(PaymentId, ReversalId)> {
    let payment = payments::lock_of_window(tx, call, window).await?;
    Ok((payment.id, overcharge::insert(tx, &payment, payment.amount - keeps_minor, keeps_minor, None).await?))
}

#[deprecated(note = "`review` asks for whatever is owed")]
pub async fn request_again(tx: &mut Tx, payment: &Payment) -> Result<Option<(PaymentId, ReversalId)>> {
    Ok(overcharge::review(tx, payment).await?.and_then(|owed| Some((payment.id, owed.new_refund?.0))))
}

#[deprecated(note = "use `reversals::unnotified`")]
pub mod untold {
    pub use crate::reversals::unnotified::*;
}

#[deprecated(note = "use `deployment::lock_standing`")]
pub async fn lock_caught_up(tx: &mut Tx) -> Result<bool> {
    Ok(!deployment::lock_standing(tx).await?.is_in_doubt())
}

#[deprecated(note = "use `list_counts`")]
pub mod tallies {
    pub use crate::list_counts::fold;
}

impl<Status: crate::Choices> crate::Filter<Status> {
    #[deprecated(note = "use `each`")]
    pub fn rows<Row: crate::Listed<Status = Status>>(&self) -> sqlx::QueryBuilder<sqlx::Postgres> {
        self.select::<Row>("")
    }
}

#[deprecated(note = "use `saved_cards`, and `calls::begin_card_removal`")]
pub mod wallet {
    pub use crate::calls::begin_card_removal as begin_removal;
    pub use crate::saved_cards::{SavedCards as Wallet, *};
}

#[deprecated(note = "use `EndTrace`")]
#[derive(Clone, Copy, Debug, serde::Deserialize, serde::Serialize)]
pub struct TrueEndTrace {
    pub ended_at: Time,
}

impl Call {
    #[deprecated(note = "use `restore_end`")]
    pub fn restore_true_end(&mut self, ended_at: Time) {
        self.restore_end(&calls::EndTrace { ended_at, reason: None, pauses: Vec::new() });
    }
}

#[deprecated(note = "use `Summary::by_day`")]
pub async fn revenue_by_day(db: &sqlx::PgPool, currency: Currency) -> Result<Vec<(chrono::NaiveDate, Money)>> {
    let days = crate::reports::Summary::by_day(db, currency, chrono_tz::UTC, 30).await?.into_iter();
    Ok(days.map(|(day, sums)| (day, Money::new(sums.platform_fees + sums.own_sales, currency))).collect())
}

/// The payout that this bank payout is for, unless it has arrived or failed.
#[deprecated(note = "Holdfast no longer calls it")]
pub async fn on_its_way(
    db: impl sqlx::PgExecutor<'_>,
    stripe_account: &str,
    stripe_payout: &str,
) -> Result<Option<PayoutId>> {
    let found = sqlx::query_scalar!(
        "SELECT id FROM payouts WHERE stripe_account_id = $1 AND stripe_payout_id = $2 AND status IN ('pending', 'in_transit')",
        stripe_account,
        stripe_payout,
    );
    Ok(found.fetch_optional(db).await?)
}
