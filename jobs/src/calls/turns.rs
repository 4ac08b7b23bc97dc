//! Changes to many calls in one transaction.
//!
//! This is only ever a short cut. A call that is locked or in doubt is passed over, a failure undoes
//! the whole batch, and each of those changes is then made in a transaction of its own.

use billing::calls::{self, Call, Locked, Window};
use billing::{CallId, Result};
use outbox::{Cause, Run};
use sqlx::PgPool;

use super::advance::{self, Progress};
use crate::Context;

/// With the window that is to be sent to Stripe, if there is one. Nothing leaves the change to its own transaction.
type Applied = Option<(Progress, Option<Window>)>;

pub(crate) struct Turn {
    call: CallId,
    rule: Box<dyn FnOnce(&mut Locked) -> Applied + Send>,
    cause: Cause,
    /// The job that ends with it.
    run: Option<Run>,
}

pub(crate) struct Taken {
    /// Without its first windows.
    pub call: Call,
    pub sent: Option<Window>,
}

/// Returns once the change has committed, or with nothing if it may not have. So `rule` must be safe to repeat.
pub(crate) async fn take(
    context: &Context,
    call: CallId,
    run: Option<Run>,
    rule: impl FnOnce(&mut Locked) -> Applied + Send + 'static,
) -> Option<Taken> {
    context.batches.turns.submit(Turn { call, rule: Box::new(rule), cause: Cause::current(), run }).await
}

pub(crate) async fn take_all(db: PgPool, turns: Vec<Turn>) -> Result<Vec<Option<Taken>>> {
    let ids: Vec<CallId> = turns.iter().map(|turn| turn.call).collect();
    let mut tx = outbox::begin_shared(&db).await?;
    let mut calls = calls::lock_recent(&mut tx, &ids).await?;
    calls.retain(|call| call.is_caught_up);

    let (mut made, mut runs) = (Vec::new(), Vec::new());
    let take = |turn: Turn| {
        let locked = calls.iter_mut().find(|call| call.id == turn.call)?;
        let before = Call::clone(locked);
        let Some((progress, sent)) = turn.cause.apply(|| (turn.rule)(locked)) else {
            **locked = before;
            return None;
        };
        made.push(progress);
        runs.extend(turn.run);
        Some(Taken { call: Call::clone(locked), sent })
    };
    let taken = turns.into_iter().map(take).collect();

    advance::write_all(&mut tx, &mut calls, made).await?;
    outbox::commit_shared(tx, &runs).await?;
    Ok(taken)
}
