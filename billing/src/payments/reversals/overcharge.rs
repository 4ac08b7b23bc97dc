//! Refunds of what a window was charged beyond what its call makes due.
//!
//! The [debt](super::debt) is worked out from the call. [`review`] follows every change to either side, and keeps one
//! refund asked for while there is a debt. Its amount is fixed just before it is sent.

use chrono::TimeDelta;
use sqlx::PgExecutor;

use super::debt::Debt;
use super::{Reversal, ReversalStatus};
#[allow(deprecated)]
pub use crate::deprecated::{request, request_again};
use crate::payments::{Payment, Purpose};
use crate::{Money, Result, ReversalId, Time, Tx, calls, clock};

/// The failure code of a refund that was given up because nothing was owed any more.
const ALREADY_RETURNED: &str = "already_returned";
const RETRY_AFTER: TimeDelta = TimeDelta::minutes(30);
/// A day of tries. From then on there is one a day.
const FREQUENT_TRIES: usize = 48;

/// A debt that stands.
pub struct Owed {
    pub amount: Money,
    pub failed_tries: usize,
    /// A refund that was just asked for and needs its job, and when that is due.
    pub new_refund: Option<(ReversalId, Time)>,
}

/// What is due for `payment`, if that is less than it took.
pub(super) async fn due(db: impl PgExecutor<'_>, payment: &Payment) -> Result<Option<i64>> {
    let Purpose::Window { call, number: window } = payment.purpose() else { return Ok(None) };
    Ok(calls::due_for(db, call, window).await?.filter(|due| *due < payment.amount))
}

async fn owed_minor(tx: &mut Tx, payment: &Payment, reversals: &[Reversal]) -> Result<Option<(i64, i64)>> {
    let debt = due(&mut **tx, payment).await?.map(|due| Debt { captured: payment.amount, due, reversals });
    Ok(debt.map(|debt| (debt.owed(), debt.due)).filter(|(owed, _)| *owed > 0))
}

/// Whether something is owed for which no refund is asked.
pub async fn is_neglected(tx: &mut Tx, payment: &Payment) -> Result<bool> {
    let known = super::of(&mut **tx, payment.id).await?;
    Ok(!known.iter().any(Reversal::repays_debt) && owed_minor(tx, payment, &known).await?.is_some())
}

/// Brings the refund of a locked payment's debt into line with that debt.
pub async fn review(tx: &mut Tx, payment: &Payment) -> Result<Option<Owed>> {
    let known = super::of(&mut **tx, payment.id).await?;
    let (owed, asked) = (owed_minor(tx, payment, &known).await?, known.iter().find(|one| one.repays_debt()));
    let has_failed =
        |one: &Reversal| one.status == ReversalStatus::Failed && one.failure_code.as_deref() != Some(ALREADY_RETURNED);
    let tries = || known.iter().filter(|one| one.is_overcharge());
    let failed_tries = tries().filter(|one| has_failed(one)).count();
    let (minor, new_refund) = match (asked, owed) {
        // Its answer leads here again.
        (Some(sent), _) if !sent.lacks_amount() => (sent.amount, None),
        (Some(asked), Some((minor, _))) => {
            set_amount(tx, asked.id, minor, false).await?;
            (minor, None)
        }
        (Some(asked), None) => return super::record_refusal(tx, asked.id, ALREADY_RETURNED).await.map(|()| None),
        (None, Some((minor, due))) => {
            let now = clock::now(&mut **tx).await?;
            let pause = if failed_tries < FREQUENT_TRIES { RETRY_AFTER } else { TimeDelta::days(1) };
            let retry_at = tries().next_back().is_some_and(has_failed).then_some(now + pause);
            (minor, Some((insert(tx, payment, minor, due, retry_at).await?, retry_at.unwrap_or(now))))
        }
        (None, None) => return Ok(None),
    };
    Ok(Some(Owed { amount: payment.money().with(minor), failed_tries, new_refund }))
}

/// Fixes the amount of a locked payment's refund, or gives the refund up if nothing is left to send.
pub async fn fix_amount(tx: &mut Tx, payment: &Payment, id: ReversalId) -> Result<()> {
    let known = super::of(&mut **tx, payment.id).await?;
    if !known.iter().any(|known| known.id == id && known.lacks_amount()) {
        return Ok(());
    }
    match owed_minor(tx, payment, &known).await? {
        Some((minor, _)) => set_amount(tx, id, minor, true).await,
        None => super::record_refusal(tx, id, ALREADY_RETURNED).await,
    }
}

/// Marks a refund that was booked again as one of an overcharge, so that nobody is asked to repeat it if it fails.
pub async fn recognize(tx: &mut Tx, payment: &Payment, id: ReversalId) -> Result<()> {
    let marked = sqlx::query!(
        "UPDATE reversals SET keeps = $2 - amount, is_fixed = true WHERE id = $1 AND keeps IS NULL",
        id as _,
        payment.amount
    );
    Ok(marked.execute(&mut **tx).await.map(drop)?)
}

pub(crate) async fn insert(
    tx: &mut Tx,
    payment: &Payment,
    minor: i64,
    due: i64,
    retry_at: Option<Time>,
) -> Result<ReversalId> {
    let id = ReversalId::generate();
    let inserted = sqlx::query!(
        "INSERT INTO reversals (id, payment_id, call_id, kind, status, amount, keeps, retry_at)
         VALUES ($1, $2, $3, 'refund', 'requested', $4, $5, $6)",
        id as _,
        payment.id as _,
        payment.call_id as _,
        minor,
        due,
        retry_at,
    );
    Ok(inserted.execute(&mut **tx).await.map(|_| id)?)
}

async fn set_amount(tx: &mut Tx, id: ReversalId, minor: i64, is_fixed: bool) -> Result<()> {
    // It is dated by when it is sent, as Stripe dates it.
    let set = sqlx::query!("UPDATE reversals SET amount = $2, is_fixed = $3, created_at = CASE WHEN $3 THEN billing_now() ELSE created_at END
         WHERE id = $1", id as _, minor, is_fixed);
    Ok(set.execute(&mut **tx).await.map(drop)?)
}
