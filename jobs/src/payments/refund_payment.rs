use anyhow::Context as _;
use billing::calls;
use billing::payments::Payment;
use billing::reversals::parts::PartTrace;
use billing::reversals::{self, Purpose, Reversal, overcharge};
use billing::{IdempotencyKey, PaymentId, ReversalId, Tx, clock, deployment, payments};
use gateway::{Attempt, Step, StripeError};
use serde::{Deserialize, Serialize};

use super::sync_reversals::apply_all;
use super::{SyncReversals, owed};
use crate::calls::TellOfRefunds;

use crate::{Context, Job, Outcome, Queue, guard};

/// Refunds all that is left of a payment, or what a call was overcharged.
#[derive(Deserialize, Serialize)]
pub struct RefundPayment {
    pub payment: PaymentId,
    pub refund: ReversalId,
}

impl Job for RefundPayment {
    type Context = Context;

    const KIND: &'static str = "refund_payment";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        format!("{}:{}", self.payment, self.refund)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        send_refund(context, self.payment, self.refund).await
    }
}

pub(super) async fn send_refund(context: &Context, payment: PaymentId, id: ReversalId) -> anyhow::Result<Outcome> {
    let payment = payments::find(&context.db, payment).await?;
    if let Some(waiting) = wait_for_admin(context, payment.id, id).await? {
        return Ok(waiting);
    }
    let intent = payment.stripe_intent_id.clone().context("the payment has no intent")?;
    let refund = last_look(context, payment.id, id, &intent).await?;
    if !refund.awaits_stripe() {
        return finish(context.db.begin().await?, &payment).await;
    }
    let now = clock::now(&context.db).await?.timestamp();
    let key = IdempotencyKey::Refund(refund.id).to_string();
    let attempt = Attempt { key, since: refund.created_at.timestamp(), now };
    let metadata = [("refund_id".into(), refund.id.to_string())].into();
    let answer = match refund.purpose() {
        Purpose::Dispute => anyhow::bail!("{id} is a dispute, and no refund"),
        Purpose::Part => {
            let stripe = context.stripe.tracing(Step::Creation, &PartTrace::of(&context.db, refund.id).await?);
            match refund.is_fraudulent {
                true => stripe.refund_as_fraud(&intent, refund.amount, metadata, &attempt).await,
                false => stripe.refund_part(&intent, refund.amount, metadata, &attempt).await,
            }
        }
        Purpose::Rest => context.stripe.refund(&intent, metadata, &attempt).await,
        Purpose::Overcharge { .. } => {
            let call = payment.call_id.context("an overcharge is of no call")?;
            let trace = calls::find(&context.db, call).await?.end_trace();
            context.stripe.tracing(Step::Creation, &trace).refund_part(&intent, refund.amount, metadata, &attempt).await
        }
    };

    let mut tx = context.db.begin().await?;
    let mut payment = payments::lock(&mut tx, payment.id).await?;
    match answer {
        Ok(at_stripe) => {
            apply_all(&mut tx, &mut payment, vec![at_stripe]).await?;
            if payment.settled_currency.is_some() {
                // That job books what today's exchange rate made the refund cost.
                SyncReversals { payment: payment.id }.enqueue(&mut tx).await?;
            }
        }
        Err(StripeError::Refused(refusal)) => {
            reversals::record_refusal(&mut tx, refund.id, &refusal.code).await?;
            owed::review(&mut tx, &payment).await?;
            // The likely cause is a refund or dispute that we have not heard of.
            SyncReversals { payment: payment.id }.enqueue(&mut tx).await?;
        }
        Err(unknown) => return Err(unknown.into()),
    }
    finish(tx, &payment).await
}

/// The mail about a call's refunds waits for the last of them, whether that succeeds or not.
async fn finish(mut tx: Tx, payment: &Payment) -> anyhow::Result<Outcome> {
    if let Some(call) = payment.call_id {
        TellOfRefunds { call }.enqueue(&mut tx).await?;
    }
    Ok(Outcome::commit(tx))
}

async fn wait_for_admin(context: &Context, payment: PaymentId, id: ReversalId) -> billing::Result<Option<Outcome>> {
    let mut tx = context.db.begin().await?;
    let standing = deployment::lock_standing(&mut tx).await?;
    let refund = reversals::find(&mut *tx, payment, id).await?;
    Ok(if refund.is_withheld && refund.awaits_stripe() { Some(guard::wait_for(tx, standing).await?) } else { None })
}

/// Part of an overcharge may have gone back without our having heard, so Stripe is asked first.
async fn last_look(context: &Context, payment: PaymentId, id: ReversalId, intent: &str) -> anyhow::Result<Reversal> {
    let refund = reversals::find(&context.db, payment, id).await?;
    if !refund.lacks_amount() {
        return Ok(refund);
    }
    let at_stripe = context.stripe.reversals(intent).await?;
    let mut tx = context.db.begin().await?;
    let mut payment = payments::lock(&mut tx, payment).await?;
    apply_all(&mut tx, &mut payment, at_stripe).await?;
    overcharge::fix_amount(&mut tx, &payment, id).await?;
    let refund = reversals::find(&mut *tx, payment.id, id).await?;
    tx.commit().await?;
    Ok(refund)
}
