//! The shape of asking Stripe about a window: commit what is asked, ask, lock again, record.

use billing::calls::{self, Action, Call, CallStatus, Locked, Window};
use billing::{CallId, Time};
use gateway::Intent;
use outbox::Run;

use super::advance::Progress;
use super::turns::{Taken, Turn};
use crate::{Context, Job, Outcome, recovery};

pub(super) type Answer = gateway::Result<Intent>;

/// An answer that decides nothing. The attempt fails, and the job is tried again.
pub(super) enum Undecided {
    /// Under the same key.
    Unknown(anyhow::Error),
    /// Under a new key, since this one would only replay its answer.
    KeySpent(anyhow::Error),
}

pub(super) trait Errand: Job + Copy + 'static {
    fn step(&self) -> (CallId, Action);

    /// Notes on the call what is about to be asked, if that is still due.
    fn request(&self, call: &mut Call, now: Time) -> Option<Window>;

    /// No transaction is open meanwhile. The call may lack its first windows.
    async fn ask(&self, context: &Context, call: &Call, sent: &Window, now: Time) -> anyhow::Result<Answer>;

    /// The call may have moved on since `sent`.
    fn record(call: &mut Call, sent: &Window, answer: Answer, now: Time) -> Result<(), Undecided>;
}

pub(super) async fn run<E: Errand>(errand: E, context: &Context) -> anyhow::Result<Outcome> {
    let (call, sent) = match commit_request(errand, context).await? {
        Ok(Taken { call, sent: Some(sent) }) => (call, sent),
        Ok(_) => return Ok(Outcome::done()),
        Err(waiting) => return Ok(waiting),
    };

    let turns = &context.batches.turns;
    let _under_way = turns.expect();
    let answer = errand.ask(context, &call, &sent, call.read_at).await?;

    if let Ok(intent) = &answer {
        if recovery::is_captured_elsewhere(&call, &sent, intent)
            && calls::find(&context.db, call.id).await?.window(sent.number) == Some(&sent)
        {
            return Ok(recovery::notice_loss(context, intent.paid_at.unwrap_or(intent.created)).await?);
        }
        let (run, sent, intent) = (Run::of::<E>(), sent.clone(), intent.clone());
        let rule = move |call: &mut Locked| Some((record(errand, call, &sent, Ok(intent)).ok()?, None));
        let turn = Turn::new(call.id, run, rule);
        // Somebody waits for a call to begin or to end.
        let taken = match call.status {
            CallStatus::Active => turns.take_patiently(turn).await,
            _ => turns.take(turn).await,
        };
        if taken.is_some() {
            return Ok(Outcome::shared(run));
        }
    }
    record_alone(errand, context, &sent, answer).await
}

/// The inner error is the outcome with which the job waits, while the database lacks something of this call.
async fn commit_request(errand: impl Errand, context: &Context) -> anyhow::Result<Result<Taken, Outcome>> {
    let (id, _) = errand.step();
    let request = move |call: &mut Locked| Progress::request(call, |call, now| errand.request(call, now));
    if let Some(taken) = context.batches.turns.take(Turn::new(id, None, move |call| Some(request(call)))).await {
        return Ok(Ok(taken));
    }
    let (mut tx, mut call) = match recovery::lock_call(context, id).await? {
        Ok(locked) => locked,
        Err(waiting) => return Ok(Err(waiting)),
    };
    let (progress, sent) = request(&mut call);
    progress.write(&mut tx, &mut call).await?;
    tx.commit().await?;
    Ok(Ok(Taken { call: Call::clone(&call), sent }))
}

fn record<E: Errand>(errand: E, call: &mut Locked, sent: &Window, answer: Answer) -> Result<Progress, Undecided> {
    let (now, fee) = (call.now, answer.as_ref().ok().and_then(|intent| intent.fee.clone()));
    let mut enqueued = call.steps();
    enqueued.retain(|step| step.action != errand.step().1);
    E::record(call, sent, answer, now)?;
    Ok(Progress::beyond(call, &enqueued, fee))
}

async fn record_alone(
    errand: impl Errand,
    context: &Context,
    sent: &Window,
    answer: Answer,
) -> anyhow::Result<Outcome> {
    let mut tx = context.db.begin().await?;
    let mut call = calls::lock(&mut tx, errand.step().0).await?;
    let now = call.now;
    match record(errand, &mut call, sent, answer) {
        Ok(progress) => {
            progress.write(&mut tx, &mut call).await?;
            Ok(Outcome::commit(tx))
        }
        Err(Undecided::Unknown(error)) => Err(error),
        Err(Undecided::KeySpent(error)) => {
            call.record_spent_key(sent, now);
            call.save(&mut tx).await?;
            tx.commit().await?;
            Err(error)
        }
    }
}
