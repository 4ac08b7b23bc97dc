//! The events, mails and jobs that each change to a call sets off.

use billing::calls::{Call, Change};
use billing::{Result, Tx, accounts, cards, findings};
use messages::events::data::{CallData, ChallengeData, FailedHoldData};
use messages::events::{EventBatch, NewEvent};
use messages::mail::{self, Letter};
use outbox::NewJob;

use super::{HoldWindow, ReleaseStrayHold, ReviewCall};
use crate::Job;
use crate::payments::owed;

pub(super) async fn announce(tx: &mut Tx, events: &mut EventBatch, call: &Call, change: Change) -> Result<()> {
    match change {
        Change::Started => events.emit(NewEvent::CallStarted(CallData::of(call))),
        Change::Paused => events.emit(NewEvent::CallPaused(CallData::of(call))),
        Change::Resumed => events.emit(NewEvent::CallResumed(CallData::of(call))),
        Change::HoldFailed { window, decline_code } => {
            let data = FailedHoldData { call: CallData::of(call), window_number: window, decline_code };
            events.emit(NewEvent::CallHoldFailed(data));
            let address = cards::address_of(&mut **tx, &call.card).await?;
            mail::receipt_to(tx, address, Letter::hold_declined(call, window)).await?;
        }
        Change::ActionRequired { window } => {
            events
                .emit(NewEvent::CallActionRequired(ChallengeData { call: CallData::of(call), window_number: window }));
        }
        // It is announced as a payment.
        Change::Captured { .. } => {}
        Change::Overcharged { window, .. } => {
            let payment = billing::payments::lock_of_window(tx, call.id, window).await?;
            owed::review(tx, &payment).await?;
        }
        Change::Abandoned { intent } => events.enqueue(NewJob::of(&ReleaseStrayHold { intent }, None)),
        Change::Finished => {
            events.emit(NewEvent::CallEnded(CallData::of(call)));
            report_unbilled(tx, call).await?;
            wind_up(tx, call).await?;
        }
    }
    Ok(())
}

async fn report_unbilled(tx: &mut Tx, call: &Call) -> Result<()> {
    let minutes = call.unbilled_minutes();
    if minutes == 0 {
        return Ok(());
    }
    let description = format!(
        "{} for {minutes} min could not be charged to the guest's card, so its host has not earned it. \
         To pay them anyway, make an adjustment. Then dismiss this.",
        call.terms.rate.with(call.terms.rate.minor * minutes),
    );
    findings::record(tx, &format!("unbilled minutes of call {}", call.id), &description).await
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
