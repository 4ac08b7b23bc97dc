use billing::payments::{self, PaymentStatus};
use billing::{PaymentId, clock};
use chrono::TimeDelta;
use gateway::IntentStatus;
use serde::{Deserialize, Serialize};

use super::sync_payment::apply;
use crate::{Context, Job, Outcome, Queue};

/// Cancels an intent that was not paid in time. One paid at the last moment counts as paid.
#[derive(Deserialize, Serialize)]
pub struct ExpirePayment {
    pub payment: PaymentId,
}

impl Job for ExpirePayment {
    type Context = Context;

    const KIND: &'static str = "expire_payment";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payment.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        self.expire(context).await
    }
}

impl ExpirePayment {
    pub(crate) async fn expire(self, context: &Context) -> anyhow::Result<Outcome> {
        let mut tx = context.db.begin().await?;
        let mut payment = payments::lock(&mut tx, self.payment).await?;
        let Some(id) = payment.stripe_intent_id.clone().filter(|_| !payment.is_decided()) else {
            // Without an intent on the row, nobody was given a secret to pay with.
            payment.record(&mut tx, PaymentStatus::Canceled).await?;
            return Ok(Outcome::commit(tx));
        };
        let now = clock::now(&mut *tx).await?;
        tx.commit().await?;

        let intent = match context.stripe.intent(&id).await? {
            // A bank debit can take days, and cannot be cancelled.
            intent if intent.status == IntentStatus::Processing => {
                return Ok(Outcome::done().again_at(now + TimeDelta::hours(1)));
            }
            intent if intent.is_final() => intent,
            _ => context.stripe.cancel_unwanted(&id, now.timestamp()).await?,
        };
        let mut tx = context.db.begin().await?;
        apply(&mut tx, self.payment, intent).await?;
        Ok(Outcome::commit(tx))
    }
}
