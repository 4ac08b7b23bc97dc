use billing::fraud::fraudulent;
use billing::fraud::payout_review::Verdict;
use billing::payouts::{self, BankState, Payout, Stop, destination};
use billing::{IdempotencyKey, PayoutId, Time, clock, deployment, suspensions};
use chrono::TimeDelta;
use gateway::{Attempt, BankPayoutStatus, PayoutRequest, StripeError};
use serde::{Deserialize, Serialize};

use super::{
    FUNDS_CHECK_INTERVAL, MAY_STILL_FAIL, ReverseTransfer, act_on, arrived, follow, request, sync_bank_payout,
    sync_transfer,
};
use crate::fraud::last_look;
use crate::{Context, Job, Outcome, Queue, connect, guard};

/// Stripe's longest delay is about a week. After this the payout fails and is reversed.
const FUNDS_PATIENCE: TimeDelta = TimeDelta::days(30);

/// Allows for Stripe's clock differing from ours.
const CLOCK_MARGIN: TimeDelta = TimeDelta::minutes(10);

/// Sends transferred money on to the payee's bank.
#[derive(Deserialize, Serialize)]
pub struct SendBankPayout {
    pub payout: PayoutId,
}

impl Job for SendBankPayout {
    type Context = Context;

    const KIND: &'static str = "send_bank_payout";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payout.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        // Somebody may have taken money back, and what is on the account would then be another payout's.
        let sent = sync_transfer::sync(context, self.payout).await?;
        if !sent.awaits_bank_payout() {
            return Ok(Outcome::done());
        }
        let Some(account) = context.stripe.try_account(&sent.stripe_account_id).await? else {
            // Noting that the account is gone strands the payout.
            anyhow::ensure!(
                connect::is_gone(context, &sent.stripe_account_id).await?,
                "Stripe shows the account again"
            );
            return Ok(Outcome::done());
        };
        let now = clock::now(&context.db).await?;
        if has_returned_money(context, &sent, now).await? {
            return Ok(Outcome::done().again_at(now + FUNDS_CHECK_INTERVAL));
        }
        if account.manual_schedule
            && let Some(outcome) = self.hold_back(context, &sent, now).await?
        {
            return Ok(outcome);
        }
        let key = IdempotencyKey::BankPayout(sent.id, sent.key_generation).to_string();
        let attempt = Attempt { key, since: sent.created_at.timestamp(), now: now.timestamp() };
        let answer = match account.manual_schedule {
            true => {
                let arrived = arrived(context, &sent, &account).await?;
                let request = PayoutRequest {
                    amount_minor: arrived.payable().minor,
                    currency: arrived.currency.code(),
                    ..request(&sent)
                };
                Some(context.stripe.pay_bank(&request, &attempt).await)
            }
            false => None,
        };

        let mut tx = context.db.begin().await?;
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        let sent_at = sent.transfer_sent_at.unwrap_or(sent.created_at);
        let state = match answer {
            // Stripe pays this account's bank on its own schedule, so our part is done.
            None => BankState::Paid,
            Some(Ok(at_stripe)) => {
                follow(&mut tx, &mut payout, at_stripe, now).await?;
                return Ok(Outcome::commit(tx));
            }
            Some(Err(error)) if error.is_refusal("balance_insufficient") && now - sent_at < FUNDS_PATIENCE => {
                payout.record_spent_key(&mut tx, sent.key_generation).await?;
                return Ok(Outcome::commit(tx).again_at(now + FUNDS_CHECK_INTERVAL));
            }
            Some(Err(StripeError::Refused(refusal))) => BankState::Failed(refusal.code),
            Some(Err(StripeError::Setup(fault))) if fault.key_spent => {
                payout.record_spent_key(&mut tx, sent.key_generation).await?;
                tx.commit().await?;
                return Err(StripeError::Setup(fault).into());
            }
            Some(Err(unknown)) => return Err(unknown.into()),
        };
        let progress = payout.record_bank_state(&mut tx, None, state).await?;
        act_on(&mut tx, &payout, progress).await?;
        Ok(Outcome::commit(tx))
    }
}

impl SendBankPayout {
    /// The money stays on the connected account while its payee is suspended, or has a new bank that awaits approval.
    /// It is taken back if it was rejected, or if fraud has taken from its balance.
    async fn hold_back(&self, context: &Context, sent: &Payout, now: Time) -> anyhow::Result<Option<Outcome>> {
        last_look::read_signals(context, sent).await?;
        if context.fraud_rules.reviews(sent) {
            connect::sync_account(context, &sent.stripe_account_id).await?;
        }
        let mut tx = context.db.begin().await?;
        let standing = deployment::lock_standing(&mut tx).await?;
        // A restore may have lost a suspension or a rejection, which an admin repeats before resuming.
        if context.fraud_rules.reviews_payouts && standing.needs_admin() {
            return Ok(Some(guard::wait_for(tx, standing).await?));
        }
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        let verdict = last_look::judge(context, &mut tx, &mut payout).await?;
        let is_uncovered = fraudulent::touches(&mut *tx, &sent.account_id).await?
            && !payout.is_covered(&mut tx, context.payout_rules).await?;
        let stop = match verdict {
            Verdict::Rejected => Some(Stop::Canceled),
            _ => is_uncovered.then_some(Stop::NotCovered),
        };
        let is_suspended = suspensions::since(&mut *tx, [&sent.account_id]).await?.is_some();
        tx.commit().await?;
        if matches!(verdict, Verdict::Go) && stop.is_none() && !is_suspended {
            return Ok(None);
        }
        // An earlier try may have come through.
        let made =
            context.stripe.bank_payouts(&sent.stripe_account_id, (sent.created_at - CLOCK_MARGIN).timestamp()).await?;
        let made = made.into_iter().find(|made| made.metadata.get("payout_id") == Some(&self.subject()));

        let mut tx = context.db.begin().await?;
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        match (made, stop) {
            (Some(made), _) => {
                follow(&mut tx, &mut payout, made, now).await?;
                last_look::close_review(&mut tx, &payout).await?;
            }
            (None, Some(why)) => {
                let progress = payout.record_bank_state(&mut tx, None, BankState::Failed(why.code().into())).await?;
                act_on(&mut tx, &payout, progress).await?;
            }
            (None, None) => return Ok(Some(Outcome::commit(tx).again_at(now + last_look::LOOK_INTERVAL))),
        }
        Ok(Some(Outcome::commit(tx)))
    }
}

/// Whether the connected account holds money that came back from the bank. That belongs to the payout
/// which failed, and whose reversal starts this job again. A parked reversal found the money gone.
async fn has_returned_money(context: &Context, payout: &Payout, now: Time) -> anyhow::Result<bool> {
    let (db, account, since) = (&context.db, &payout.stripe_account_id, now - MAY_STILL_FAIL);
    let standing = destination::standing(db, account, since).await?;
    if !standing.is_empty() {
        for at_stripe in context.stripe.bank_payouts(account, since.timestamp()).await? {
            if matches!(at_stripe.status, BankPayoutStatus::Failed(_))
                && standing.contains(&at_stripe.id)
                && let Some(tx) = sync_bank_payout(context, account, &at_stripe.id).await?
            {
                tx.commit().await?;
            }
        }
    }
    for failed in destination::awaiting_reversal(db, account).await? {
        if !outbox::is_parked(db, &ReverseTransfer { payout: failed }.key()).await? {
            return Ok(true);
        }
    }
    Ok(false)
}
