use anyhow::Context as _;
use billing::calls::EndTrace;
use billing::calls::Labels;
use billing::deployment::loss;
use billing::payments::{self, Payment, provisional};
use billing::reversals::parts::PartTrace;
use billing::reversals::{self, Effect, News, Reversal, ReversalKind, ReversalStatus};
use billing::{PaymentId, Time, Tx};
use gateway::{Funds, Step};
use messages::events::data::{Major, PaymentData, ReversalData};
use messages::events::{NewEvent, emit};
use serde::{Deserialize, Serialize};

use super::episodes::{self, Episode};
use super::{announce, book_stripe_fee, owed, sync_payment};
use crate::documents::{CorrectCreditNote, IssueInvoice};

use crate::{Context, Job, Outcome, Queue};

/// Books a payment's refunds and disputes as Stripe has them now, whoever started them.
#[derive(Deserialize, Serialize)]
pub struct SyncReversals {
    pub payment: PaymentId,
}

impl Job for SyncReversals {
    type Context = Context;

    const KIND: &'static str = "sync_reversals";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payment.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        Ok(Outcome::commit(sync_reversals(context, self.payment).await?))
    }
}

/// Returns the transaction that books them, for the caller to commit.
pub(crate) async fn sync_reversals(context: &Context, id: PaymentId) -> anyhow::Result<Tx> {
    let is_recovery = loss::is_being_booked(&context.db).await?;
    // What went back after a conversion must be booked after it again.
    if is_recovery
        && provisional::is(&context.db, id).await?
        && let Some(tx) = book_stripe_fee::sync_fee(context, id).await?
    {
        tx.commit().await?;
    }
    let payment = payments::find(&context.db, id).await?;
    let intent = payment.stripe_intent_id.as_deref().context("the payment has no intent yet")?;
    let at_stripe = context.stripe.reversals(intent).await?;
    let moved = if payment.settled_currency.is_some() { moved_by(context, &at_stripe).await? } else { Vec::new() };
    let episodes = match is_recovery {
        true => episodes::by_date(context, at_stripe).await?,
        false => episodes::returns_first(at_stripe),
    };
    // News of a refund can overtake news of the payment.
    let missed_success = match payment.paid_at {
        None => Some(super::PaymentNews::of(context, context.stripe.intent(intent).await?).await?),
        Some(_) => None,
    };

    let mut tx = context.db.begin().await?;
    if let Some(news) = missed_success {
        sync_payment::apply(&mut tx, id, news).await?;
    }
    let mut payment = payments::lock(&mut tx, id).await?;
    if payment.paid_at.is_some() {
        apply_episodes(&mut tx, &mut payment, episodes).await?;
        book_exchange(&mut tx, &payment, moved).await?;
    }
    Ok(tx)
}

/// Stripe's id of a reversal, and the Unix time and the amount of each of its balance transactions, oldest first.
type Moved = (String, Vec<(i64, i64)>);

async fn moved_by(context: &Context, all: &[gateway::Reversal]) -> gateway::Result<Vec<Moved>> {
    let mut moved = Vec::new();
    for reversal in all {
        let mut amounts: Vec<(i64, i64)> = match reversal.is_dispute {
            true => reversal.fees.iter().map(|fee| (fee.created, fee.gross_minor)).collect(),
            false => context
                .stripe
                .transactions_of(&reversal.id)
                .await?
                .iter()
                .map(|one| (one.created, one.amount_minor))
                .collect(),
        };
        amounts.sort_unstable();
        moved.push((reversal.id.clone(), amounts));
    }
    Ok(moved)
}

async fn book_exchange(tx: &mut Tx, payment: &Payment, moved: Vec<Moved>) -> billing::Result<()> {
    let known = if moved.is_empty() { Vec::new() } else { reversals::of(&mut **tx, payment.id).await? };
    for (stripe_id, transactions) in moved {
        let (times, amounts): (Vec<i64>, Vec<i64>) = transactions.into_iter().unzip();
        let has_come_back = amounts.iter().any(|minor| *minor > 0);
        // Where the two readings disagree, it has just changed, and its event leads here again.
        let agrees =
            |known: &&Reversal| if known.stands() { known.is_dispute() || !has_come_back } else { has_come_back };
        if let Some(reversal) = known.iter().find(|known| known.stripe_id.as_ref() == Some(&stripe_id)).filter(agrees) {
            loss::date_bookings(tx, times.last().and_then(|time| Time::from_timestamp(*time, 0))).await?;
            reversals::book_exchange(tx, payment, reversal, &amounts).await?;
        }
    }
    Ok(())
}

pub(crate) fn status_of(funds: Funds) -> ReversalStatus {
    match funds {
        Funds::Untouched => ReversalStatus::Requested,
        Funds::Leaving => ReversalStatus::Pending,
        Funds::Gone => ReversalStatus::Succeeded,
        Funds::Returned => ReversalStatus::Failed,
    }
}

pub(super) async fn apply_all(tx: &mut Tx, payment: &mut Payment, all: Vec<gateway::Reversal>) -> billing::Result<()> {
    apply_episodes(tx, payment, episodes::returns_first(all)).await
}

async fn apply_episodes(tx: &mut Tx, payment: &mut Payment, episodes: Vec<Episode>) -> billing::Result<()> {
    for episode in episodes {
        loss::date_bookings(tx, Time::from_timestamp(episode.from, 0)).await?;
        apply(tx, payment, episode).await?;
    }
    loss::date_bookings(tx, None).await?;
    owed::review(tx, payment).await
}

async fn apply(tx: &mut Tx, payment: &mut Payment, episode: Episode) -> billing::Result<()> {
    let Episode { reversal: at_stripe, is_past, .. } = episode;
    for fee in &at_stripe.fees {
        book_stripe_fee::book(tx, fee).await?;
    }
    let news = News {
        kind: if at_stripe.is_dispute { ReversalKind::Dispute } else { ReversalKind::Refund },
        our_id: at_stripe.metadata.get("refund_id").and_then(|id| id.parse().ok()),
        amount_minor: at_stripe.amount_minor,
        status: status_of(at_stripe.funds),
        is_open: at_stripe.is_open,
        is_partly_returned: at_stripe.is_partly_returned,
        stripe_id: at_stripe.id,
    };
    let (reversal, effect) = reversals::record(tx, payment, news).await?;
    if let Some(case) = &at_stripe.case {
        crate::disputes::record_case(tx, reversal.id, case).await?;
    }
    if let Some(trace) = Step::Creation.read::<PartTrace>(&at_stripe.metadata) {
        trace.restore(tx, reversal.id).await?;
    } else if reversal.is_voluntary() && Step::Creation.read::<EndTrace>(&at_stripe.metadata).is_some() {
        reversals::overcharge::recognize(tx, payment, reversal.id).await?;
    }
    let event = match (reversal.kind, effect) {
        (_, Effect::None | Effect::Failed) | (ReversalKind::Refund, Effect::Reduced(_)) => return Ok(()),
        (ReversalKind::Refund, Effect::Booked) => {
            IssueInvoice { payment: payment.id, refund: Some(reversal.id) }.enqueue(tx).await?;
            if !is_past {
                announce::tell_of_refund(tx, payment, &reversal).await?;
            }
            NewEvent::PaymentRefunded
        }
        (ReversalKind::Refund, Effect::Undone) => {
            CorrectCreditNote { payment: payment.id, refund: reversal.id }.enqueue(tx).await?;
            announce::after_failed_refund(tx, payment, &reversal).await?;
            NewEvent::PaymentRefundFailed
        }
        (ReversalKind::Dispute, Effect::Booked) => NewEvent::PaymentDisputed,
        (ReversalKind::Dispute, Effect::Undone | Effect::Reduced(_)) => NewEvent::PaymentDisputeWon,
    };
    let minor = if let Effect::Reduced(by) = effect { by } else { reversal.amount };
    let reversed_amount = Major(payment.money().with(minor));
    let payment = PaymentData::of(payment).labelled(Labels::of(&mut **tx, payment.call_id).await?);
    emit(tx, event(ReversalData { payment, reversal_id: reversal.id, reversed_amount })).await
}
