//! Payouts and advances, from their Transfers.

use billing::payouts::{self, BankState, FailureTrace, Payout, PayoutKind, PayoutStatus, PayoutTrace, Stop, connected};
use billing::{Money, PayoutId, Time, Tx, clock, findings};
use gateway::{Step, Transfer};

use super::{Lost, accounts};
use crate::payouts::{SendBankPayout, act_on, follow};
use crate::{Context, Job};

/// Whether the Transfer, or its reversal, is ours and its payout does not know of it.
pub async fn lost_transfer(context: &Context, transfer: &Transfer, in_doubt: bool) -> billing::Result<Option<Lost>> {
    let id = gateway::made_by(Some(&transfer.metadata))
        .and_then(|key| key.strip_prefix("transfer:")?.split(':').next()?.parse().ok());
    let Some(id) = id else { return Ok(None) };
    let trace = match payouts::try_find(&context.db, id).await? {
        Some(payout) if lacks(context, &payout, transfer, in_doubt) => Some(payout.trace(&context.db).await?),
        Some(_) => None,
        None => match context.stripe.has_made(&transfer.metadata) {
            Some(is_ours) => Step::Creation.read(&transfer.metadata).filter(|_| is_ours),
            // The first release left no trace, so the connected account says whose it is.
            None => connected::owner(&context.db, &transfer.destination).await?.map(|account| PayoutTrace {
                account,
                kind: PayoutKind::Admin,
                created_at: Time::from_timestamp(transfer.created, 0).unwrap_or_default(),
                request: None,
            }),
        },
    };
    Ok(trace.map(|trace| Lost::Payout(id, trace, transfer.clone())))
}

fn lacks(context: &Context, payout: &Payout, transfer: &Transfer, in_doubt: bool) -> bool {
    let has_failed = payout.status == PayoutStatus::Failed;
    match &payout.stripe_transfer_id {
        // One that was sent is its job's to record, but no other payout may leave before that is booked.
        None => in_doubt || has_failed || payout.is_unsent(),
        Some(known) if *known != transfer.id || payout.restored_at.is_some() => false,
        Some(_) if has_failed => in_doubt && transfer.reversed_minor == transfer.amount_minor,
        Some(_) => failure(context, transfer).is_some(),
    }
}

/// Why we took the Transfer back, if we did.
fn failure(context: &Context, transfer: &Transfer) -> Option<String> {
    let is_ours =
        context.stripe.has_made(&transfer.reversal_metadata)? && transfer.reversed_minor == transfer.amount_minor;
    let trace: FailureTrace = Step::Creation.read(&transfer.reversal_metadata).filter(|_| is_ours)?;
    Some(trace.code.unwrap_or("failed".into()))
}

/// A second line of defence, for a database that went back without our noticing, as in a machine's snapshot.
pub async fn is_behind_on_transfers(context: &Context, stripe_account: &str) -> anyhow::Result<bool> {
    for transfer in context.stripe.latest_transfers_to(stripe_account).await? {
        if lost_transfer(context, &transfer, false).await?.is_some()
            && !findings::exists(&context.db, &transfer.id).await?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

pub async fn book(
    context: &Context,
    id: PayoutId,
    trace: PayoutTrace,
    transfer: Transfer,
) -> anyhow::Result<Option<String>> {
    let amount = Money::new(transfer.amount_minor, transfer.currency.parse()?);
    let is_new = payouts::try_find(&context.db, id).await?.is_none();
    let is_rerouted = is_new && !accounts::link(context, &trace.account, &transfer.destination).await?;
    let sent_on = context.stripe.bank_payouts(&transfer.destination, transfer.created).await?;
    let sent_on = sent_on.into_iter().find(|sent| sent.metadata.get("payout_id") == Some(&id.to_string()));

    let mut tx = context.db.begin().await?;
    if let Some(request) = &trace.request
        && let Some(repeat) = request.restore(&mut tx, id).await?
    {
        stop_unsent(&mut tx, repeat.into(), Stop::Repeated).await?;
        request.reclaim(&mut tx, id).await?;
    }
    let mut payout = trace.restore(&mut tx, id, amount, &transfer.destination).await?;
    payout.record_transfer(&mut tx, transfer.id.clone()).await?;
    payout.record_late_transfer(&mut tx, transfer.id.clone()).await?;
    if let Some(sent_on) = sent_on {
        let now = clock::now(&mut *tx).await?;
        follow(&mut tx, &mut payout, sent_on, now).await?;
    }
    if let Some(code) = failure(context, &transfer) {
        let progress = payout.record_bank_state(&mut tx, None, BankState::Failed(code)).await?;
        act_on(&mut tx, &payout, progress).await?;
    }
    if transfer.reversed_minor == transfer.amount_minor {
        payout.record_reversal(&mut tx).await?;
    }
    if payout.awaits_bank_payout() {
        SendBankPayout { payout: id }.enqueue(&mut tx).await?;
    }
    if is_rerouted {
        let doubt = format!(
            "was paid at {} after the backup, and is linked to another connected account; check which is right",
            transfer.destination
        );
        findings::record(&mut tx, &format!("account {}", trace.account), &doubt).await?;
    }
    tx.commit().await?;
    Ok(Some(format!("payout {id} of {amount} to account {}, which is {:?}", trace.account, payout.status)))
}

/// Checks again each payout that waits, now that its balance is the true one.
pub async fn stop_uncovered(context: &Context) -> billing::Result<Vec<Payout>> {
    let mut stopped = Vec::new();
    for id in payouts::unsent(&context.db).await? {
        let mut tx = context.db.begin().await?;
        if !payouts::lock(&mut tx, id).await?.is_covered(&mut tx, context.payout_rules).await? {
            stopped.extend(stop_unsent(&mut tx, id, Stop::NotCovered).await?);
            tx.commit().await?;
        }
    }
    Ok(stopped)
}

async fn stop_unsent(tx: &mut Tx, id: PayoutId, why: Stop) -> billing::Result<Option<Payout>> {
    let mut payout = match payouts::lock(tx, id).await {
        Ok(payout) if payout.is_unsent() => payout,
        Ok(_) | Err(billing::Error::NotFound(_)) => return Ok(None),
        Err(error) => return Err(error),
    };
    let progress = payout.stop(tx, why).await?;
    act_on(tx, &payout, progress).await?;
    Ok(Some(payout))
}
