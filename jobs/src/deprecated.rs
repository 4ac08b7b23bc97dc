//! Names of earlier releases.
#![allow(deprecated)]

use std::time::Instant;

use billing::calls::Call;
use billing::{CallId, Error, Result, Time};
pub use outbox::perform;

use crate::Context;

/// Applies any rule to a call. A rule cannot be remembered, so a call that is in doubt refuses it.
#[deprecated(note = "use `actions::calls::request`")]
pub async fn change_call(
    context: &Context,
    id: CallId,
    asked: Instant,
    rule: impl FnOnce(&mut Call, Time) -> Result<()>,
) -> Result<Call> {
    let unless_in_doubt = |call: &mut Call, at| if call.is_in_doubt { Err(Error::CatchingUp) } else { rule(call, at) };
    crate::actions::calls::under_lock(context, id, asked, None, unless_in_doubt).await
}

#[deprecated(note = "use `reconcile::audit_all`")]
pub async fn audit_balance(context: &Context) -> anyhow::Result<Vec<String>> {
    Ok(crate::balance::compare(context).await?.differences)
}

#[deprecated(note = "use `reconcile::audit_all`")]
pub async fn audit(context: &Context) -> anyhow::Result<Vec<String>> {
    Ok(crate::reconcile::audit_all(context).await?.differences)
}
