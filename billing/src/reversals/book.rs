//! Brings the books into line with what Stripe says of a refund or a dispute.

use super::apportion::apportion;
use super::{Reversal, ReversalKind, ReversalStatus, refunded};
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::{Book, Posting, Side};
use crate::payments::{Payment, PaymentStatus, shares};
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
    let mut reversal = Reversal {
        id: before.as_ref().map_or_else(ReversalId::generate, |before| before.id),
        payment_id: payment.id,
        kind: news.kind,
        status: was.map_or(news.status, |was| was.max(news.status)),
        amount: before
            .as_ref()
            .filter(|before| before.status > ReversalStatus::Requested)
            .map_or(news.amount_minor, |before| before.amount),
        stripe_id: Some(news.stripe_id),
        is_open: news.is_open,
        taken: before.map(|before| before.taken).unwrap_or_default(),
        failure_code: None,
        created_at: clock::now(&mut **tx).await?,
    };

    let effect = match (stood, reversal.stands()) {
        (false, true) => Effect::Booked,
        (true, false) => Effect::Undone,
        _ => Effect::None,
    };
    let earners =
        if effect == Effect::None { Vec::new() } else { move_money(tx, payment, &mut reversal, effect).await? };
    save(tx, &reversal).await?;
    if was != Some(reversal.status) && reversal.status > ReversalStatus::Requested {
        let entry = Entry::reversing(payment, &reversal);
        let entry = match reversal.status {
            ReversalStatus::Pending => entry.paid(HistoryStatus::Pending).earned(&earners),
            ReversalStatus::Failed => entry.paid(HistoryStatus::Failed).earned(&earners).failed(),
            _ => entry.paid(HistoryStatus::Succeeded).earned(&earners),
        };
        history::write(tx, entry).await?;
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
    reversal: &mut Reversal,
    effect: Effect,
) -> Result<Vec<crate::payments::Share>> {
    let stored = shares::load(tx, payment.id).await?;
    let (sign, cause) = if effect == Effect::Booked { (1, "reversal") } else { (-1, "reversal_undone") };
    if effect == Effect::Booked {
        reversal.taken = apportion(reversal.amount, &stored.amounts(), &stored.taken_back);
    }
    shares::take_back(tx, payment.id, &reversal.taken.iter().map(|part| part * sign).collect::<Vec<_>>()).await?;

    let parts = stored.with_amounts(&reversal.taken);
    let beyond_shares = reversal.amount - reversal.taken.iter().sum::<i64>();
    let mut posting = Posting::new(format!("{cause}:{}", reversal.id), payment.currency).moving(
        Book::Losses,
        Book::Stripe,
        beyond_shares * sign,
    );
    for part in &parts {
        let holder = if stored.booked { part.side.clone() } else { Side::from(Book::Escrow) };
        posting = posting.moving(holder, Book::Stripe, part.minor * sign);
    }
    posting.post(tx).await?;
    Ok(if stored.booked { parts } else { Vec::new() })
}

async fn save(tx: &mut Tx, reversal: &Reversal) -> Result<()> {
    sqlx::query!(
        "INSERT INTO reversals (id, payment_id, kind, status, amount, stripe_id, is_open, taken) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
         ON CONFLICT (id) DO UPDATE SET status = $4, amount = $5, stripe_id = $6, is_open = $7, taken = $8",
        reversal.id as _,
        reversal.payment_id as _,
        reversal.kind as _,
        reversal.status as _,
        reversal.amount,
        reversal.stripe_id,
        reversal.is_open,
        &reversal.taken,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}
