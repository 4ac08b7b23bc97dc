use billing::{PaymentId, ReversalId};
use serde::{Deserialize, Serialize};

use super::InvoiceKind;
use crate::{Context, Job, Outcome, Queue};

/// Issues a payment's invoice, or a refund's credit note.
#[derive(Deserialize, Serialize)]
pub struct IssueInvoice {
    pub payment: PaymentId,
    pub refund: Option<ReversalId>,
}

impl IssueInvoice {
    fn kind(&self) -> InvoiceKind {
        self.refund.map_or(InvoiceKind::Invoice, InvoiceKind::CreditNote)
    }
}

impl Job for IssueInvoice {
    type Context = Context;

    const KIND: &'static str = "issue_invoice";
    const QUEUE: Queue = Queue::Documents;

    fn subject(&self) -> String {
        self.kind().id(self.payment)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        Ok(self.kind().write(context, self.payment).await?.map_or_else(Outcome::done, Outcome::commit))
    }
}
