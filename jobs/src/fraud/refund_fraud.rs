use billing::deployment::{self, Standing};
use billing::fraud::fraudulent::{self, Due};
use billing::{PaymentId, Result, Tx, findings};
use serde::{Deserialize, Serialize};

use crate::payments::{RefundPart, sync_reversals};
use crate::{Context, Job, Outcome, Queue, guard};

/// Asks for all that is left of a fraudulent payment to be refunded.
#[derive(Deserialize, Serialize)]
pub struct RefundFraud {
    pub payment: PaymentId,
}

impl Job for RefundFraud {
    type Context = Context;

    const KIND: &'static str = "refund_fraud";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payment.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let mut tx = context.db.begin().await?;
        let standing = deployment::lock_standing(&mut tx).await?;
        if !matches!(fraudulent::due(&mut tx, self.payment).await?, Due::Refund(_)) {
            return Ok(Outcome::commit(tx));
        } else if standing != Standing::Sound {
            return Ok(guard::wait_for(tx, standing).await?);
        }
        tx.commit().await?;
        // Part of it may have gone back without our having heard, and Stripe would refuse the whole.
        let mut tx = sync_reversals(context, self.payment).await?;
        Self::request(&mut tx, self.payment).await?;
        Ok(Outcome::commit(tx))
    }
}

impl RefundFraud {
    pub(super) async fn request(tx: &mut Tx, payment: PaymentId) -> Result<()> {
        if let Due::Refund(left) = fraudulent::due(tx, payment).await? {
            RefundPart { payment, refund: left.request_as_fraud(tx).await? }.enqueue(tx).await?;
        }
        Ok(())
    }

    /// Follows every change to a payment's refunds and disputes, and to its mark.
    pub(crate) async fn review(tx: &mut Tx, payment: PaymentId) -> Result<()> {
        let subject = format!("fraudulent payment {payment}");
        match fraudulent::due(tx, payment).await? {
            Due::Nothing => findings::clear(tx, &[subject]).await,
            Due::Refund(_) => Self { payment }.enqueue(tx).await.map(drop),
            Due::NeedsAdmin(left) => {
                let other_way = match fraudulent::is_refused(&mut **tx, payment).await? {
                    true => "",
                    false => ", or unblock its card to let its earners have it",
                };
                let description = format!("still has {left}, which nobody can spend. Refund it again{other_way}.");
                findings::record(tx, &subject, &description).await
            }
        }
    }
}
