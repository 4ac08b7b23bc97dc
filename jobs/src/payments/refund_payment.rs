use anyhow::Context as _;
use billing::{PaymentId, ReversalId, clock, payments, reversals};
use gateway::{Attempt, StripeError};
use serde::{Deserialize, Serialize};

use super::SyncReversals;
use super::sync_reversals::apply;
use crate::{Context, Job, Outcome, Queue};

/// Refunds all that is left of a payment.
#[derive(Deserialize, Serialize)]
pub struct RefundPayment {
    pub payment: PaymentId,
    pub refund: ReversalId,
}

impl Job for RefundPayment {
    const KIND: &'static str = "refund_payment";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        format!("{}:{}", self.payment, self.refund)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let refund = reversals::find(&context.db, self.payment, self.refund).await?;
        if !refund.awaits_stripe() {
            return Ok(Outcome::done());
        }
        let intent =
            payments::find(&context.db, self.payment).await?.stripe_intent_id.context("the payment has no intent")?;
        let now = clock::now(&context.db).await?.timestamp();
        let attempt = Attempt { key: format!("refund:{}", refund.id), since: refund.created_at.timestamp(), now };
        let answer =
            context.stripe.refund(&intent, [("refund_id".into(), refund.id.to_string())].into(), &attempt).await;

        let mut tx = context.db.begin().await?;
        let mut payment = payments::lock(&mut tx, self.payment).await?;
        match answer {
            Ok(at_stripe) => apply(&mut tx, &mut payment, at_stripe).await?,
            Err(StripeError::Refused(refusal)) => {
                reversals::record_refusal(&mut tx, refund.id, &refusal.code).await?;
                // The likely cause is a refund or dispute that we have not heard of.
                SyncReversals { payment: payment.id }.enqueue(&mut tx).await?;
            }
            Err(unknown) => return Err(unknown.into()),
        }
        Ok(Outcome::commit(tx))
    }
}
