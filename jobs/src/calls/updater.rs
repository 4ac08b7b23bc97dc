//! Changes to many calls in one transaction.
//!
//! There are two lanes. The prompt one never waits. The patient one is for booking what Stripe has done: on a busy worker
//! it gathers larger batches, and so leaves more time for what is still to be asked of Stripe.

use std::sync::Arc;
use std::time::Duration;

use billing::calls::{self, Call, Locked, Partial};
use billing::{CallId, Result};
use outbox::{Batcher, JobOrigin, Run};
use sqlx::PgPool;
use tokio::sync::{Semaphore, oneshot};
use tokio_util::task::TaskTracker;

use super::effects::{self, Effects};
use super::update::{Finish, Rule};

/// Bounds how long a batch keeps its locks.
pub(super) const BATCH_SIZE_MAX: usize = 64;
const BATCH_DELAY: Duration = Duration::from_millis(40);
/// With fewer requests to Stripe under way, a delay would not make a batch larger.
const BUSY_FROM: usize = 8;
const WAITING_JOBS_MAX: usize = 4 * BATCH_SIZE_MAX;

#[derive(Clone)]
pub(crate) struct CallUpdater {
    prompt: Batcher<CallUpdate, ()>,
    patient: Batcher<CallUpdate, ()>,
    /// A job in the patient lane holds one of these, in place of its worker's slot.
    waiting: Arc<Semaphore>,
    requests: TaskTracker,
}

/// A change that waits for its batch.
struct CallUpdate {
    call: CallId,
    run: Option<Run>,
    rule: BoxedRule,
}

/// Returns `None` if the rule refused.
type BoxedRule = Box<dyn FnOnce(&mut Locked<Partial>) -> Option<Effects> + Send>;

impl CallUpdater {
    pub fn start(db: &PgPool) -> Self {
        Self {
            prompt: Batcher::start(BATCH_SIZE_MAX, db, update_all),
            patient: Batcher::resting(BATCH_DELAY, BATCH_SIZE_MAX, db, update_all),
            waiting: Arc::new(Semaphore::new(WAITING_JOBS_MAX)),
            requests: TaskTracker::new(),
        }
    }

    /// Counts a request to Stripe as under way, until this is dropped.
    pub(super) fn count_request(&self) -> impl Send + use<> {
        self.requests.token()
    }

    /// Returns the rule's answer once its batch has committed. `None` means that the caller has to apply it alone.
    pub(super) async fn try_shared<T: Send + 'static, Refusal: Send + 'static>(
        &self,
        call: CallId,
        finish: Finish<'_>,
        rule: &impl Rule<T, Refusal>,
    ) -> Option<Result<T, Refusal>> {
        let is_busy = || self.requests.len() >= BUSY_FROM;
        let lane = match finish {
            Finish::Patiently(claim) if is_busy() => {
                claim.trade_slot(&self.waiting).await;
                &self.patient
            }
            _ => &self.prompt,
        };
        match submit(lane, call, finish.run(), rule.clone()).await {
            // Most likely the other lane had the call locked, and is done with it by the next patient batch.
            None if is_busy() => submit(&self.patient, call, finish.run(), rule.clone()).await,
            answer => answer,
        }
    }
}

async fn submit<T: Send + 'static, Refusal: Send + 'static>(
    lane: &Batcher<CallUpdate, ()>,
    call: CallId,
    run: Option<Run>,
    rule: impl Rule<T, Refusal>,
) -> Option<Result<T, Refusal>> {
    let (origin, (reply, answer)) = (JobOrigin::current(), oneshot::channel());
    let rule = Box::new(move |call: &mut Locked<Partial>| {
        let (effects, answer) = match origin.apply(|| rule(call)) {
            Ok((effects, value)) => (Some(effects), Ok(value)),
            Err(refusal) => (None, Err(refusal)),
        };
        let _ = reply.send(answer);
        effects
    });
    // The answer is sent before the commit, and counts only after it.
    lane.submit(CallUpdate { call, run, rule }).await?;
    answer.await.ok()
}

/// `None` means that the batch skipped this change: its call is locked or in doubt.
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
