//! What a payout asks about fraud, before its Transfer and again before its money goes on to the bank.

use billing::fraud::payout_review::{self, Verdict};
use billing::fraud::reviews::{ReviewStatus, Subject};
use billing::fraud::signals;
use billing::payouts::{Payout, PayoutStatus};
use billing::{AccountId, Result, Time, Tx};
use chrono::TimeDelta;
use outbox::NewJob;

use super::{cards, decide, read_signal};
use crate::connect::{self, AddBank};
use crate::payouts::{SendBankPayout, SendTransfer};
use crate::{Context, Job};

/// A decision runs the waiting job at once, so this is only a fallback.
pub(crate) const LOOK_INTERVAL: TimeDelta = TimeDelta::days(1);
const BANK_WAIT: TimeDelta = TimeDelta::minutes(1);

/// Learns what Stripe knows and the look depends on: signals, and for a review the payee's bank and saved cards.
pub(crate) async fn prepare(context: &Context, payout: &Payout) -> anyhow::Result<()> {
    read_signals(context, payout).await?;
    if context.fraud_rules.reviews(payout) {
        connect::sync_account(context, &payout.stripe_account_id).await?;
        if let Some(customer) = billing::cards::customer_of(&context.db, &payout.account_id).await? {
            for card in context.stripe.cards_on_file(&customer).await? {
                cards::record_saved(context, card).await?;
            }
        }
    }
    Ok(())
}

pub(crate) async fn read_signals(context: &Context, payout: &Payout) -> anyhow::Result<()> {
    for signal in signals::unread_for(&context.db, &payout.account_id).await? {
        read_signal(context, &signal).await?;
    }
    Ok(())
}

/// When to look again, if a signal has come since [`prepare`], or a change of bank is on its way to Stripe.
pub(crate) async fn pending_news(context: &Context, tx: &mut Tx, payout: &Payout, now: Time) -> Result<Option<Time>> {
    if !signals::unread_for(&mut **tx, &payout.account_id).await?.is_empty() {
        return Ok(Some(now));
    }
    let is_bank_changing = context.fraud_rules.reviews(payout)
        && outbox::any_alive(&mut **tx, &format!("{}:{}:", AddBank::KIND, payout.account_id)).await?;
    Ok(is_bank_changing.then_some(now + BANK_WAIT))
}

/// Opens a review of the locked payout if it needs one.
pub(crate) async fn judge(context: &Context, tx: &mut Tx, payout: &mut Payout) -> Result<Verdict> {
    let verdict = payout_review::judge(tx, context.fraud_rules, payout).await?;
    if let Verdict::Wait(Some(opened)) = &verdict {
        decide::announce(tx, opened).await?;
    }
    Ok(verdict)
}

/// For a locked payout that has failed or gone on without a decision, as when a restore has lost its approval.
pub(crate) async fn close_review(tx: &mut Tx, payout: &Payout) -> Result<()> {
    if let Some(mut review) = Subject::Payout(payout.id).open_review(&mut **tx).await? {
        let status =
            if payout.status == PayoutStatus::Failed { ReviewStatus::Rejected } else { ReviewStatus::Approved };
        decide::close(tx, &mut review, status).await?;
    }
    Ok(())
}

/// Has each of the account's payouts that may be waiting look again.
pub(crate) async fn repeat_for(tx: &mut Tx, account: &AccountId) -> Result<()> {
    let jobs = payout_review::undecided(&mut **tx, account).await?.into_iter().map(|(payout, is_transferred)| {
        match is_transferred {
            true => NewJob::of(&SendBankPayout { payout }, None),
            false => NewJob::of(&SendTransfer { payout }, None),
        }
    });
    outbox::enqueue_all(tx, jobs.collect()).await.map(drop)
}
