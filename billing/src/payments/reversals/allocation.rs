//! Who bears a reversal: the shares as far as they reach, and then the platform.

use super::Reversal;
use super::apportion::apportion;
use crate::history::{self, Entry};
use crate::ledger::{Book, Cause, Posting, ReversalStep};
use crate::payments::shares::{self, Stored};
use crate::payments::{Payment, Share};
use crate::{Result, Tx};

/// Takes the reversal out of the shares, in place of what it `stood` at. Returns the shares whose owners see it.
pub async fn take(
    tx: &mut Tx,
    payment: &Payment,
    reversal: &mut Reversal,
    stood: Option<&Reversal>,
    others: &[Reversal],
    step: ReversalStep,
) -> Result<Vec<Share>> {
    let stored = shares::lock(tx, payment).await?;
    let less_before = |amounts: &[i64]| -> Vec<i64> {
        let before = |index: usize| stood.and_then(|stood| stood.taken.get(index)).unwrap_or(&0);
        amounts.iter().enumerate().map(|(index, minor)| minor - before(index)).collect()
    };
    allocate(payment, reversal, others, &stored.amounts(), &less_before(&stored.taken_back));
    let more_beyond = reversal.beyond_shares() - stood.map_or(0, Reversal::beyond_shares);
    post(tx, payment, &stored, reversal.cause(step), &less_before(&reversal.taken), more_beyond).await?;
    Ok(stored.seen_by_earners(&reversal.taken))
}

/// Works out what a reversal that was undone would have taken from the shares as they are now, and moves nothing.
pub async fn restate_undone(
    tx: &mut Tx,
    payment: &Payment,
    reversal: &mut Reversal,
    others: &[Reversal],
) -> Result<Vec<Share>> {
    let stored = shares::lock(tx, payment).await?;
    allocate(payment, reversal, others, &stored.amounts(), &stored.taken_back);
    Ok(stored.seen_by_earners(&reversal.taken))
}

fn allocate(payment: &Payment, reversal: &mut Reversal, others: &[Reversal], shares: &[i64], gone: &[i64]) {
    // Cumulative, so that refunds which add up to the charge add up to what was settled.
    let standing = || others.iter().filter(|other| other.stands());
    let all = payment.at_its_rate(standing().map(|other| other.amount).sum::<i64>() + reversal.amount);
    reversal.settled_amount = all.map(|all| (all - standing().map(Reversal::settled_minor).sum::<i64>()).max(0));
    reversal.taken = apportion(reversal.settled_minor(), shares, gone);
    reversal.tax = Some(match payment.settled_currency {
        None => payment.settled_tax_in(reversal),
        Some(_) => charged_tax_in(payment, reversal.amount, others),
    });
}

/// Apportioned in the currency charged, so that a converted payment's credit notes sum to its tax.
fn charged_tax_in(payment: &Payment, amount: i64, others: &[Reversal]) -> i64 {
    let (tax, standing) = (payment.tax_amount().minor, || others.iter().filter(|other| other.stands()));
    let tax_gone = standing().map(|other| payment.tax_in(other).minor).sum::<i64>().min(tax);
    let rest_gone = (standing().map(|other| other.amount).sum::<i64>() - tax_gone).clamp(0, payment.amount - tax);
    apportion(amount, &[tax, payment.amount - tax], &[tax_gone, rest_gone])[0]
}

/// Gives each share exactly what it gave.
pub async fn give_back(tx: &mut Tx, payment: &Payment, reversal: &Reversal, step: ReversalStep) -> Result<Vec<Share>> {
    let (stored, back) =
        (shares::lock(tx, payment).await?, reversal.taken.iter().map(|part| -part).collect::<Vec<_>>());
    post(tx, payment, &stored, reversal.cause(step), &back, -reversal.beyond_shares()).await?;
    Ok(stored.seen_by_earners(&reversal.taken))
}

async fn post(
    tx: &mut Tx,
    payment: &Payment,
    stored: &Stored,
    cause: Cause<'_>,
    parts: &[i64],
    beyond: i64,
) -> Result<()> {
    shares::take_back(tx, payment.id, parts).await?;
    let posting = Posting::of(cause, payment.settled().currency).moving(Book::Losses, Book::Stripe, beyond);
    stored
        .holders(parts)
        .fold(posting, |posting, (holder, minor)| posting.moving(holder, Book::Stripe, minor))
        .post(tx)
        .await
}

/// The platform bore part of `standing`, because another reversal had used up the shares. That one has given some back, so
/// now the shares bear it. The order in which Stripe reported the two then makes no difference.
pub async fn cover(tx: &mut Tx, payment: &Payment, standing: &mut Reversal, step: ReversalStep) -> Result<()> {
    let stored = shares::lock(tx, payment).await?;
    let more = apportion(standing.beyond_shares(), &stored.amounts(), &stored.taken_back);
    shares::take_back(tx, payment.id, &more).await?;
    let posting = Posting::of(standing.cause(step), payment.settled().currency);
    stored
        .holders(&more)
        .fold(posting, |posting, (holder, minor)| posting.moving(holder, Book::Losses, minor))
        .post(tx)
        .await?;

    standing.tax = None;
    standing.taken.iter_mut().zip(more).for_each(|(taken, more)| *taken += more);
    save(tx, payment, standing).await?;
    history::write(tx, Entry::reversing(payment, standing).earned(&stored.seen_by_earners(&standing.taken))).await
}

/// Stripe converts a reversal at the rate of its own day. `moved` has the amount of each of its balance
/// transactions, and what they cost beyond the charge's rate is the platform's.
pub async fn book_exchange(tx: &mut Tx, payment: &Payment, reversal: &Reversal, moved: &[i64]) -> Result<()> {
    if moved.is_empty() {
        return Ok(());
    }
    let cause = |count| Cause::ReversalExchange(reversal.id, count);
    let causes: Vec<String> = (1..=moved.len()).map(|count| cause(count).to_string()).collect();
    let booked = sqlx::query_scalar!(
        "SELECT sum(amount)::bigint FROM ledger_entries WHERE cause = ANY($1) AND book = 'exchange'",
        &causes
    );
    let booked = booked.fetch_one(&mut **tx).await?.unwrap_or(0);
    let gain = moved.iter().sum::<i64>() + if reversal.stands() { reversal.settled_minor() } else { 0 };
    Posting::of_one(cause(moved.len()), Book::Stripe, Book::Exchange, payment.settled().with(gain - booked))
        .post_once(tx)
        .await
}

pub async fn save(tx: &mut Tx, payment: &Payment, reversal: &Reversal) -> Result<()> {
    sqlx::query!(
        "INSERT INTO reversals (id, payment_id, kind, status, amount, stripe_id, is_open, taken, call_id, settled_amount, tax)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
         ON CONFLICT (id) DO UPDATE SET status = $4, amount = $5, stripe_id = $6, is_open = $7, taken = $8, settled_amount = $10, tax = $11",
        reversal.id as _,
        reversal.payment_id as _,
        reversal.kind as _,
        reversal.status as _,
        reversal.amount,
        reversal.stripe_id,
        reversal.is_open,
        &reversal.taken,
        payment.call_id as _,
        reversal.settled_amount, reversal.tax, )
    .execute(&mut **tx)
    .await?;
    Ok(())
}
