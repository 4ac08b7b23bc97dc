//! Brings the books into line with what Stripe says of a refund or a dispute.

use super::{Reversal, ReversalKind, ReversalStatus, allocation, refunded};
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::ReversalStep;
use crate::payments::{Payment, PaymentStatus, Share, shares};
use crate::{Result, ReversalId, Tx, clock};

/// A refund or dispute as Stripe reports it.
pub struct News {
    pub kind: ReversalKind,
    pub stripe_id: String,
    /// The id in the refund's metadata, if we asked for the refund.
    pub our_id: Option<ReversalId>,
    pub amount_minor: i64,
    pub status: ReversalStatus,
    pub is_open: bool,
    /// Part of a dispute has come back, and the amount is the rest. That is Stripe's last word on it.
    pub is_partly_returned: bool,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Effect {
    None,
    Booked,
    Undone,
    /// It had failed by the time that we heard of it.
    Failed,
    /// By this many minor units.
    Reduced(i64),
}

/// Applies `news` to a locked, paid payment. Old news changes nothing.
pub async fn record(tx: &mut Tx, payment: &mut Payment, news: News) -> Result<(Reversal, Effect)> {
    let mut others = super::of(&mut **tx, payment.id).await?;
    let is_it = |known: &Reversal| match &known.stripe_id {
        Some(stripe_id) => *stripe_id == news.stripe_id,
        None => Some(known.id) == news.our_id && known.awaits_stripe(),
    };
    let before = others.iter().position(is_it).map(|index| others.remove(index));
    let mut reversal = updated(tx, payment, before.as_ref(), news).await?;
    let (stood, was) = (before.as_ref().filter(|before| before.stands()), before.as_ref().map(|before| before.status));

    shares::lock(tx, payment).await?;
    let (effect, earners) = match (stood, reversal.stands()) {
        (None, true) => {
            // Release 0.1.0 gave back the whole of a dispute that was won in part.
            let step = if was == Some(ReversalStatus::Failed) { ReversalStep::Revised } else { ReversalStep::Booked };
            (Effect::Booked, allocation::take(tx, payment, &mut reversal, None, &others, step).await?)
        }
        (Some(stood), true) if stood.amount != reversal.amount => (
            Effect::Reduced(stood.amount - reversal.amount),
            allocation::take(tx, payment, &mut reversal, Some(stood), &others, ReversalStep::Revised).await?,
        ),
        (Some(stood), false) => {
            (Effect::Undone, allocation::give_back(tx, payment, stood, ReversalStep::Undone).await?)
        }
        (None, false) if reversal.status == ReversalStatus::Failed && was != Some(reversal.status) => {
            (Effect::Failed, Vec::new())
        }
        _ => (Effect::None, Vec::new()),
    };
    allocation::save(tx, payment, &reversal).await?;
    if matches!(effect, Effect::Reduced(_)) || (effect == Effect::Booked && was == Some(ReversalStatus::Failed)) {
        history::restate(tx, entry(payment, &reversal, &earners)).await?;
    } else if was != Some(reversal.status) && reversal.status > ReversalStatus::Requested {
        history::write(tx, entry(payment, &reversal, &earners)).await?;
    }

    if matches!(effect, Effect::Undone | Effect::Reduced(_)) {
        let step = if effect == Effect::Undone { ReversalStep::Covered } else { ReversalStep::PartCovered };
        for other in others.iter_mut().filter(|other| other.stands() && other.beyond_shares() > 0) {
            allocation::cover(tx, payment, other, step(reversal.id)).await?;
        }
    }
    if let Some(call) = payment.call_id.filter(|_| was != Some(reversal.status)) {
        crate::calls::watch::notify(tx, &[call]).await?;
    }
    others.push(reversal.clone());
    save_status(tx, payment, refunded(&others)).await?;
    Ok((reversal, effect))
}

async fn updated(tx: &mut Tx, payment: &Payment, before: Option<&Reversal>, news: News) -> Result<Reversal> {
    // A refund of ours that the database has lost keeps its id.
    let lost_id = match news.our_id.filter(|_| before.is_none()) {
        Some(id) => super::payment_of(&mut **tx, id).await?.is_none().then_some(id),
        None => None,
    };
    let decided = before.filter(|before| before.status > ReversalStatus::Requested && !news.is_partly_returned);
    Ok(Reversal {
        id: before.map(|before| before.id).or(lost_id).unwrap_or_else(ReversalId::generate),
        payment_id: payment.id,
        kind: news.kind,
        status: decided.map_or(news.status, |decided| decided.status.max(news.status)),
        amount: decided.map_or(news.amount_minor, |decided| decided.amount),
        settled_amount: before.and_then(|before| before.settled_amount).or(payment.at_its_rate(news.amount_minor)),
        stripe_id: Some(news.stripe_id),
        is_open: news.is_open,
        keeps: before.and_then(|before| before.keeps),
        reason: before.and_then(|before| before.reason.clone()),
        tax: before.and_then(|before| before.tax),
        on_top_of: before.and_then(|before| before.on_top_of),
        meant: None,
        is_withheld: false,
        is_fraudulent: before.is_some_and(|before| before.is_fraudulent),
        is_fixed: true,
        taken: before.map(|before| before.taken.clone()).unwrap_or_default(),
        failure_code: None,
        created_at: clock::now(&mut **tx).await?,
    })
}

fn entry<'a>(payment: &'a Payment, reversal: &Reversal, earners: &[Share]) -> Entry<'a> {
    let entry = Entry::reversing(payment, reversal);
    match reversal.status {
        ReversalStatus::Pending => entry.paid(HistoryStatus::Pending).earned(earners),
        ReversalStatus::Failed => entry.paid(HistoryStatus::Failed).earned(earners).failed(),
        _ => entry.paid(HistoryStatus::Succeeded).earned(earners),
    }
}

async fn save_status(tx: &mut Tx, payment: &mut Payment, refunded_minor: i64) -> Result<()> {
    payment.status = match refunded_minor {
        0 => PaymentStatus::Succeeded,
        part if part < payment.amount => PaymentStatus::PartiallyRefunded,
        _ => PaymentStatus::Refunded,
    };
    sqlx::query!(
        "UPDATE payments SET status = $2 WHERE id = $1 AND status <> $2",
        payment.id as _,
        payment.status as _
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}
