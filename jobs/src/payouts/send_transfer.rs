use billing::fraud::fraudulent;
use billing::fraud::payout_review::Verdict;
use billing::payouts::{self, Payout, Stop};
use billing::{IdempotencyKey, PayoutId, Time, Tx, clock, deployment};
use chrono::TimeDelta;
use gateway::{Attempt, Step, StripeError, Transfer};
use serde::{Deserialize, Serialize};

use super::{SendBankPayout, act_on, funds, request};
use crate::fraud::last_look;
use crate::{Context, Job, Outcome, Queue, connect, guard};

/// Stripe may still carry out a request that it answered with an error.
const MAY_STILL_ARRIVE: TimeDelta = TimeDelta::days(1);
/// A little longer than Stripe remembers an idempotency key.
const KEY_LASTS: TimeDelta = TimeDelta::hours(25);
const LOOK_INTERVAL: TimeDelta = TimeDelta::hours(1);

/// Moves a payout's money from the platform to the payee's connected account, if it is still wanted.
#[derive(Deserialize, Serialize)]
pub struct SendTransfer {
    pub payout: PayoutId,
}

impl Job for SendTransfer {
    type Context = Context;

    const KIND: &'static str = "send_transfer";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payout.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let queued = payouts::find(&context.db, self.payout).await?;
        // An account that is gone is noted as that, and the last look then objects.
        if queued.is_unsent() && !connect::is_gone(context, &queued.stripe_account_id).await? {
            // For a database that went back without our noticing, as in a machine's snapshot, or that has a live copy.
            let latest = context.stripe.latest_transfers_to(&queued.stripe_account_id).await?;
            if let Some(made_at) = guard::newest_loss_among(context, &latest).await? {
                return Ok(guard::notice_loss(context, made_at).await?);
            }
        }
        if queued.awaits_transfer() {
            last_look::prepare(context, &queued).await?;
        }
        let mut tx = context.db.begin().await?;
        let standing = deployment::lock_standing(&mut tx).await?;
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        if payout.awaits_transfer() && payout.must_wait(standing) {
            return Ok(guard::wait_for(tx, standing).await?);
        }
        if !payout.awaits_transfer() {
            funds::leave_line(&mut tx, &payout).await?;
            return Ok(Outcome::commit(tx));
        }
        let now = clock::now(&mut *tx).await?;
        if let Some(later) = last_look::pending_news(context, &mut tx, &payout, now).await? {
            return Ok(Outcome::commit(tx).again_at(later));
        }
        let mut objection = objection(context, &mut tx, &payout).await?;
        // One that may be at Stripe already has its bank judged before its money goes on.
        if objection.is_none() && payout.is_unsent() {
            match last_look::judge(context, &mut tx, &mut payout).await? {
                Verdict::Go => {}
                Verdict::Rejected => objection = Some(Stop::Canceled),
                Verdict::Wait(_) => {
                    funds::leave_line(&mut tx, &payout).await?;
                    return Ok(Outcome::commit(tx).again_at(now + last_look::LOOK_INTERVAL));
                }
            }
        }
        match (objection, payout.transfer_sent_at) {
            (None, sent_at) => {
                if let Some(until) = payout.may_wait_until(now).filter(|_| sent_at.is_none())
                    && payout.is_behind_another(&mut tx).await?
                {
                    return Ok(funds::wait(tx, &mut payout, now, until).await?);
                }
                payout.record_sending(&mut tx, now).await?;
                tx.commit().await?;
                self.send(context, &payout, sent_at.is_none(), now).await
            }
            (Some(why), None) => stop(tx, &mut payout, why).await,
            (Some(why), Some(sent_at)) => {
                tx.commit().await?;
                self.find_without_resending(context, why, sent_at, now).await
            }
        }
    }
}

impl SendTransfer {
    async fn send(&self, context: &Context, payout: &Payout, is_first_try: bool, now: Time) -> anyhow::Result<Outcome> {
        // The key changes only once Stripe has said that it did nothing. A stored 500 is outwaited.
        let generation = payout.key_generation;
        let key = IdempotencyKey::Transfer(payout.id, generation).to_string();
        let attempt = Attempt { key, since: payout.created_at.timestamp(), now: now.timestamp() };
        let stripe = context.stripe.tracing(Step::Creation, &payout.trace(&context.db).await?);
        let key = payout.transfer_key(&context.db).await?.unwrap_or(attempt.key.clone());
        let answer = stripe.transfer_under(&key, &request(payout), &attempt).await;
        if matches!(answer, Err(StripeError::Unknown { key_taken: true, .. }))
            && let Some(outcome) = self.handle_key_conflict(context, generation, is_first_try, now).await?
        {
            return Ok(outcome);
        }

        let mut tx = context.db.begin().await?;
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        if let Some(until) = payout.may_wait_until(now)
            && answer.as_ref().is_err_and(|error| error.is_refusal("balance_insufficient"))
        {
            payout.record_void_transfer(&mut tx, generation).await?;
            return Ok(funds::wait(tx, &mut payout, now, until).await?);
        }
        match answer {
            Ok(transfer) => record_transfer(tx, &mut payout, transfer).await,
            Err(StripeError::Refused(refusal)) => {
                let progress = payout.record_refused_transfer(&mut tx, refusal.code).await?;
                act_on(&mut tx, &payout, progress).await?;
                Ok(Outcome::commit(tx))
            }
            Err(StripeError::Setup(fault)) if fault.key_spent => {
                payout.record_void_transfer(&mut tx, generation).await?;
                tx.commit().await?;
                Err(StripeError::Setup(fault).into())
            }
            Err(unknown) => Err(unknown.into()),
        }
    }

    /// Another request has used this payee's turn. If that made a Transfer which we lack, it may have paid these earnings.
    async fn handle_key_conflict(
        &self,
        context: &Context,
        generation: i32,
        is_first_try: bool,
        now: Time,
    ) -> anyhow::Result<Option<Outcome>> {
        let made = context.stripe.transfers_since((now - KEY_LASTS).timestamp()).await?;
        let lost_at = guard::newest_loss_among(context, &made).await?;
        // Only then is it certain that the request under this key is not an earlier one of ours.
        if is_first_try {
            let mut tx = context.db.begin().await?;
            payouts::lock(&mut tx, self.payout).await?.record_void_transfer(&mut tx, generation).await?;
            tx.commit().await?;
        }
        Ok(match lost_at {
            Some(made_at) => Some(guard::notice_loss(context, made_at).await?),
            None => is_first_try.then(|| Outcome::done().again_at(now)),
        })
    }

    /// It is no longer wanted, but was sent before. Sending it again could be what makes it.
    async fn find_without_resending(
        &self,
        context: &Context,
        why: Stop,
        sent_at: Time,
        now: Time,
    ) -> anyhow::Result<Outcome> {
        let made = context.stripe.transfers_of(&self.subject()).await?.pop();

        let mut tx = context.db.begin().await?;
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        match made {
            Some(transfer) => record_transfer(tx, &mut payout, transfer).await,
            None if now - sent_at >= MAY_STILL_ARRIVE => stop(tx, &mut payout, why).await,
            None => Ok(Outcome::done().again_at(now + LOOK_INTERVAL)),
        }
    }
}

/// A balance is judged again if the payout has waited, or if fraud may have taken from it.
async fn objection(context: &Context, tx: &mut Tx, payout: &Payout) -> billing::Result<Option<Stop>> {
    if let Some(why) = payout.objection(tx).await? {
        return Ok(Some(why));
    }
    let has_waited = payout.is_approved || payout.is_under_review() || (payout.is_waiting() && payout.is_unsent());
    let may_lack_cover = has_waited || fraudulent::touches(&mut **tx, &payout.account_id).await?;
    Ok((may_lack_cover && !payout.is_covered(tx, context.payout_rules).await?).then_some(Stop::NotCovered))
}

async fn record_transfer(mut tx: Tx, payout: &mut Payout, transfer: Transfer) -> anyhow::Result<Outcome> {
    payout.record_transfer(&mut tx, transfer.id).await?;
    payouts::reach::clear_report(&mut tx, &payout.account_id).await?;
    SendBankPayout { payout: payout.id }.enqueue(&mut tx).await?;
    funds::leave_line(&mut tx, payout).await?;
    Ok(Outcome::commit(tx))
}

async fn stop(mut tx: Tx, payout: &mut Payout, why: Stop) -> anyhow::Result<Outcome> {
    let progress = payout.stop(&mut tx, why).await?;
    act_on(&mut tx, payout, progress).await?;
    Ok(Outcome::commit(tx))
}
