//! Making a call, and answering for it however often that is asked.

use billing::calls::{self, Call, CallStatus, Terms, WindowStatus};
use jobs::actions;
use poem_openapi::payload::Json;
use serde_json::json;

use super::wire::{self, CallCreated};
use crate::edge::auth::Caller;
use crate::edge::{ApiError, App, Ask, Operation, Result};
use crate::routes::cards;
use crate::wire::StripeId;

pub async fn create(
    app: &App,
    caller: &Caller,
    operation: &Operation,
    terms: Terms,
    card: StripeId,
) -> Result<CallCreated> {
    let ask = Ask::new(caller, ("call", &terms, &card.0));
    let (id, card) = match repeated(app, operation, &ask).await? {
        Some(known) => (known.id, known.card),
        None => (operation.id(), cards::usable(app, caller, card, terms.guest.as_ref()).await?),
    };
    let was_over = actions::calls::create(app, id, &terms, &card).await?.is_finished();

    let is_held = |call: &Call| call.started_at.is_some() || call.status == CallStatus::Waiting;
    let waited =
        super::wait_for(app, id, |call| is_held(call) || call.is_finished() || call.challenged_window().is_some())
            .await;
    if waited.as_ref().is_ok_and(|call| call.status == CallStatus::Pending) {
        ask.leave_unfinished(&app.db, id.into()).await?;
    }
    match waited? {
        call if is_held(&call) => Ok(CallCreated::Held(Json(wire::Call::seen_by(caller, call)))),
        call if call.is_finished() => Err(never_started(&call, was_over)),
        call => Ok(CallCreated::UnderWay(Json(wire::Call::seen_by(caller, call)))),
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
