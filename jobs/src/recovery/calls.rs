//! Calls, from their holds.

use std::collections::BTreeSet;

use billing::calls::{self, Call, HoldTrace, Locked, Seen, SeenState, lost_holds};
use billing::cards::Card;
use billing::{CallId, Time, Tx, payments};
use gateway::{Intent, IntentStatus, Step};

use super::Lost;
use crate::calls::advance;
use crate::payments::settle;
use crate::{Context, Outcome, Park};

/// Reads a hold's place from its key, `hold:{call}:{window}:{generation}`.
fn seen(intent: &Intent) -> Option<(CallId, Seen)> {
    let key = gateway::made_by(Some(&intent.metadata))?.strip_prefix("hold:")?;
    let [call, number, key_generation] = key.split(':').collect::<Vec<_>>().try_into().ok()?;
    let trace: Option<HoldTrace> = Step::Creation.read(&intent.metadata);
    let card = intent.payment_method.clone().zip(intent.customer.clone());
    let seen = Seen {
        intent: intent.id.clone(),
        number: number.parse().ok().filter(|number| (1..=1440).contains(number))?,
        key_generation: key_generation.parse().ok()?,
        state: match &intent.status {
            IntentStatus::Succeeded => SeenState::Captured(intent.received_minor),
            IntentStatus::Held => SeenState::Held,
            IntentStatus::Lapsed => SeenState::Lapsed,
            IntentStatus::Processing => SeenState::Processing,
            IntentStatus::Declined(reason) => SeenState::Declined(reason.clone()),
            IntentStatus::Open => SeenState::Declined("authentication_required".into()),
            IntentStatus::Canceled => SeenState::Canceled,
        },
        was_held: intent.was_authorized,
        card: card
            .map(|(payment_method, customer)| Card { payment_method, customer })
            .or(trace.as_ref().map(|trace| trace.card.clone())),
        created_at: Time::from_timestamp(intent.created, 0)?,
        started_at: trace.as_ref().and_then(|trace| trace.started_at),
        pauses: trace.map(|trace| trace.pauses).unwrap_or_default(),
        capture: Step::Capture.read(&intent.metadata),
    };
    Some((call.parse().ok()?, seen))
}

pub async fn lost_hold(context: &Context, intent: &Intent, in_doubt: bool) -> billing::Result<Option<Lost>> {
    let Some((id, seen)) = seen(intent) else { return Ok(None) };
    let is_lost = match calls::try_find(&context.db, id).await? {
        Some(call) => call.lacks(&seen, in_doubt),
        None => context.stripe.has_made(&intent.metadata) == Some(true),
    };
    Ok(is_lost.then_some(Lost::Hold(id, seen.intent)))
}

/// Locks a call for a job that is about to move its money, or says that the job must wait.
///
/// While the database is in doubt, Stripe is asked about this one call first. So a plain restart of
/// PostgreSQL delays no hold, however long the rest takes to compare.
pub async fn lock_call(context: &Context, id: CallId) -> anyhow::Result<Result<(Tx, Locked), Outcome>> {
    let mut tx = context.db.begin().await?;
    let call = calls::lock(&mut tx, id).await?;
    if call.is_caught_up {
        return Ok(Ok((tx, call)));
    }
    tx.rollback().await?;
    if is_behind(context, &call).await?
        && let Some(waiting) = super::wait(context).await?
    {
        return Ok(Err(waiting));
    }
    let mut tx = context.db.begin().await?;
    let call = calls::lock(&mut tx, id).await?;
    Ok(Ok((tx, call)))
}

async fn is_behind(context: &Context, call: &Call) -> anyhow::Result<bool> {
    let mut at_stripe = Vec::new();
    for customer in call.cards().map(|card| &card.customer).collect::<BTreeSet<_>>() {
        at_stripe.extend(context.stripe.intents_of(customer, call.created_at.timestamp()).await?);
    }
    // Read again, because the call's other jobs commit before they ask Stripe.
    let call = calls::find(&context.db, call.id).await?;
    Ok(at_stripe.iter().filter_map(seen).any(|(id, seen)| id == call.id && call.lacks(&seen, true)))
}

pub async fn book(context: &Context, id: CallId, intents: &[String]) -> anyhow::Result<Option<String>> {
    let mut at_stripe = Vec::new();
    for intent in intents {
        at_stripe.push(context.stripe.intent(intent).await?);
    }
    at_stripe.sort_by_key(|intent| seen(intent).map(|(_, seen)| (seen.number, seen.key_generation)));
    let trace = at_stripe.iter().find_map(|intent| Step::Creation.read::<HoldTrace>(&intent.metadata));
    let is_known = calls::try_find(&context.db, id).await?.is_some();

    let mut tx = context.db.begin().await?;
    let mut call = match &trace {
        _ if is_known => calls::lock(&mut tx, id).await?,
        Some(trace) => calls::recreate(&mut tx, id, trace).await?,
        None => return Err(Park(format!("call {id} has left no trace on {}", intents.join(", "))).into()),
    };
    let is_news = call.restore(at_stripe.iter().filter_map(|intent| Some(seen(intent)?.1)).collect());
    let mut is_repeated = trace.as_ref().is_some_and(|trace| trace.labels.reference != call.labels.reference);
    if let Some(request) = trace.and_then(|trace| trace.request) {
        is_repeated |= request.restore(&mut tx, id).await?.is_some();
    }
    if is_repeated {
        // Its request was repeated while it was lost, and the caller goes on with that other call.
        let created_at = call.created_at;
        call.end(created_at);
    }
    advance(&mut tx, &mut call).await?;
    for intent in &at_stripe {
        if let (Some(payment), Some(fee)) = (payments::with_intent(&mut *tx, &intent.id).await?, &intent.fee) {
            let locked = payments::lock(&mut tx, payment).await?;
            settle(&mut tx, &locked, fee).await?;
            payments::backdate(&mut tx, payment, super::payments::paid_at(intent).unwrap_or(call.now)).await?;
        }
    }
    lost_holds::forget(&mut *tx, id).await?;
    tx.commit().await?;
    let state = if call.ended_at.is_some() { "has ended" } else { "is live" };
    Ok(is_news.then(|| format!("a call that {state}, with {} captured", call.total_charged())))
}
