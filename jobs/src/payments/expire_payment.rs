use billing::payments::{self, PaymentStatus};
use billing::{PaymentId, Tx, clock};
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
        Ok(match expire(context, self.payment).await? {
            Some(tx) => Outcome::commit(tx),
            None => Outcome::done().again_at(clock::now(&context.db).await? + TimeDelta::hours(1)),
        })
    }
}

/// Returns the transaction that records the outcome, for the caller to commit. `None` while a bank debit is being
/// processed, which can take days and cannot be cancelled.
pub(crate) async fn expire(context: &Context, id: PaymentId) -> anyhow::Result<Option<Tx>> {
    let mut tx = context.db.begin().await?;
    let mut payment = payments::lock(&mut tx, id).await?;
    let Some(intent) = payment.stripe_intent_id.clone().filter(|_| !payment.is_decided()) else {
        // Without an intent on the row, nobody was given a secret to pay with.
        payment.record(&mut tx, PaymentStatus::Canceled).await?;
        return Ok(Some(tx));
    };
    let now = clock::now(&mut *tx).await?;
    tx.commit().await?;

    let intent = match context.stripe.intent(&intent).await? {
        intent if intent.status == IntentStatus::Processing => return Ok(None),
        intent if intent.is_final() => intent,
        _ => context.stripe.cancel_unwanted(&intent, now.timestamp()).await?,
    };
    let mut tx = context.db.begin().await?;
    apply(&mut tx, id, intent).await?;
    Ok(Some(tx))
}
