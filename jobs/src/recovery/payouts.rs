//! Payouts and advances, from their Transfers.

use billing::payouts::{self, BankState, Payout, PayoutTrace, Stop, stranded};
use billing::{Money, PayoutId, Tx, clock, findings};
use gateway::Transfer;

use super::accounts;
use crate::fraud::last_look;
use crate::guard::{failure, happened_at};
use crate::payouts::sync_transfer::book_reversals;
use crate::payouts::{SendBankPayout, act_on, follow};
use crate::{Context, Job, connect};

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
    last_look::close_review(&mut tx, &payout).await?;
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
