use billing::payments::{self, Payment, PaymentStatus};
use billing::{PaymentId, Time, Tx, clock};
use chrono::TimeDelta;
use gateway::IntentStatus;
use serde::{Deserialize, Serialize};

use super::sync_payment::{apply, sync_payment};
use crate::{Context, Job, Outcome, Queue, guard};

const LOOK_INTERVAL: TimeDelta = TimeDelta::hours(1);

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
        let (payment, now) = (payments::find(&context.db, self.payment).await?, clock::now(&context.db).await?);
        // News of a failed bank debit may have been missed, and such a failure moves the deadline.
        if let Some(intent) =
            payment.stripe_intent_id.as_deref().filter(|_| payment.status == PaymentStatus::Processing)
            && let Some(mut tx) = sync_payment(context, self.payment, intent).await?
        {
            let is_decided = payments::find(&mut *tx, self.payment).await?.is_decided();
            return Ok(if is_decided {
                Outcome::commit(tx)
            } else {
                Outcome::commit(tx).again_at(now + LOOK_INTERVAL)
            });
        }
        if payment.status == PaymentStatus::Failed
            && let Some(later) = deadline_after_failure(context, &payment).await?.filter(|at| *at > now)
        {
            return Ok(Outcome::done().again_at(later));
        }
        Ok(match expire(context, self.payment).await? {
            Some(tx) => Outcome::commit(tx),
            None => Outcome::done().again_at(now + LOOK_INTERVAL),
        })
    }
}

/// A debit that we never saw on its way, as after a restore, has not moved the deadline yet.
async fn deadline_after_failure(context: &Context, failed: &Payment) -> anyhow::Result<Option<Time>> {
    let Some(intent) = &failed.stripe_intent_id else { return Ok(failed.expires_at) };
    let Some(failed_at) = context.stripe.intent(intent).await?.debit_failed_at() else { return Ok(failed.expires_at) };
    let mut tx = context.db.begin().await?;
    let mut payment = payments::lock(&mut tx, failed.id).await?;
    payment.keep_open_after_debit(&mut tx, guard::unix(failed_at)).await?;
    tx.commit().await?;
    Ok(payment.expires_at)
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
    let news = super::PaymentNews::of(context, intent).await?;
    let mut tx = context.db.begin().await?;
    apply(&mut tx, id, news).await?;
    Ok(Some(tx))
}
