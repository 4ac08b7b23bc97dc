use billing::{PaymentId, ReversalId};
use serde::{Deserialize, Serialize};

use super::refund_payment::send_refund;
use crate::{Context, Job, Outcome, Queue};

/// Refunds the amount that an admin named.
///
/// It is a kind of its own so that a worker of an earlier release cannot take it, and refund everything.
#[derive(Deserialize, Serialize)]
pub struct RefundPart {
    pub payment: PaymentId,
    pub refund: ReversalId,
}

impl Job for RefundPart {
    type Context = Context;

    const KIND: &'static str = "refund_part";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        format!("{}:{}", self.payment, self.refund)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        send_refund(context, self.payment, self.refund).await
    }
}
