//! Calls, from their holds.

use billing::calls::{self, CaptureTrace, Change, EndTrace, HoldTrace, Locked, lost_holds};
use billing::deployment::loss;
use billing::{AccountId, CallId, Tx};
use gateway::{Intent, Step};

use super::Lost;
use crate::calls::Effects;
use crate::guard::{seen, unix};
use crate::{Context, Park};

pub async fn lost_hold(context: &Context, intent: &Intent, in_doubt: bool) -> billing::Result<Option<Lost>> {
    let Some((id, seen)) = seen(intent) else { return Ok(None) };
    let (is_lacking, is_proof) = match calls::try_find(&context.db, id).await? {
        Some(call) => (call.lacks(&seen, in_doubt && call.is_in_doubt), call.has_lost(&seen)),
        None => (context.stripe.has_made(&intent.metadata) == Some(true), true),
    };
    let made_at = intent.paid_at.filter(|_| seen.capture.is_some()).unwrap_or(intent.created);
    Ok(is_lacking.then_some(Lost::Hold { call: id, intent: seen.intent, proof: is_proof.then_some(unix(made_at)) }))
}

/// The host of a call that could not be booked, if its row or a trace names one.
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
    let ends = ends_in_refunds(context, &at_stripe).await?;

    let mut tx = context.db.begin().await?;
    let mut call = match &trace {
        _ if is_known => calls::lock(&mut tx, id).await?,
        Some(trace) => calls::recreate(&mut tx, id, trace).await?,
        None => return Err(Park(format!("call {id} has left no trace on {}", intents.join(", "))).into()),
    };
    let is_news = call.restore(at_stripe.iter().filter_map(|intent| Some(seen(intent)?.1)).collect());
    ends.iter().for_each(|end| call.restore_end(end));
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

/// A capture in the Dashboard says nothing of the call. Only the refund of what it overcharged shows that the call is
/// over, and without that it would run on until the refunds are read.
async fn ends_in_refunds(context: &Context, intents: &[Intent]) -> gateway::Result<Vec<EndTrace>> {
    let mut ends = Vec::new();
    for intent in intents.iter().filter(|intent| intent.received_minor > 0) {
        if Step::Capture.read::<CaptureTrace>(&intent.metadata).is_none() {
            let refunds = context.stripe.reversals(&intent.id).await?;
            let ours = refunds.iter().filter(|refund| context.stripe.has_made(&refund.metadata) == Some(true));
            ends.extend(ours.filter_map(|refund| Step::Creation.read::<EndTrace>(&refund.metadata)));
        }
    }
    Ok(ends)
}

/// Saves the call with all that follows, and dates each capture by when Stripe made it.
async fn advance_dated(tx: &mut Tx, call: &mut Locked, intents: &[Intent]) -> billing::Result<()> {
    let mut rest = Effects::of(call);
    let captures: Vec<Change> =
        rest.changes.extract_if(.., |change| matches!(change, Change::Captured { .. })).collect();
    for change in captures {
        let Change::Captured { window } = change else { continue };
        let window = call.window(window).ok_or(CallId::NOT_FOUND)?;
        let intent = intents.iter().find(|intent| window.intent.as_ref() == Some(&intent.id));
        let mut capture = Effects::only(call.id, vec![change]);
        capture.fee = intent.and_then(|intent| intent.fee.clone());
        loss::date_bookings(tx, capture.fee.as_ref().map(|fee| unix(fee.created)).or(window.settled_at)).await?;
        capture.write(tx, call).await?;
    }
    loss::date_bookings(tx, None).await?;
    rest.write(tx, call).await
}
