//! Brings the books into line with what Stripe says of a refund or a dispute.

use super::apportion::apportion;
use super::{Reversal, ReversalKind, ReversalStatus, refunded};
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::{Book, Posting, Side};
use crate::payments::shares::{self, Stored};
use crate::payments::{Payment, PaymentStatus, Share};
use crate::{Result, ReversalId, Tx, clock};

/// A refund or dispute as Stripe reports it.
pub struct News {
    pub kind: ReversalKind,
    pub stripe_id: String,
    /// From its metadata, if we asked for it.
    pub our_id: Option<ReversalId>,
    pub amount_minor: i64,
    pub status: ReversalStatus,
    pub is_open: bool,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Effect {
    None,
    Booked,
    Undone,
}

/// Applies `news` to a locked, paid payment. Old news changes nothing.
pub async fn record(tx: &mut Tx, payment: &mut Payment, news: News) -> Result<(Reversal, Effect)> {
    let mut others = super::of(&mut **tx, payment.id).await?;
    let is_it = |known: &Reversal| match &known.stripe_id {
        Some(stripe_id) => *stripe_id == news.stripe_id,
        None => Some(known.id) == news.our_id && known.awaits_stripe(),
    };
    let before = others.iter().position(is_it).map(|index| others.remove(index));
    let (stood, was) = (before.as_ref().is_some_and(Reversal::stands), before.as_ref().map(|before| before.status));
    // A refund of ours that the database has lost keeps its id.
    let lost_id = match news.our_id.filter(|_| before.is_none()) {
        Some(id) => super::payment_of(&mut **tx, id).await?.is_none().then_some(id),
        None => None,
    };
    let mut reversal = Reversal {
        id: before.as_ref().map(|before| before.id).or(lost_id).unwrap_or_else(ReversalId::generate),
        payment_id: payment.id,
        kind: news.kind,
        status: was.map_or(news.status, |was| was.max(news.status)),
        amount: before
            .as_ref()
            .filter(|before| before.status > ReversalStatus::Requested)
            .map_or(news.amount_minor, |before| before.amount),
        stripe_id: Some(news.stripe_id),
        is_open: news.is_open,
        keeps: before.as_ref().and_then(|before| before.keeps),
        is_fixed: true,
        taken: before.map(|before| before.taken).unwrap_or_default(),
        failure_code: None,
        created_at: clock::now(&mut **tx).await?,
    };

    let effect = match (stood, reversal.stands()) {
        (false, true) => Effect::Booked,
        (true, false) => Effect::Undone,
        _ => Effect::None,
    };
    let stored = shares::lock(tx, payment).await?;
    let earners = if effect == Effect::None {
        Vec::new()
    } else {
        move_money(tx, payment, &stored, &mut reversal, effect).await?
    };
    save(tx, payment, &reversal).await?;
    if was != Some(reversal.status) && reversal.status > ReversalStatus::Requested {
        let entry = Entry::reversing(payment, &reversal);
        let entry = match reversal.status {
            ReversalStatus::Pending => entry.paid(HistoryStatus::Pending).earned(&earners),
            ReversalStatus::Failed => entry.paid(HistoryStatus::Failed).earned(&earners).failed(),
            _ => entry.paid(HistoryStatus::Succeeded).earned(&earners),
        };
        history::write(tx, entry).await?;
    }

    if effect == Effect::Undone {
        for other in others.iter_mut().filter(|other| other.stands() && other.beyond_shares() > 0) {
            cover(tx, payment, other, reversal.id).await?;
        }
    }
    others.push(reversal.clone());
    payment.status = match refunded(&others) {
        0 => PaymentStatus::Succeeded,
        refunded if refunded < payment.amount => PaymentStatus::PartiallyRefunded,
        _ => PaymentStatus::Refunded,
    };
    sqlx::query!(
        "UPDATE payments SET status = $2 WHERE id = $1 AND status <> $2",
        payment.id as _,
        payment.status as _
    )
    .execute(&mut **tx)
    .await?;
    Ok((reversal, effect))
}

/// Takes the reversal out of the shares, or puts it back. Returns the shares whose owners see it.
async fn move_money(
    tx: &mut Tx,
    payment: &Payment,
    stored: &Stored,
    reversal: &mut Reversal,
    effect: Effect,
) -> Result<Vec<Share>> {
    let (sign, cause) = if effect == Effect::Booked { (1, "reversal") } else { (-1, "reversal_undone") };
    if effect == Effect::Booked {
        reversal.taken = apportion(reversal.amount, &stored.amounts(), &stored.taken_back);
    }
    shares::take_back(tx, payment.id, &reversal.taken.iter().map(|part| part * sign).collect::<Vec<_>>()).await?;

    let posting = Posting::new(format!("{cause}:{}", reversal.id), payment.currency);
    let posting = posting.moving(Book::Losses, Book::Stripe, reversal.beyond_shares() * sign);
    holders(stored, &reversal.taken)
        .fold(posting, |posting, (holder, minor)| posting.moving(holder, Book::Stripe, minor * sign))
        .post(tx)
        .await?;
    Ok(seen_by_earners(stored, &reversal.taken))
}

/// `standing` found the shares used up by a reversal that is now undone, so the platform bore it.
/// Now the shares do, and the order in which the news came makes no difference.
async fn cover(tx: &mut Tx, payment: &Payment, standing: &mut Reversal, undone: ReversalId) -> Result<()> {
    let stored = shares::lock(tx, payment).await?;
    let more = apportion(standing.beyond_shares(), &stored.amounts(), &stored.taken_back);
    shares::take_back(tx, payment.id, &more).await?;
    let posting = Posting::new(format!("reversal_covered:{undone}:{}", standing.id), payment.currency);
    holders(&stored, &more)
        .fold(posting, |posting, (holder, minor)| posting.moving(holder, Book::Losses, minor))
        .post(tx)
        .await?;

    standing.taken.iter_mut().zip(more).for_each(|(taken, more)| *taken += more);
    save(tx, payment, standing).await?;
    history::write(tx, Entry::reversing(payment, standing).earned(&seen_by_earners(&stored, &standing.taken))).await
}

/// Who holds each of these parts of the shares: their owners, or the escrow.
fn holders(stored: &Stored, amounts: &[i64]) -> impl Iterator<Item = (Side, i64)> {
    stored
        .with_amounts(amounts)
        .into_iter()
        .map(|part| (if stored.booked { part.side } else { Book::Escrow.into() }, part.minor))
}

fn seen_by_earners(stored: &Stored, amounts: &[i64]) -> Vec<Share> {
    if stored.booked { stored.with_amounts(amounts) } else { Vec::new() }
}

async fn save(tx: &mut Tx, payment: &Payment, reversal: &Reversal) -> Result<()> {
    sqlx::query!(
        "INSERT INTO reversals (id, payment_id, kind, status, amount, stripe_id, is_open, taken, call_id)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
         ON CONFLICT (id) DO UPDATE SET status = $4, amount = $5, stripe_id = $6, is_open = $7, taken = $8",
        reversal.id as _,
        reversal.payment_id as _,
        reversal.kind as _,
        reversal.status as _,
        reversal.amount,
        reversal.stripe_id,
        reversal.is_open,
        &reversal.taken,
        payment.call_id as _,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}
