use billing::{PaymentId, ReversalId};
use serde::{Deserialize, Serialize};

use super::InvoiceKind;
use crate::{Context, Job, Outcome, Queue};

/// Answers the credit note of a refund that failed with an invoice over the same amount.
#[derive(Deserialize, Serialize)]
pub struct CorrectCreditNote {
    pub payment: PaymentId,
    pub refund: ReversalId,
}

impl Job for CorrectCreditNote {
    type Context = Context;

    const KIND: &'static str = "correct_credit_note";
    const QUEUE: Queue = Queue::Documents;

    fn subject(&self) -> String {
        InvoiceKind::Correction(self.refund).id(self.payment)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        Ok(InvoiceKind::Correction(self.refund)
            .write(context, self.payment)
            .await?
            .map_or_else(Outcome::done, Outcome::commit))
    }
}
