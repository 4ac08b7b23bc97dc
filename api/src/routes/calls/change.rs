//! Asking something of a call, and answering for it even if the call could only remember that.

use billing::calls::{Call, Request};
use billing::{CallId, clock};
use jobs::actions;

use super::wire::{self, CallChanged};
use crate::edge::auth::Caller;
use crate::edge::{App, Operation, Result, wait};

/// Answers once the request is applied and the call `is_done`, and with a 202 if time runs out first.
pub async fn ask(
    app: &App,
    caller: &Caller,
    operation: &Operation,
    (id, request): (CallId, Request),
    is_done: impl Fn(&Call) -> bool,
) -> Result<CallChanged> {
    let mut call = actions::calls::request(app, id, operation.arrived, request.clone()).await?;
    let (was_remembered, is_answered) = (call.has_remembered(), |call: &Call| !call.has_remembered() && is_done(call));
    // An end may just have made a refund due, which only a new reading shows.
    if !is_answered(&call) || call.ended_at.is_some() {
        call = wait::call(app, id, is_answered).await?;
    }
    if was_remembered && !call.has_remembered() && !call.is_in_doubt {
        // Each request is harmless twice, so trying it on a copy shows whether it was refused.
        call.clone().take(request, clock::ago(&app.db, operation.arrived.elapsed()).await?)?;
    }
    Ok(CallChanged::new(is_answered(&call), wire::Call::seen_by(caller, call)))
}
