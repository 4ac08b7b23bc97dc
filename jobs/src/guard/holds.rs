//! What a hold at Stripe shows of its call, and whether the database lacks any of that.

use std::collections::BTreeSet;

use billing::calls::{self, Call, HoldTrace, Labels, Partial, Seen, SeenState, Window};
use billing::cards::Card;
use billing::deployment::{self, loss};
use billing::{CallId, IdempotencyKey, Time};
use gateway::{Intent, IntentStatus, Range, Step};

use super::unix;
use crate::{Context, Outcome};

/// Allows for Stripe's clock differing from ours.
const CLOCK_MARGIN_SECONDS: i64 = 120;
/// How far a new call looks through everyone's intents for its reference. Beyond that, through its customer's.
const REFERENCE_PAGES: usize = 3;

/// The call that `intent` was made for, if it is a hold.
pub fn seen(intent: &Intent) -> Option<(CallId, Seen)> {
    let IdempotencyKey::Hold(key) = gateway::made_by(Some(&intent.metadata))?.parse().ok()? else { return None };
    let trace: Option<HoldTrace> = Step::Creation.read(&intent.metadata);
    let card = intent.payment_method.clone().zip(intent.customer.clone());
    let seen = Seen {
        intent: intent.id.clone(),
        number: Some(key.window).filter(|number| (1..=1440).contains(number))?,
        key_generation: key.generation,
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
        held_at: intent.authorized_at.map(unix),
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
    Some((key.call, seen))
}

/// Whether the hold of `window` was captured on a decision that this database never made.
pub fn is_captured_elsewhere(call: &Call<Partial>, window: &Window, intent: &Intent) -> bool {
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

/// Compares a call that is in doubt with Stripe, and trusts its row if nothing is missing. Otherwise returns the outcome
/// with which a job waits, unless the doubt is over.
///
/// Asking about one call means that a plain restart of PostgreSQL delays no hold, however long the rest takes to compare.
pub async fn verify_call(context: &Context, id: CallId) -> anyhow::Result<Option<Outcome>> {
    let call = calls::find(&context.db, id).await?;
    match deployment::doubt(&context.db).await? {
        Some(doubt) if !is_behind(context, &call).await? => {
            Ok(calls::trust(&context.db, id, &doubt).await.map(|_| None)?)
        }
        _ => Ok(super::wait(context).await?),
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
