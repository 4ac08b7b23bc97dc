//! Calls, from their holds.

use std::collections::BTreeSet;

use billing::calls::{self, Call, HoldTrace, Labels, Locked, Seen, SeenState, Window, lost_holds};
use billing::cards::Card;
use billing::deployment::{self, loss};
use billing::{AccountId, CallId, Time, Tx};
use gateway::{Intent, IntentStatus, Range, Step};

use super::{Lost, unix};
use crate::calls::advance_dated;
use crate::{Context, Outcome, Park};

/// Allows for Stripe's clock differing from ours.
const CLOCK_MARGIN_SECONDS: i64 = 120;
/// How far a new call looks through everyone's intents for its reference. Beyond that, through its customer's.
const REFERENCE_PAGES: usize = 3;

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
        canceled_at: intent.canceled_at.map(unix),
        paid_at: intent.paid_at.map(unix),
        started_at: trace.as_ref().and_then(|trace| trace.started_at),
        is_traced: trace.is_some(),
        pauses: trace.map(|trace| trace.pauses).unwrap_or_default(),
        capture: Step::Capture.read(&intent.metadata),
    };
    Some((call.parse().ok()?, seen))
}

pub async fn lost_hold(context: &Context, intent: &Intent, in_doubt: bool) -> billing::Result<Option<Lost>> {
    let Some((id, seen)) = seen(intent) else { return Ok(None) };
    let (is_lacking, is_proof) = match calls::try_find(&context.db, id).await? {
        Some(call) => (call.lacks(&seen, in_doubt && call.is_in_doubt), call.has_lost(&seen)),
        None => (context.stripe.has_made(&intent.metadata) == Some(true), true),
    };
    let made_at = intent.paid_at.filter(|_| seen.capture.is_some()).unwrap_or(intent.created);
    Ok(is_lacking.then_some(Lost::Hold { call: id, intent: seen.intent, proof: is_proof.then_some(unix(made_at)) }))
}

/// Whether the hold of `window` was captured on a decision that this database never made.
pub fn is_captured_elsewhere(call: &Call, window: &Window, intent: &Intent) -> bool {
    seen(intent).is_some_and(|(id, seen)| id == call.id && seen.number == window.number && call.has_lost(&seen))
}

/// Whether Stripe shows a call with the reference in `labels` that the database lacks.
pub async fn has_lost_reference(context: &Context, labels: &Labels, card: &Card) -> anyhow::Result<bool> {
    let since = loss::vouched_until(&context.db).await?.timestamp() - CLOCK_MARGIN_SECONDS;
    let (mut intents, mut after) = (Vec::new(), None::<String>);
    for _ in 0..REFERENCE_PAGES {
        let page = context.stripe.list_intents(Range { since, after: after.as_deref() }).await?;
        intents.extend(page.items);
        after = page.next;
        if after.is_none() {
            break;
        }
    }
    if after.is_some() {
        intents.extend(context.stripe.intents_of(&card.customer, since).await?);
    }
    for intent in intents.iter().filter(|intent| context.stripe.has_made(&intent.metadata) == Some(true)) {
        let trace: Option<HoldTrace> = Step::Creation.read(&intent.metadata);
        if let Some((call, _)) =
            seen(intent).filter(|_| trace.is_some_and(|trace| trace.labels.reference == labels.reference))
            && calls::try_find(&context.db, call).await?.is_none()
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Locks a call whose row is true, or says that the job must wait.
///
/// While the database is in doubt, Stripe is asked about this one call first. So a plain restart of
/// PostgreSQL delays no hold, however long the rest takes to compare.
pub async fn lock_call(context: &Context, id: CallId) -> anyhow::Result<Result<(Tx, Locked), Outcome>> {
    let mut checked_in: Option<String> = None;
    loop {
        let mut tx = context.db.begin().await?;
        let mut call = calls::lock(&mut tx, id).await?;
        if let Some(doubt) = checked_in.take() {
            call.trust(&mut tx, &doubt).await?;
        }
        if !call.is_in_doubt {
            return Ok(Ok((tx, call)));
        }
        tx.rollback().await?;
        match deployment::doubt(&context.db).await? {
            Some(doubt) if !is_behind(context, &call).await? => checked_in = Some(doubt),
            _ => {
                if let Some(waiting) = super::wait(context).await? {
                    return Ok(Err(waiting));
                }
            }
        }
    }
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

/// Of a call that may not be booked, as far as anything says.
pub(super) async fn host_of(context: &Context, id: CallId, intents: &[String]) -> billing::Result<Option<AccountId>> {
    if let Some(call) = calls::try_find(&context.db, id).await? {
        return Ok(Some(call.terms.host));
    }
    for intent in intents {
        let metadata = context.stripe.intent(intent).await.map(|intent| intent.metadata).unwrap_or_default();
        if let Some(trace) = Step::Creation.read::<HoldTrace>(&metadata) {
            return Ok(Some(trace.terms.host));
        }
    }
    Ok(None)
}

pub async fn book(context: &Context, id: CallId, intents: &[String], doubt: &str) -> anyhow::Result<Option<String>> {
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
    call.trust(&mut tx, doubt).await?;
    // An erasure may have taken the reference out of the trace.
    let reference = trace.as_ref().and_then(|trace| trace.labels.reference.as_ref());
    let mut is_repeated = reference.is_some_and(|reference| Some(reference) != call.labels.reference.as_ref());
    if let Some(request) = trace.and_then(|trace| trace.request) {
        is_repeated |= request.restore(&mut tx, id).await?.is_some();
    }
    if is_repeated {
        // Its request was repeated while it was lost, and the caller goes on with that other call.
        let created_at = call.created_at;
        call.end(created_at);
    }
    advance_dated(&mut tx, &mut call, &at_stripe).await?;
    lost_holds::forget(&mut *tx, id).await?;
    tx.commit().await?;
    let state = if call.ended_at.is_some() { "has ended" } else { "is live" };
    Ok(is_news.then(|| format!("a call that {state}, with {} captured", call.total_charged())))
}
