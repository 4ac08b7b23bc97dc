//! The one way in which a job or a heartbeat changes a call.
//!
//! Changes that arrive together share a transaction. That is only a short cut: it skips a call that is locked or in
//! doubt, and any error undoes all of it. A change that it has not committed is then made in a transaction of its own.

use std::ops::ControlFlow::{self, Break, Continue};

use billing::calls::{self, Locked, Partial};
use billing::{CallId, Error, Result};
use futures::StreamExt;
use outbox::{Claim, Run};

use super::effects::Effects;
use super::updater::BATCH_SIZE_MAX;
use crate::{Context, Outcome, guard};

/// Whether the commit also finishes the job that makes it.
#[derive(Clone, Copy)]
pub(crate) enum Finish<'a> {
    No,
    /// A request may be waiting for this change.
    Promptly(&'a Claim),
    /// Nobody waits for it, so a busy worker may delay it for a larger batch.
    Patiently(&'a Claim),
}

impl Finish<'_> {
    pub(super) fn run(self) -> Option<Run> {
        match self {
            Self::No => None,
            Self::Promptly(claim) | Self::Patiently(claim) => claim.run(),
        }
    }
}

/// Changes a locked call. Returns what follows from that and a value for the caller, or else a refusal.
/// It may be applied more than once, each time to the call as it is stored.
pub(crate) trait Rule<T, Refusal>:
    Fn(&mut Locked<Partial>) -> Result<(Effects, T), Refusal> + Clone + Send + Sync + 'static
{
}

impl<T, Refusal, F> Rule<T, Refusal> for F where
    F: Fn(&mut Locked<Partial>) -> Result<(Effects, T), Refusal> + Clone + Send + Sync + 'static
{
}

/// Applies `rule` to the call and commits. A refusal writes nothing.
pub(crate) async fn update<T: Send + 'static, Refusal: Send + 'static>(
    context: &Context,
    id: CallId,
    finish: Finish<'_>,
    rule: impl Rule<T, Refusal>,
) -> Result<Result<T, Refusal>> {
    match context.batches.calls.try_shared(id, finish, &rule).await {
        Some(answer) => Ok(answer),
        None => update_alone(context, id, finish, &rule).await,
    }
}

/// [`update`] for many calls, in no order. Those that no batch takes go one at a time, so that locked calls cannot use up the pool.
pub(crate) async fn update_each<T: Send + 'static>(
    context: &Context,
    ids: Vec<CallId>,
    rule: impl Rule<T, Error>,
) -> Result<Vec<T>> {
    let rule = &rule;
    let try_shared = |id| async move { (id, context.batches.calls.try_shared(id, Finish::No, rule).await) };
    let shared: Vec<_> = futures::stream::iter(ids).map(try_shared).buffer_unordered(BATCH_SIZE_MAX).collect().await;
    let mut values = Vec::new();
    for (id, answer) in shared {
        values.push(match answer {
            Some(answer) => answer?,
            None => update_alone(context, id, Finish::No, rule).await??,
        });
    }
    Ok(values)
}

async fn update_alone<T, Refusal>(
    context: &Context,
    id: CallId,
    finish: Finish<'_>,
    rule: &impl Rule<T, Refusal>,
) -> Result<Result<T, Refusal>> {
    let mut tx = context.db.begin().await?;
    let mut call = calls::lock(&mut tx, id).await?.into_partial();
    let (effects, value) = match rule(&mut call) {
        Ok(applied) => applied,
        Err(refusal) => return Ok(Err(refusal)),
    };
    effects.write(&mut tx, &mut call).await?;
    outbox::commit_shared(tx, finish.run().as_slice()).await?;
    Ok(Ok(value))
}

/// [`update`] for a rule that decides something, and so needs a row that is known to be true. A call in doubt is
/// compared with Stripe first. If it lacks anything, this breaks with the outcome with which the job waits.
pub(super) async fn update_verified<T: Send + 'static>(
    context: &Context,
    id: CallId,
    finish: Finish<'_>,
    rule: impl Fn(&mut Locked<Partial>) -> (Effects, T) + Copy + Send + Sync + 'static,
) -> anyhow::Result<ControlFlow<Outcome, T>> {
    let unless_in_doubt =
        move |call: &mut Locked<Partial>| if call.is_in_doubt { Err(InDoubt) } else { Ok(rule(call)) };
    loop {
        if let Ok(value) = update(context, id, finish, unless_in_doubt).await? {
            return Ok(Continue(value));
        }
        if let Some(waiting) = guard::verify_call(context, id).await? {
            return Ok(Break(waiting));
        }
    }
}

struct InDoubt;
