use billing::{PayoutId, payouts};
use gateway::StripeError;
use serde::{Deserialize, Serialize};

use crate::{Context, Job, Outcome, Park, Queue};

/// Takes a failed payout's money back from the connected account, and only then restores the balance.
#[derive(Deserialize, Serialize)]
pub struct ReverseTransfer {
    pub payout: PayoutId,
}

impl Job for ReverseTransfer {
    const KIND: &'static str = "reverse_transfer";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payout.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let sent = payouts::find(&context.db, self.payout).await?;
        let Some(transfer) = sent.stripe_transfer_id.as_deref().filter(|_| sent.restored_at.is_none()) else {
            return Ok(Outcome::done());
        };
        let answer =
            context.stripe.reverse_transfer(transfer, &format!("reversal:{}:{}", sent.id, sent.key_generation)).await;

        let mut tx = context.db.begin().await?;
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        let failure = match answer {
            Ok(()) => {
                payout.record_reversal(&mut tx).await?;
                return Ok(Outcome::commit(tx));
            }
            Err(unknown @ StripeError::Unknown { key_spent: false, .. }) => return Err(unknown.into()),
            Err(refusal @ StripeError::Refused(_)) => Park(format!("cannot reverse {transfer}: {refusal}")).into(),
            Err(stored_failure) => stored_failure.into(),
        };
        // A transfer is reversed in full only once, so a new key is safe.
        payout.record_spent_key(&mut tx, sent.key_generation).await?;
        tx.commit().await?;
        Err(failure)
    }
}
