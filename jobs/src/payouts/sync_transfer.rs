use billing::payouts::{self, Payout, PayoutStatus, destination};
use billing::{PayoutId, Tx};
use gateway::Transfer;
use serde::{Deserialize, Serialize};

use super::{SendBankPayout, act_on};
use crate::{Context, Job, Outcome, Queue, connect, guard};

/// Books what was taken back of a payout's Transfer, as in Stripe's Dashboard.
#[derive(Deserialize, Serialize)]
pub struct SyncTransfer {
    pub payout: PayoutId,
}

impl Job for SyncTransfer {
    type Context = Context;
    const KIND: &'static str = "sync_transfer";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payout.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        sync(context, self.payout).await?;
        Ok(Outcome::done())
    }
}

/// Returns the payout as it then stands.
pub(crate) async fn sync(context: &Context, id: PayoutId) -> anyhow::Result<Payout> {
    let known = payouts::find(&context.db, id).await?;
    let Some(transfer) = &known.stripe_transfer_id else { return Ok(known) };
    let transfer = context.stripe.retrieve_transfer(transfer).await?;
    if transfer.reversed_minor <= known.reversed_minor() {
        return Ok(known);
    }
    let mut tx = context.db.begin().await?;
    let mut payout = payouts::lock(&mut tx, id).await?;
    book_reversals(&mut tx, &mut payout, &transfer).await?;
    tx.commit().await?;
    Ok(payout)
}

/// Holdfast reverses only all that is left of a payout that has failed. Any other reversal is somebody's stop, so the payee is held.
pub(crate) async fn book_reversals(tx: &mut Tx, payout: &mut Payout, transfer: &Transfer) -> billing::Result<()> {
    if transfer.reversed_minor <= payout.reversed_minor() {
        return Ok(());
    }
    let is_new_part = |&(_, total): &(i64, i64)| payout.reversed_minor() < total && total < payout.amount;
    if payout.status != PayoutStatus::Failed || transfer.reversed_by.iter().any(is_new_part) {
        connect::hold_payouts(tx, &payout.account_id, true).await?;
    }
    for &(at, total_minor) in transfer.reversed_by.iter().chain([&(transfer.created, transfer.reversed_minor)]) {
        guard::happened_at(tx, at).await?;
        let progress = payout.record_reversed(tx, total_minor).await?;
        act_on(tx, payout, progress).await?;
    }
    if payout.restored_at.is_some() {
        outbox::abandon(tx, &super::ReverseTransfer { payout: payout.id }.key()).await?;
        wake_bank_payouts(tx, payout).await?;
    }
    Ok(())
}

/// They may have waited for the money of `reversed` to leave their connected account.
pub(super) async fn wake_bank_payouts(tx: &mut Tx, reversed: &Payout) -> billing::Result<()> {
    for waiting in destination::awaiting_bank_payout(&mut **tx, &reversed.stripe_account_id).await? {
        SendBankPayout { payout: waiting }.enqueue(tx).await?;
    }
    Ok(())
}
