//! Turns calls' changes and schedules into rows, events and jobs.

use billing::calls::{Action, Call, Change, Locked, Step, Window};
use billing::payments::Payment;

use billing::deployment::loss;
use billing::{CallId, Result, Time, Tx, accounts, cards};
use chrono::{DurationRound, TimeDelta};
use gateway::{Fee, Intent};
use messages::events::NewEvent;
use messages::events::data::{CallData, ChallengeData, FailedHoldData};
use messages::mail::{self, Letter};
use outbox::{JobOrigin, NewJob};

use super::{HoldWindow, ReleaseStrayHold, ReviewCall, SettleWindow};
use crate::Job;
use crate::payments::{Aftermath, owed};
use crate::recovery::unix;

/// A call with heartbeats is reviewed once in each timeout, so reviews wait this little for each other.
/// An end counts from its deadline, whenever it is noticed.
const REVIEW_GRID: TimeDelta = TimeDelta::milliseconds(125);

/// Saves a call with all that follows from its state.
pub async fn advance(tx: &mut Tx, call: &mut Locked) -> Result<()> {
    Progress::of(call).write(tx, call).await
}

/// [`advance`] for a call that is booked again from `intents`. Each capture is dated by when Stripe made it.
pub(crate) async fn advance_dated(tx: &mut Tx, call: &mut Locked, intents: &[Intent]) -> Result<()> {
    let mut rest = Progress::of(call);
    let captures: Vec<Change> =
        rest.changes.extract_if(.., |change| matches!(change, Change::Captured { .. })).collect();
    for change in captures {
        let Change::Captured { window } = change else { continue };
        let window = call.window(window).ok_or(CallId::NOT_FOUND)?;
        let fee = intents
            .iter()
            .find(|intent| window.intent.as_ref() == Some(&intent.id))
            .and_then(|intent| intent.fee.clone());
        loss::date_bookings(tx, fee.as_ref().map(|fee| unix(fee.created)).or(window.settled_at)).await?;
        let capture =
            Progress { call: call.id, changes: vec![change], steps: Vec::new(), fee, origin: JobOrigin::current() };
        capture.write(tx, call).await?;
    }
    loss::date_bookings(tx, None).await?;
    rest.write(tx, call).await
}

pub(crate) fn job_for(call: &Call, step: Step) -> NewJob {
    match step.action {
        Action::Hold(window) => NewJob::of(&HoldWindow { call: call.id, window }, Some(step.at)),
        Action::Settle(window) => NewJob::of(&SettleWindow { call: call.id, window }, Some(step.at)),
        Action::Review => {
            NewJob::of(&ReviewCall { call: call.id }, Some(step.at.duration_round_up(REVIEW_GRID).unwrap_or(step.at)))
        }
    }
}

/// What follows from one rule that was applied to a locked call.
#[must_use]
pub(crate) struct Progress {
    call: CallId,
    changes: Vec<Change>,
    /// Those that need a job. A finished call has one only for a request that it has remembered.
    steps: Vec<Step>,
    /// Stripe's, for a capture.
    fee: Option<Fee>,
    origin: JobOrigin,
}

impl Progress {
    pub fn of(call: &mut Locked) -> Self {
        Self::beyond(call, &[], None)
    }

    /// The `enqueued` steps have their jobs, and asking for one that is running would run it twice.
    pub(super) fn beyond(call: &mut Locked, enqueued: &[Step], fee: Option<Fee>) -> Self {
        let now = call.now;
        call.catch_up(now);
        let steps = call.steps().into_iter().filter(|step| !enqueued.contains(step)).collect();
        Self { steps, fee, ..Self::without_jobs(call) }
    }

    /// Notes what is about to be asked of Stripe, so that an end from now on knows of it.
    pub(super) fn request(
        call: &mut Locked,
        request: impl FnOnce(&mut Call, Time) -> Option<Window>,
    ) -> (Self, Option<Window>) {
        let (status, now) = (call.status, call.now);
        let sent = request(call, now);
        (if sent.is_some() && call.status == status { Self::without_jobs(call) } else { Self::of(call) }, sent)
    }

    fn without_jobs(call: &mut Locked) -> Self {
        Self { call: call.id, changes: call.take_changes(), steps: Vec::new(), fee: None, origin: JobOrigin::current() }
    }

    pub(super) async fn write(self, tx: &mut Tx, call: &mut Locked) -> Result<()> {
        write_all(tx, std::slice::from_mut(call), vec![self]).await
    }

    /// A capture is all that happens to a call in the ordinary way. Any other news shows its totals.
    fn needs_whole_call(&self) -> bool {
        self.changes.iter().any(|change| !matches!(change, Change::Captured { .. }))
    }
}

/// Every change to a call ends here. The statements are as many for a hundred ordinary windows as for one.
pub(super) async fn write_all(tx: &mut Tx, calls: &mut [Locked], progress: Vec<Progress>) -> Result<()> {
    for call in calls.iter_mut() {
        if progress.iter().any(|progress| progress.call == call.id && progress.needs_whole_call()) {
            call.complete(tx).await?;
        }
    }
    Locked::save_all(tx, calls).await?;

    let (mut made, mut captures) = (Vec::new(), Vec::new());
    for progress in progress {
        let call: &Call = calls.iter().find(|call| call.id == progress.call).ok_or(CallId::NOT_FOUND)?;
        for change in &progress.changes {
            if let Change::Captured { window } = change {
                captures.extend(call.window(*window).map(|window| (call, window)));
            }
        }
        made.push((call, progress));
    }
    let payments = billing::payments::book_captures(tx, &captures).await?;

    let mut after = Aftermath::default();
    for (call, Progress { changes, steps, fee, origin, .. }) in made {
        let tell = async {
            for change in changes {
                announce(tx, &mut after, call, change, &payments, fee.as_ref()).await?;
            }
            if !call.is_finished() || call.has_remembered() {
                steps.into_iter().for_each(|step| after.news.enqueue(job_for(call, step)));
            }
            Result::<()>::Ok(())
        };
        origin.scope(tell).await?;
    }
    after.write(tx).await
}

async fn announce(
    tx: &mut Tx,
    after: &mut Aftermath,
    call: &Call,
    change: Change,
    payments: &[Payment],
    fee: Option<&Fee>,
) -> Result<()> {
    let news = &mut after.news;
    match change {
        Change::Started => news.emit(NewEvent::CallStarted(CallData::of(call))),
        Change::Paused => news.emit(NewEvent::CallPaused(CallData::of(call))),
        Change::Resumed => news.emit(NewEvent::CallResumed(CallData::of(call))),
        Change::HoldFailed { window, decline_code } => {
            let data = FailedHoldData { call: CallData::of(call), window_number: window, decline_code };
            news.emit(NewEvent::CallHoldFailed(data));
            let address = cards::address_of(&mut **tx, &call.card).await?;
            mail::receipt_to(tx, address, Letter::hold_declined(call, window)).await?;
        }
        Change::ActionRequired { window } => {
            news.emit(NewEvent::CallActionRequired(ChallengeData { call: CallData::of(call), window_number: window }));
        }
        Change::Captured { window } => {
            let is_its = |payment: &&Payment| payment.call_id.zip(payment.window_number) == Some((call.id, window));
            if let Some(payment) = payments.iter().find(is_its) {
                after.success(tx, payment, fee, call.labels.clone()).await?;
            }
        }
        Change::Overcharged { window, .. } => {
            let payment = billing::payments::lock_of_window(tx, call.id, window).await?;
            owed::review(tx, &payment).await?;
        }
        Change::Abandoned { intent } => news.enqueue(NewJob::of(&ReleaseStrayHold { intent }, None)),
        Change::Finished => {
            news.emit(NewEvent::CallEnded(CallData::of(call)));
            wind_up(tx, call).await?;
        }
    }
    Ok(())
}

/// Mails the receipt, and withdraws the jobs that still wait.
async fn wind_up(tx: &mut Tx, call: &Call) -> Result<()> {
    // What is owed may have changed in this transaction.
    let reread = match call.overcharges().next() {
        Some(_) => Some(billing::calls::load_one(&mut **tx, call.id).await?),
        None => None,
    };
    if let Ok(receipt) = reread.as_ref().unwrap_or(call).receipt() {
        let address = cards::address_of(&mut **tx, &call.card).await?;
        let host = accounts::profile(&mut **tx, &call.terms.host).await?;
        mail::receipt_to(tx, address, Letter::call_receipt(call, &receipt, host.name.as_deref())).await?;
    }
    let next = call.windows.last().map_or(1, |window| window.number + 1);
    let holds = [next - 1, next].map(|window| HoldWindow { call: call.id, window }.key());
    outbox::withdraw(tx, &[&holds[..], &[ReviewCall { call: call.id }.key()]].concat()).await
}
