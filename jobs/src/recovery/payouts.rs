//! Payouts and advances, from their Transfers.

use billing::payouts::{
    self, BankState, FailureTrace, Payout, PayoutKind, PayoutStatus, PayoutTrace, Stop, connected, stranded,
};
use billing::{Money, PayoutId, Tx, clock, findings};
use gateway::{Step, Transfer};

use super::{Lost, accounts, happened_at, unix};
use crate::payouts::sync_transfer::book_reversals;
use crate::payouts::{SendBankPayout, act_on, follow};
use crate::{Context, Job, connect};

/// Whether the Transfer, or its reversal, is ours and its payout does not know of it.
pub async fn lost_transfer(context: &Context, transfer: &Transfer, in_doubt: bool) -> billing::Result<Option<Lost>> {
    let id = gateway::made_by(Some(&transfer.metadata))
        .and_then(|key| key.strip_prefix("transfer:")?.split(':').next()?.parse().ok());
    let Some(id) = id else { return Ok(None) };
    let (trace, is_proof) = match payouts::try_find(&context.db, id).await? {
        Some(payout) if lacks(context, &payout, transfer, in_doubt) => {
            let was_never_asked = payout.transfer_sent_at.is_none() && payout.key_generation == 1;
            let has_lost_failure = payout.status != PayoutStatus::Failed && failure(context, transfer).is_some();
            (Some(payout.trace(&context.db).await?), was_never_asked || payout.is_unsent() || has_lost_failure)
        }
        None if context.stripe.has_made(&transfer.metadata) != Some(false) => {
            (trace_of(context, transfer).await?, true)
        }
        _ => (None, false),
    };
    let proof = is_proof.then_some(unix(transfer.created));
    Ok(trace.map(|trace| Lost::Payout { id, trace, transfer: transfer.clone(), proof }))
}

async fn trace_of(context: &Context, transfer: &Transfer) -> billing::Result<Option<PayoutTrace>> {
    if let Some(trace) = Step::Creation.read(&transfer.metadata) {
        return Ok(Some(trace));
    }
    // The first release left no trace, so the connected account says whose it is.
    let owner = connected::owner(&context.db, &transfer.destination).await?;
    Ok(owner.map(|account| PayoutTrace {
        account,
        kind: PayoutKind::Admin,
        created_at: unix(transfer.created),
        request: None,
    }))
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

/// The Unix time of the newest of `transfers` that shows a lost commit, unless that is a finding already.
pub async fn newest_loss_among(context: &Context, transfers: &[Transfer]) -> billing::Result<Option<i64>> {
    for transfer in transfers {
        if lost_transfer(context, transfer, false).await?.is_some_and(|lost| lost.proof_of_loss().is_some())
            && !findings::exists(&context.db, &transfer.id).await?
        {
            return Ok(Some(transfer.created));
        }
    }
    Ok(None)
}

pub async fn book(
    context: &Context,
    id: PayoutId,
    trace: &PayoutTrace,
    transfer: &Transfer,
) -> anyhow::Result<Option<String>> {
    let amount = Money::new(transfer.amount_minor, transfer.currency.parse()?);
    let is_new = payouts::try_find(&context.db, id).await?.is_none();
    let is_rerouted = is_new && !accounts::link(context, &trace.account, &transfer.destination).await?;
    // The money has left, even if the account that it went to can no longer be read.
    let is_gone = connect::is_gone(context, &transfer.destination).await?;
    let sent_on =
        if is_gone { Vec::new() } else { context.stripe.bank_payouts(&transfer.destination, transfer.created).await? };
    let sent_on = sent_on.into_iter().find(|sent| sent.metadata.get("payout_id") == Some(&id.to_string()));

    let mut tx = context.db.begin().await?;
    if let Some(request) = &trace.request
        && let Some(repeat) = request.restore(&mut tx, id).await?
    {
        stop_unsent(&mut tx, repeat.into(), Stop::Repeated).await?;
        request.reclaim(&mut tx, id).await?;
    }
    let mut payout = trace.restore(&mut tx, id, amount, &transfer.destination).await?;
    happened_at(&mut tx, transfer.created).await?;
    payout.record_transfer(&mut tx, transfer.id.clone()).await?;
    payout.record_late_transfer(&mut tx, transfer.id.clone()).await?;
    if let Some(sent_on) = sent_on {
        let now = clock::now(&mut *tx).await?;
        follow(&mut tx, &mut payout, sent_on, now).await?;
    }
    if let Some(code) = failure(context, transfer) {
        let progress = payout.record_bank_state(&mut tx, None, BankState::Failed(code)).await?;
        act_on(&mut tx, &payout, progress).await?;
    }
    book_reversals(&mut tx, &mut payout, transfer).await?;
    if is_gone {
        stranded::mark_all(&mut tx, &transfer.destination, true).await?;
    } else if payout.awaits_bank_payout() {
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
