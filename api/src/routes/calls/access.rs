//! Who may do what to a call. To anyone who is not on it, it does not exist.

use billing::CallId;
use billing::calls::{self, Call};

use crate::edge::auth::Caller;
use crate::edge::{ApiError, App, Result};

pub async fn find(app: &App, caller: &Caller, id: &str) -> Result<Call> {
    as_party(caller, calls::find(&app.db, id.parse()?).await?)
}

pub async fn find_as_payer(app: &App, caller: &Caller, id: &str) -> Result<Call> {
    as_payer(caller, calls::find(&app.db, id.parse()?).await?)
}

/// A guest must not be able to stop the timer of what they pay for.
pub async fn find_as_host(app: &App, caller: &Caller, id: &str) -> Result<Call> {
    let call = find(app, caller, id).await?;
    if caller.is_service() || caller.account == call.terms.host {
        return Ok(call);
    }
    Err(ApiError::forbidden("only the call's host or the service may do this"))
}

/// A host must not be able to start or prolong what they are paid for.
pub fn as_payer(caller: &Caller, call: Call) -> Result<Call> {
    let call = as_party(caller, call)?;
    if caller.is_service() || caller.is(call.terms.guest.as_ref()) {
        return Ok(call);
    }
    Err(ApiError::forbidden("only the call's guest or the service may do this"))
}

pub fn as_party(caller: &Caller, call: Call) -> Result<Call> {
    if caller.is_service() || call.involves(&caller.account) { Ok(call) } else { Err(CallId::NOT_FOUND.into()) }
}
