//! Making a call, and answering for it however often that is asked.

use billing::calls::{self, Call, CallStatus, Labels, Terms, WindowStatus};
use billing::{CallId, accounts};
use jobs::actions;
use poem_openapi::payload::Json;
use serde_json::json;

use super::request::NewCall;
use super::wire::{self, CallCreated};
use crate::edge::auth::Caller;
use crate::edge::{ApiError, App, Ask, Operation, Result, wait};
use crate::routes::cards;

pub async fn create(app: &App, caller: &Caller, operation: &Operation, new: NewCall) -> Result<CallCreated> {
    let hosts_fee = accounts::profile(&app.db, &new.host_id.0).await?.fee_bps;
    let (terms, labels) = (new.terms(hosts_fee.unwrap_or(app.config.call_fee))?, new.labels()?);
    let named = new.payment_method_id.as_ref().map(|card| card.0.as_str());
    let ask = match labels == Labels::default() {
        true => Ask::new(caller, ("call", &terms, named)),
        false => Ask::new(caller, ("call", &terms, named, &labels)),
    };
    let (call, is_own) = match repeated(app, operation, &ask).await? {
        Some(own) => (own, true),
        None => {
            let call = find_or_make(app, caller, operation.id(), &new, &terms, &labels).await?;
            let is_own = call.id == operation.id();
            (call, is_own)
        }
    };
    let (id, was_over) = (call.id, call.is_finished());
    let is_held = |call: &Call| call.started_at.is_some() || call.status == CallStatus::Waiting;
    let waited =
        wait::call(app, id, |call| is_held(call) || call.is_finished() || call.challenged_window().is_some()).await;
    if labels.reference.is_none() && waited.as_ref().is_ok_and(|call| call.status == CallStatus::Pending) {
        ask.leave_unfinished(&app.db, id.into()).await?;
    }
    let shown = |call| Json(wire::Call::seen_by(caller, call));
    match waited? {
        call if is_held(&call) && is_own => Ok(CallCreated::Held(shown(call))),
        call if is_held(&call) => Ok(CallCreated::Known(shown(call))),
        call if call.is_finished() => Err(never_started(&call, was_over)),
        call => Ok(CallCreated::UnderWay(shown(call))),
    }
}

/// The call that this request has made before: under its key, or without one and still pending.
async fn repeated(app: &App, operation: &Operation, ask: &Ask) -> Result<Option<Call>> {
    let earlier = if operation.has_key() { vec![operation.id()] } else { ask.unfinished(&app.db).await? };
    for id in earlier.into_iter().rev() {
        let call = calls::try_find(&app.db, id.into()).await?;
        if call.as_ref().is_some_and(|call| operation.has_key() || call.status == CallStatus::Pending) {
            return Ok(call);
        }
    }
    Ok(None)
}

/// The reference is looked up first, since the card of a repeat may have been deleted since.
async fn find_or_make(
    app: &App,
    caller: &Caller,
    id: CallId,
    new: &NewCall,
    terms: &Terms,
    labels: &Labels,
) -> Result<Call> {
    let named = new.payment_method_id.clone();
    if labels.reference.is_some()
        && let Some(known) =
            labels.repeated(&mut *app.db.acquire().await?, named.as_ref().map(|card| card.0.as_str())).await?
    {
        return Ok(known);
    }
    let card = match named {
        Some(named) => cards::usable(app, caller, named, terms.guest.as_ref()).await?,
        None => cards::default_of(app, terms.guest.as_ref()).await?,
    };
    Ok(actions::calls::create(app, id, terms, &card, labels).await?)
}

fn never_started(call: &Call, was_over: bool) -> ApiError {
    let declined = call.window(1).filter(|window| window.status == WindowStatus::Declined);
    match declined.and_then(|window| window.decline_code.as_deref()) {
        Some(calls::NOT_TRIED) if !was_over => ApiError::not_set_up("this call will not start; make a new one later")
            .with_details(json!({ "call_id": call.id })),
        Some("amount_too_small") => ApiError::too_small("rate_per_minute"),
        Some(reason) if reason != calls::NOT_TRIED => ApiError::stripe(
            format!("the hold on the card was declined: {reason}"),
            json!({ "decline_code": reason, "call_id": call.id }),
        ),
        _ => ApiError::conflict("the call ended before it started, and nothing was charged; make a new one")
            .with_details(json!({ "call_id": call.id })),
    }
}
