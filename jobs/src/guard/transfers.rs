//! What a Transfer at Stripe shows of its payout, and whether the database lacks any of that.

use billing::payouts::{self, FailureTrace, Payout, PayoutKind, PayoutStatus, PayoutTrace, connected};
use billing::{IdempotencyKey, PayoutId, Time, findings};
use gateway::{Step, Transfer};

use super::unix;
use crate::Context;

pub struct LostTransfer {
    pub payout: PayoutId,
    pub trace: PayoutTrace,
    pub transfer: Transfer,
    /// When it was made, if only a lost commit explains it.
    pub proof: Option<Time>,
}

/// Whether the Transfer, or its reversal, is ours and its payout does not know of it.
pub async fn lost_transfer(
    context: &Context,
    transfer: &Transfer,
    in_doubt: bool,
) -> billing::Result<Option<LostTransfer>> {
    let key = gateway::made_by(Some(&transfer.metadata)).and_then(|key| key.parse().ok());
    let Some(IdempotencyKey::Transfer(id, _)) = key else { return Ok(None) };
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
    Ok(trace.map(|trace| LostTransfer { payout: id, trace, transfer: transfer.clone(), proof }))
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
pub fn failure(context: &Context, transfer: &Transfer) -> Option<String> {
    let is_ours =
        context.stripe.has_made(&transfer.reversal_metadata)? && transfer.reversed_minor == transfer.amount_minor;
    let trace: FailureTrace = Step::Creation.read(&transfer.reversal_metadata).filter(|_| is_ours)?;
    Some(trace.code.unwrap_or("failed".into()))
}

/// The Unix time of the newest of `transfers` that shows a lost commit, unless that is a finding already.
pub async fn newest_loss_among(context: &Context, transfers: &[Transfer]) -> billing::Result<Option<i64>> {
    for transfer in transfers {
        if lost_transfer(context, transfer, false).await?.is_some_and(|lost| lost.proof.is_some())
            && !findings::exists(&context.db, &transfer.id).await?
        {
            return Ok(Some(transfer.created));
        }
    }
    Ok(None)
}
