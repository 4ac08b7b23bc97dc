use billing::fraud::reviews::{self, ReviewStatus, Subject};
use billing::fraud::signals::{self, Signal, SignalKind};
use billing::fraud::{WarningRule, fingerprints, fraudulent};
use billing::{ReviewId, calls, clock, payments};
use gateway::{Intent, SignalState};
use serde::{Deserialize, Serialize};

use super::{cards, decide, stop_calls_on};
use crate::payments::sync_payment;
use crate::{Context, Job, Outcome, Queue};

/// Asks Stripe about an early fraud warning or a Radar review, and puts its call or purchase under review.
#[derive(Deserialize, Serialize)]
pub struct ReadSignal {
    pub signal: String,
}

impl Job for ReadSignal {
    type Context = Context;

    const KIND: &'static str = "read_signal";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.signal.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        read_signal(context, &self.signal).await?;
        Ok(Outcome::done())
    }
}

/// It stays unread, and holds up its earners' payouts, until the commit that opens its review.
pub(crate) async fn read_signal(context: &Context, id: &str) -> anyhow::Result<()> {
    let db = &context.db;
    let Some(signal) = signals::find(db, id).await? else { return Ok(()) };
    let at_stripe = match (signal.kind, context.fraud_rules.warnings) {
        (SignalKind::Warning, _) if signal.review_id.is_some() => return Ok(()),
        (SignalKind::Warning, WarningRule::Off) => return Ok(signal.pass_over(db).await?),
        (SignalKind::Warning, _) => context.stripe.warning(id).await,
        (SignalKind::RadarReview, _) => context.stripe.radar_review(id).await,
    };
    let at_stripe = match at_stripe {
        Err(error) if error.is_refusal("resource_missing") => return Ok(signal.forget(db).await?),
        found => found?,
    };
    match signal.review_id {
        Some(review) => follow_radar(context, &signal, review, at_stripe.state).await,
        None if at_stripe.state == SignalState::Open && at_stripe.created >= signals::watched_since(db).await? => {
            raise(context, &signal).await
        }
        None => Ok(signal.pass_over(db).await?),
    }
}

async fn raise(context: &Context, signal: &Signal) -> anyhow::Result<()> {
    let (db, intent) = (&context.db, context.stripe.intent(&signal.stripe_intent_id).await?);
    let Some(subject) = subject_of(context, &intent).await? else { return Ok(signal.forget(db).await?) };
    // A signal can overtake the news of its payment.
    if let Subject::Payment(payment) = subject
        && let Some(tx) = sync_payment(context, payment, &intent.id).await?
    {
        tx.commit().await?;
    }
    // A rejection must find all that the card has paid.
    let mut paid = Vec::new();
    for payment in subject.payments(db).await? {
        paid.extend(cards::of_payment(context, payment).await??.map(|card| (payment, card)));
    }
    if let Some(payment) = &intent.payment_method.clone().filter(|_| matches!(subject, Subject::Call(_)))
        && let Some(card) = context.stripe.card_on_file(payment).await?
    {
        cards::record_saved(context, card).await?;
    }
    let (fingerprint, is_warning) =
        (cards::of(&intent).map(|card| card.fingerprint), signal.kind == SignalKind::Warning);
    if let Some(fingerprint) = fingerprint.as_deref().filter(|_| is_warning) {
        stop_calls_on(context, fingerprint, signal.received_at).await?;
    }

    let mut tx = db.begin().await?;
    subject.lock(&mut tx).await?;
    if signals::find(&mut *tx, &signal.stripe_id).await?.is_none_or(|now| now.review_id.is_some()) {
        return Ok(());
    }
    if let Some(payment) = payments::with_intent(&mut *tx, &intent.id).await?
        && fraudulent::is(&mut *tx, payment).await?
    {
        signal.pass_over(&mut *tx).await?;
        return Ok(tx.commit().await?);
    }
    let (mut review, is_new) = signal.raise(&mut tx, subject, fingerprint.as_deref()).await?;
    // Those of an erased payer are not stored otherwise.
    fingerprints::record_paid(&mut tx, &paid).await?;
    if is_new {
        decide::announce(&mut tx, &review).await?;
    }
    if is_warning && context.fraud_rules.warnings == WarningRule::Refund {
        decide::reject(&mut tx, &mut review).await?;
    }
    Ok(tx.commit().await?)
}

/// By its metadata, since Radar can open a review before the hold is recorded.
async fn subject_of(context: &Context, intent: &Intent) -> billing::Result<Option<Subject>> {
    if let Some(call) = intent.metadata.get("call_id").and_then(|id| id.parse().ok()) {
        return Ok(calls::try_find(&context.db, call).await?.map(|_| Subject::Call(call)));
    }
    match intent.metadata.get("payment_id").and_then(|id| id.parse().ok()) {
        Some(payment) => Ok(payments::try_find(&context.db, payment).await?.map(|_| Subject::Payment(payment))),
        None => Ok(None),
    }
}

/// A decision in either queue counts in both, so that nobody has to work through two.
async fn follow_radar(context: &Context, signal: &Signal, id: ReviewId, state: SignalState) -> anyhow::Result<()> {
    let (status, now) = (reviews::find(&context.db, id).await?.status, clock::now(&context.db).await?);
    match (status, state) {
        (ReviewStatus::Approved, SignalState::Open) => {
            context.stripe.approve_radar_review(&signal.stripe_id, now.timestamp()).await?
        }
        (ReviewStatus::Open, SignalState::Approved | SignalState::RefundedAsFraud) => {
            let mut tx = context.db.begin().await?;
            let mut review = reviews::lock(&mut tx, id).await?;
            if review.status == ReviewStatus::Open && state == SignalState::RefundedAsFraud {
                decide::reject_unattended(&mut tx, &mut review).await?;
            } else if review.status == ReviewStatus::Open {
                signal.clear(&mut tx).await?;
                if signals::of_review(&mut *tx, id).await?.iter().all(|signal| signal.is_cleared) {
                    decide::approve(&mut tx, &mut review).await?;
                }
            }
            tx.commit().await?;
        }
        _ => {}
    }
    Ok(())
}
