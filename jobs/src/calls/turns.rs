//! Changes to many calls in one transaction.
//!
//! This is only ever a short cut. A call that is locked or in doubt is passed over, a failure undoes
//! the whole batch, and each of those changes is then made in a transaction of its own.

use std::sync::Arc;
use std::time::Duration;

use billing::calls::{self, Call, Locked, Window};
use billing::{CallId, Result};
use outbox::{Batcher, JobOrigin, Run};
use sqlx::PgPool;
use tokio::sync::Semaphore;

use super::advance::{self, Progress};

/// Bounds how long a batch keeps its locks.
const MOST: usize = 64;
const REST: Duration = Duration::from_millis(40);
/// With fewer errands under way, waiting would bring no company.
const BUSY_FROM: usize = 8;
const MOST_WAITING: usize = 4 * MOST;

/// With the window that is to be sent to Stripe, if there is one. Nothing leaves the change to its own transaction.
type Applied = Option<(Progress, Option<Window>)>;

pub(crate) struct Turn {
    call: CallId,
    rule: Box<dyn FnOnce(&mut Locked) -> Applied + Send>,
    origin: JobOrigin,
    run: Option<Run>,
}

impl Turn {
    /// `run` is the job that ends with it. `rule` must be safe to repeat.
    pub fn new(call: CallId, run: Option<Run>, rule: impl FnOnce(&mut Locked) -> Applied + Send + 'static) -> Self {
        Self { call, rule: Box::new(rule), origin: JobOrigin::current(), run }
    }
}

pub(crate) struct Taken {
    /// Without its first windows.
    pub call: Call,
    pub sent: Option<Window>,
}

/// A turn whose call was locked comes back untried.
type Lane = Batcher<Turn, Result<Taken, Turn>>;

/// Two lanes, so that booking what Stripe has done never delays what is still to be asked of it.
pub(crate) struct Turns {
    prompt: Lane,
    patient: Lane,
    /// For jobs that have given up their slots for the patient lane.
    waiting: Arc<Semaphore>,
    errands: Arc<()>,
}

impl Turns {
    pub fn start(db: &PgPool) -> Self {
        Self {
            prompt: Batcher::start(MOST, db, take_all),
            patient: Batcher::resting(REST, MOST, db, take_all),
            waiting: Arc::new(Semaphore::new(MOST_WAITING)),
            errands: Arc::default(),
        }
    }

    /// Counts an errand as under way until this is dropped.
    pub fn expect(&self) -> impl Send + use<> {
        self.errands.clone()
    }

    /// Returns once the change has committed, or with nothing if it may not have.
    pub async fn take(&self, turn: Turn) -> Option<Taken> {
        self.take_in(&self.prompt, turn).await
    }

    /// The same for a job's last step, if nobody is waiting for it. A busy worker gathers these.
    pub async fn take_patiently(&self, turn: Turn) -> Option<Taken> {
        if !self.is_busy() {
            return self.take(turn).await;
        }
        outbox::step_aside_to(self.waiting.clone().acquire_owned().await);
        self.take_in(&self.patient, turn).await
    }

    async fn take_in(&self, lane: &Lane, turn: Turn) -> Option<Taken> {
        match lane.submit(turn).await? {
            // Most likely the other lane has its call, and is done with it by the next patient batch.
            Err(turn) if self.is_busy() => self.patient.submit(turn).await?.ok(),
            taken => taken.ok(),
        }
    }

    fn is_busy(&self) -> bool {
        Arc::strong_count(&self.errands) > BUSY_FROM
    }
}

async fn take_all(db: PgPool, turns: Vec<Turn>) -> Result<Vec<Option<Result<Taken, Turn>>>> {
    let ids: Vec<CallId> = turns.iter().map(|turn| turn.call).collect();
    let mut tx = outbox::begin_shared(&db).await?;
    let mut calls = calls::lock_recent(&mut tx, &ids).await?;

    let (mut made, mut runs) = (Vec::new(), Vec::new());
    let take = |turn: Turn| {
        let Some(locked) = calls.iter_mut().find(|call| call.id == turn.call) else { return Some(Err(turn)) };
        let before = Call::clone(locked);
        let Some((progress, sent)) = turn.origin.apply(|| (turn.rule)(locked)) else {
            **locked = before;
            return None;
        };
        made.push(progress);
        runs.extend(turn.run);
        Some(Ok(Taken { call: Call::clone(locked), sent }))
    };
    let taken = turns.into_iter().map(take).collect();

    advance::write_all(&mut tx, &mut calls, made).await?;
    outbox::commit_shared(tx, &runs).await?;
    Ok(taken)
}
