use billing::{PayoutId, clock, payouts};
use gateway::{Attempt, StripeError};
use serde::{Deserialize, Serialize};

use super::{SendBankPayout, act_on, request};
use crate::{Context, Job, Outcome, Queue};

/// Moves a payout's money from the platform to the payee's connected account.
#[derive(Deserialize, Serialize)]
pub struct SendTransfer {
    pub payout: PayoutId,
}

impl Job for SendTransfer {
    const KIND: &'static str = "send_transfer";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payout.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let payout = payouts::find(&context.db, self.payout).await?;
        if !payout.awaits_transfer() {
            return Ok(Outcome::done());
        }
        // This key never changes. If Stripe stores a failure under it, the job outwaits the key.
        let key = format!("transfer:{}", payout.id);
        let attempt =
            Attempt { key, since: payout.created_at.timestamp(), now: clock::now(&context.db).await?.timestamp() };
        let answer = context.stripe.transfer(&request(&payout), &attempt).await;

        let mut tx = context.db.begin().await?;
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        match answer {
            Ok(transfer) => {
                payout.record_transfer(&mut tx, transfer.id).await?;
                SendBankPayout { payout: payout.id }.enqueue(&mut tx).await?;
            }
            Err(StripeError::Refused(refusal)) => {
                let progress = payout.record_refused_transfer(&mut tx, refusal.code).await?;
                act_on(&mut tx, &payout, progress).await?;
            }
            Err(unknown) => return Err(unknown.into()),
        }
        Ok(Outcome::commit(tx))
    }
}
