use billing::payouts::{self, BankState, Payout, destination};
use billing::{IdempotencyKey, PayoutId, Time, clock};
use chrono::TimeDelta;
use gateway::{Attempt, BankPayoutStatus, PayoutRequest, StripeError};
use serde::{Deserialize, Serialize};

use super::{
    FUNDS_CHECK_INTERVAL, MAY_STILL_FAIL, ReverseTransfer, act_on, arrived, follow, request, sync_bank_payout,
    sync_transfer,
};
use crate::{Context, Job, Outcome, Queue, connect};

/// Stripe's longest delay is about a week. After this the payout fails and is reversed.
const FUNDS_PATIENCE: TimeDelta = TimeDelta::days(30);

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
        let state = match answer {
            // Stripe pays this account's bank on its own schedule, so our part is done.
            None => BankState::Paid,
            Some(Ok(at_stripe)) => {
                follow(&mut tx, &mut payout, at_stripe, now).await?;
                return Ok(Outcome::commit(tx));
            }
            Some(Err(error)) if error.is_refusal("balance_insufficient") && now - sent.created_at < FUNDS_PATIENCE => {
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
