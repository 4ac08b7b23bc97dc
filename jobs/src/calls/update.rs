//! The one way in which a job or a heartbeat changes a call.
//!
//! Changes that arrive together share a transaction. That is only a short cut: it skips a call that is locked or in
//! doubt, and any error undoes all of it. A change that it has not committed is then made in a transaction of its own.

use std::ops::ControlFlow::{self, Break, Continue};

use billing::calls::{self, Call, Locked, Partial};
use billing::{CallId, Result};
use outbox::{Batcher, JobOrigin, Run};
use sqlx::PgPool;
use tokio::sync::oneshot;

use super::effects::{self, Effects};
use crate::{Context, Outcome, guard};

/// Bounds how long a batch keeps its locks.
pub(crate) const BATCH_SIZE_MAX: usize = 64;

/// Changes a locked call. Returns what follows from that and a value for the caller, or else a refusal.
/// It may be applied twice, each time to the call as it is stored.
pub(crate) trait Rule<T, Refusal>:
    Fn(&mut Locked<Partial>) -> Result<(Effects, T), Refusal> + Clone + Send + Sync + 'static
{
}

impl<T, Refusal, F> Rule<T, Refusal> for F where
    F: Fn(&mut Locked<Partial>) -> Result<(Effects, T), Refusal> + Clone + Send + Sync + 'static
{
}

/// Applies `rule` to the call and commits, together with the end of the job `run`. A refusal writes nothing.
pub(crate) async fn update<T: Send + 'static, Refusal: Send + 'static>(
    context: &Context,
    id: CallId,
    run: Option<Run>,
    rule: impl Rule<T, Refusal>,
) -> Result<Result<T, Refusal>> {
    let (shared, answer) = CallUpdate::new(id, run, rule.clone());
    if context.batches.calls.0.submit(shared).await.is_some()
        && let Ok(answer) = answer.await
    {
        return Ok(answer);
    }

    let mut tx = context.db.begin().await?;
    let mut call = calls::lock(&mut tx, id).await?.into_partial();
    let (effects, value) = match rule(&mut call) {
        Ok(applied) => applied,
        Err(refusal) => return Ok(Err(refusal)),
    };
    effects.write(&mut tx, &mut call).await?;
    outbox::commit_shared(tx, run.as_slice()).await?;
    Ok(Ok(value))
}

/// [`update`] for a rule that decides something, and so needs a row that is known to be true. A call in doubt is
/// compared with Stripe first. If it lacks anything, this breaks with the outcome with which the job waits.
pub(super) async fn update_verified<T: Send + 'static>(
    context: &Context,
    id: CallId,
    run: Option<Run>,
    rule: impl Fn(&mut Locked<Partial>) -> (Effects, T) + Copy + Send + Sync + 'static,
) -> anyhow::Result<ControlFlow<Outcome, T>> {
    let unless_in_doubt =
        move |call: &mut Locked<Partial>| if call.is_in_doubt { Err(InDoubt) } else { Ok(rule(call)) };
    loop {
        if let Ok(value) = update(context, id, run, unless_in_doubt).await? {
            return Ok(Continue(value));
        }
        if let Some(waiting) = guard::verify_call(context, id).await? {
            return Ok(Break(waiting));
        }
    }
}

struct InDoubt;

/// A change that waits for its batch.
struct CallUpdate {
    call: CallId,
    run: Option<Run>,
    /// Sends its answer to the caller, who reads it only if the batch commits. `None` is a refusal.
    rule: Box<dyn FnOnce(&mut Locked<Partial>) -> Option<Effects> + Send>,
}

impl CallUpdate {
    fn new<T: Send + 'static, Refusal: Send + 'static>(
        call: CallId,
        run: Option<Run>,
        rule: impl Rule<T, Refusal>,
    ) -> (Self, oneshot::Receiver<Result<T, Refusal>>) {
        let (origin, (reply, answer)) = (JobOrigin::current(), oneshot::channel());
        let rule = Box::new(move |call: &mut Locked<Partial>| {
            let (effects, answer) = match origin.apply(|| rule(call)) {
                Ok((effects, value)) => (Some(effects), Ok(value)),
                Err(refusal) => (None, Err(refusal)),
            };
            let _ = reply.send(answer);
            effects
        });
        (Self { call, run, rule }, answer)
    }
}

#[derive(Clone)]
pub(crate) struct CallUpdater(Batcher<CallUpdate, ()>);

impl CallUpdater {
    pub fn start(db: &PgPool) -> Self {
        Self(Batcher::start(BATCH_SIZE_MAX, db, update_all))
    }
}

/// `None` means that the batch skipped this change, and the caller applies it alone.
async fn update_all(db: PgPool, updates: Vec<CallUpdate>) -> Result<Vec<Option<()>>> {
    let ids: Vec<CallId> = updates.iter().map(|update| update.call).collect();
    let mut tx = outbox::begin_shared(&db).await?;
    let mut calls = calls::lock_available(&mut tx, &ids).await?;

    let (mut effects, mut runs) = (Vec::new(), Vec::new());
    let apply = |update: CallUpdate| {
        let call = calls.iter_mut().find(|call| call.id == update.call)?;
        let before = Call::clone(call);
        match (update.rule)(call) {
            Some(applied) => {
                effects.push(applied);
                runs.extend(update.run);
            }
            None => **call = before,
        }
        Some(())
    };
    let applied = updates.into_iter().map(apply).collect();

    effects::write_all(&mut tx, &mut calls, effects).await?;
    outbox::commit_shared(tx, &runs).await?;
    Ok(applied)
}
