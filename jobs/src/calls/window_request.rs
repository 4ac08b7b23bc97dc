//! How a job asks Stripe about a window: it commits what it will ask, asks, and commits the answer.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use anyhow::anyhow;
use billing::calls::{self, Action, Call, CallStatus, Locked, Partial, Window};
use billing::{CallId, Time};
use gateway::Intent;
use outbox::Claim;

use super::effects::Effects;
use super::update::{Finish, update, update_verified};
use crate::{Context, Outcome, guard};

pub(super) type Answer = gateway::Result<Intent>;

/// An answer that decides nothing. The attempt fails, and the job is tried again.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Undecided {
    /// The next try has the same key.
    Unknown,
    /// The next try needs a new key, since this one would only replay its answer.
    KeySpent,
}

/// A hold or a settlement: what to ask, and what each answer means.
pub(super) trait WindowRequest: Copy + Send + Sync + 'static {
    fn step(&self) -> (CallId, Action);

    /// Notes on the call what is about to be asked, and returns the window as it is sent. `None` if it is not due.
    fn request(&self, call: &mut Call<Partial>, now: Time) -> Option<Window>;

    /// No transaction is open meanwhile.
    async fn ask(&self, context: &Context, call: &Call<Partial>, sent: &Window) -> anyhow::Result<Answer>;

    /// The call may have moved on since `sent`.
    fn record(call: &mut Call<Partial>, sent: &Window, answer: &Answer, now: Time) -> Result<(), Undecided>;
}

pub(super) async fn run(job: impl WindowRequest, context: &Context, claim: &Claim) -> anyhow::Result<Outcome> {
    let (id, _) = job.step();
    let (call, sent) = match update_verified(context, id, Finish::No, move |call| request(job, call)).await? {
        Continue(Some(requested)) => requested,
        Continue(None) => return Ok(Outcome::done()),
        Break(waiting) => return Ok(waiting),
    };

    let _under_way = context.batches.calls.count_request();
    let answer = job.ask(context, &call, &sent).await?;
    if let Ok(intent) = &answer
        && guard::is_captured_elsewhere(&call, &sent, intent)
        && calls::find(&context.db, id).await?.window(sent.number) == Some(&sent)
    {
        return Ok(guard::notice_loss(context, intent.paid_at.unwrap_or(intent.created)).await?);
    }

    let exchange = Arc::new((sent, answer));
    let recording = exchange.clone();
    let rule = move |call: &mut Locked<Partial>| record(job, call, &recording.0, &recording.1);
    // Somebody waits for a call to begin or to end.
    let finish = if call.status == CallStatus::Active { Finish::Patiently(claim) } else { Finish::Promptly(claim) };
    let Err(undecided) = update(context, id, finish, rule).await? else {
        return Ok(Outcome::shared(claim.run()));
    };

    let (sent, answer) = &*exchange;
    if undecided == Undecided::KeySpent {
        renew_key(context, id, sent.clone()).await?;
    }
    Err(match answer {
        Ok(intent) => anyhow!("{} is still {:?}", intent.id, intent.status),
        Err(error) => anyhow!("{error}"),
    })
}

/// The request commits before Stripe hears of it, so that an end from now on knows of it.
fn request(job: impl WindowRequest, call: &mut Locked<Partial>) -> (Effects, Option<(Call<Partial>, Window)>) {
    let (status, now) = (call.status, call.now);
    let sent = job.request(call, now);
    // The other steps have their jobs. Enqueuing this one while it runs would run it twice.
    let effects = if sent.is_some() && call.status == status { Effects::without_jobs(call) } else { Effects::of(call) };
    (effects, sent.map(|sent| (Call::clone(call), sent)))
}

fn record<R: WindowRequest>(
    job: R,
    call: &mut Locked<Partial>,
    sent: &Window,
    answer: &Answer,
) -> Result<(Effects, ()), Undecided> {
    let (before, now) = (call.steps(), call.now);
    R::record(call, sent, answer, now)?;
    let mut effects = Effects::of(call);
    // A step that was there before has its job, unless that is the one which now ends.
    effects.steps.retain(|step| step.action == job.step().1 || !before.contains(step));
    effects.fee = answer.as_ref().ok().and_then(|intent| intent.fee.clone());
    effects.card = answer.as_ref().ok().and_then(crate::fraud::cards::of);
    Ok((effects, ()))
}

async fn renew_key(context: &Context, id: CallId, sent: Window) -> billing::Result<()> {
    let rule = move |call: &mut Locked<Partial>| {
        let now = call.now;
        call.record_spent_key(&sent, now);
        Ok((Effects::without_jobs(call), ()))
    };
    update(context, id, Finish::No, rule).await?
}
