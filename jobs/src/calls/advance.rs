//! Turns a call's changes and schedule into rows, events and jobs.

use billing::calls::{Action, Call, Change, Locked, Step, Window};
use billing::reversals::overcharge;
use billing::{Result, Tx, accounts, cards};
use gateway::Fee;
use messages::events::data::{CallData, ChallengeData, FailedHoldData};
use messages::events::{NewEvent, emit};
use messages::mail::{self, Letter};
use outbox::NewJob;

use super::{HoldWindow, ReleaseStrayHold, ReviewCall, SettleWindow};
use crate::{Job, payments};

/// Saves a call with all that follows from its state. Every change to a call ends here.
pub async fn advance(tx: &mut Tx, call: &mut Locked) -> Result<()> {
    advance_beyond(tx, call, &[], None).await
}

/// The same for the job that has done `action`, with Stripe's fee for a capture if that is known.
/// The call's other steps have their jobs, and asking for one that is running would run it twice.
pub(super) async fn advance_after(tx: &mut Tx, call: &mut Locked, action: Action, fee: Option<&Fee>) -> Result<()> {
    let mut enqueued = call.saved_steps();
    enqueued.retain(|step| step.action != action);
    advance_beyond(tx, call, &enqueued, fee).await
}

async fn advance_beyond(tx: &mut Tx, call: &mut Locked, enqueued: &[Step], fee: Option<&Fee>) -> Result<()> {
    let now = call.now;
    call.catch_up(now);
    save(tx, call, fee).await?;
    let steps = call.steps().into_iter().filter(|step| !enqueued.contains(step));
    outbox::enqueue_all(tx, steps.map(|step| job_for(call, step)).collect()).await?;
    Ok(())
}

pub(crate) fn job_for(call: &Call, step: Step) -> NewJob {
    match step.action {
        Action::Hold(window) => NewJob::of(&HoldWindow { call: call.id, window }, Some(step.at)),
        Action::Settle(window) => NewJob::of(&SettleWindow { call: call.id, window }, Some(step.at)),
        Action::Review => NewJob::of(&ReviewCall { call: call.id }, Some(step.at)),
    }
}

/// Commits what is about to be asked of Stripe, so that an end from now on knows of it.
pub(super) async fn commit_request(
    mut tx: Tx,
    mut call: Locked,
    request: impl FnOnce(&mut Call) -> Option<Window>,
) -> Result<Option<(Locked, Window)>> {
    let status = call.status;
    let window = request(&mut call);
    if window.is_some() && call.status == status {
        save(&mut tx, &mut call, None).await?;
    } else {
        advance(&mut tx, &mut call).await?;
    }
    tx.commit().await?;
    Ok(window.map(|window| (call, window)))
}

async fn save(tx: &mut Tx, call: &mut Locked, fee: Option<&Fee>) -> Result<()> {
    for change in call.save(tx).await? {
        match change {
            Change::Started => emit(tx, NewEvent::CallStarted(CallData::of(call))).await?,
            Change::Paused => emit(tx, NewEvent::CallPaused(CallData::of(call))).await?,
            Change::Resumed => emit(tx, NewEvent::CallResumed(CallData::of(call))).await?,
            Change::HoldFailed { window, decline_code } => {
                let data = FailedHoldData { call: CallData::of(call), window_number: window, decline_code };
                emit(tx, NewEvent::CallHoldFailed(data)).await?;
                let address = cards::address_of(&mut **tx, &call.card).await?;
                mail::receipt_to(tx, address, Letter::hold_declined(call, window)).await?;
            }
            Change::ActionRequired { window } => {
                emit(
                    tx,
                    NewEvent::CallActionRequired(ChallengeData { call: CallData::of(call), window_number: window }),
                )
                .await?;
            }
            Change::Captured { window } => {
                if let Some(window) = call.window(window) {
                    let payment = billing::payments::book_capture(tx, call, window).await?;
                    payments::after_success(tx, &payment, fee, call.labels.clone()).await?;
                }
            }
            Change::Overcharged { window, owed_minor } => {
                let (payment, refund) = overcharge::request(tx, call.id, window, owed_minor).await?;
                payments::RefundPayment { payment, refund }.enqueue(tx).await?;
            }
            Change::Abandoned { intent } => drop(ReleaseStrayHold { intent }.enqueue(tx).await?),
            Change::Finished => {
                emit(tx, NewEvent::CallEnded(CallData::of(call))).await?;
                if let Ok(receipt) = call.receipt() {
                    let (address, host) = (
                        cards::address_of(&mut **tx, &call.card).await?,
                        accounts::profile(&mut **tx, &call.terms.host).await?,
                    );
                    mail::receipt_to(tx, address, Letter::call_receipt(call, &receipt, host.name.as_deref())).await?;
                }
                let next = call.windows.last().map_or(1, |window| window.number + 1);
                let holds = [next - 1, next].map(|window| HoldWindow { call: call.id, window }.key());
                outbox::withdraw(tx, &[&holds[..], &[ReviewCall { call: call.id }.key()]].concat()).await?;
            }
        }
    }
    Ok(())
}
