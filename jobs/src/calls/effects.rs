//! What follows from a change to a call, and how that is written: rows, payments, events and jobs.

use billing::calls::{Action, Call, Change, Locked, Step, Windows};
use billing::fraud::fingerprints::CardDetails;
use billing::{CallId, Result, Tx};
use chrono::{DurationRound, TimeDelta};
use gateway::Fee;
use outbox::{JobOrigin, NewJob};

use super::announce::announce;
use super::{HoldWindow, ReviewCall, SettleWindow};
use crate::fraud::cards;
use crate::payments::PaymentEffects;

/// Reviews are due on this grid, so that many share a commit. A late review costs nobody: an end counts from its deadline.
const REVIEW_GRID: TimeDelta = TimeDelta::milliseconds(125);

/// Saves a call that the caller has locked and changed, with all that follows.
pub async fn advance(tx: &mut Tx, call: &mut Locked) -> Result<()> {
    Effects::of(call).write(tx, call).await
}

pub(crate) fn job_for(call: CallId, step: Step) -> NewJob {
    match step.action {
        Action::Hold(window) => NewJob::of(&HoldWindow { call, window }, Some(step.at)),
        Action::Settle(window) => NewJob::of(&SettleWindow { call, window }, Some(step.at)),
        Action::Review => {
            NewJob::of(&ReviewCall { call }, Some(step.at.duration_round_up(REVIEW_GRID).unwrap_or(step.at)))
        }
    }
}

/// What follows from one rule that was applied to a locked call.
#[must_use]
pub(crate) struct Effects {
    call: CallId,
    pub changes: Vec<Change>,
    /// The steps that are to get a job.
    pub steps: Vec<Step>,
    /// Stripe's fee for a capture.
    pub fee: Option<Fee>,
    /// The card that a capture was made on.
    pub card: Option<CardDetails>,
    origin: JobOrigin,
}

impl Effects {
    /// Applies the deadlines that have passed, and asks for a job for every step that is left.
    pub fn of<W: Windows>(call: &mut Locked<W>) -> Self {
        let now = call.now;
        call.catch_up(now);
        Self { steps: call.steps(), ..Self::without_jobs(call) }
    }

    pub fn without_jobs<W: Windows>(call: &mut Locked<W>) -> Self {
        let changes = call.take_changes();
        Self::only(call.id, changes)
    }

    pub fn only(call: CallId, changes: Vec<Change>) -> Self {
        Self { call, changes, steps: Vec::new(), fee: None, card: None, origin: JobOrigin::current() }
    }

    pub async fn write<W: Windows>(self, tx: &mut Tx, call: &mut Locked<W>) -> Result<()> {
        write_all(tx, std::slice::from_mut(call), vec![self]).await
    }
}

/// Every change to a call ends here. A hundred ordinary windows take as many statements as one.
pub(super) async fn write_all<W: Windows>(tx: &mut Tx, calls: &mut [Locked<W>], all: Vec<Effects>) -> Result<()> {
    Locked::save_all(tx, calls).await?;
    let call_of = |effects: &Effects| calls.iter().find(|call| call.id == effects.call).ok_or(CallId::NOT_FOUND);

    let mut captures = Vec::new();
    for effects in &all {
        let call: &Call<W> = call_of(effects)?;
        for change in &effects.changes {
            if let Change::Captured { window } = change {
                captures.push((call, call.window(*window).ok_or(CallId::NOT_FOUND)?));
            }
        }
    }
    let mut payments = billing::payments::book_captures(tx, &captures).await?.into_iter();

    let (mut after, mut paid_with) = (PaymentEffects::default(), Vec::new());
    for effects in all {
        let call: &Call<W> = call_of(&effects)?;
        let tell = async {
            for change in effects.changes {
                match change {
                    Change::Captured { .. } => {
                        let payment = payments.next().ok_or(CallId::NOT_FOUND)?;
                        after.book(tx, &payment, effects.fee.as_ref()).await?;
                        after.tell_of_success(tx, &payment, call.labels.clone()).await?;
                        paid_with.extend(effects.card.clone().map(|card| (payment.id, card)));
                    }
                    // These are rare, and their events show the call's totals.
                    _ => {
                        let whole = call.whole(tx).await?;
                        announce(tx, &mut after.events, &whole, change).await?;
                    }
                }
            }
            // A finished call has a step only for a request that it has remembered.
            if !call.is_finished() || call.has_remembered() {
                effects.steps.into_iter().for_each(|step| after.events.enqueue(job_for(call.id, step)));
            }
            Result::<()>::Ok(())
        };
        effects.origin.scope(tell).await?;
    }
    cards::screen_captures(tx, &paid_with).await?;
    after.write(tx).await
}
