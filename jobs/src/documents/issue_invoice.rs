use billing::invoices::{self, Issued, Series};
use billing::payments::{self, Payment};
use billing::{PaymentId, ReversalId, Time, clock, reversals};
use documents::Invoice;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::invoice_text;
use crate::events::{EventType, emit};
use crate::{Context, Job, Outcome, Queue};

/// Issues a payment's invoice, or a refund's credit note.
///
/// The number and the wording commit first. The PDF is made from that record, so a crash in
/// between neither skips a number nor changes a word.
#[derive(Deserialize, Serialize)]
pub struct IssueInvoice {
    pub payment: PaymentId,
    pub refund: Option<ReversalId>,
}

impl Job for IssueInvoice {
    const KIND: &'static str = "issue_invoice";
    const QUEUE: Queue = Queue::Documents;

    fn subject(&self) -> String {
        self.refund.map_or(self.payment.to_string(), |refund| refund.to_string())
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let payment = payments::find(&context.db, self.payment).await?;
        let mut issued = invoice_of(context, &payment).await?;
        if let Some(refund) = self.refund {
            let (refund, now) =
                (reversals::find(&context.db, payment.id, refund).await?, clock::now(&context.db).await?);
            let note = invoice_text::credit_note(
                serde_json::from_value(issued.content)?,
                &issued.number,
                &payment,
                &refund,
                now,
            );
            issued = issue(context, &self.subject(), Series::CreditNote, refund.created_at, &note).await?;
        }
        if issued.stored {
            return Ok(Outcome::done());
        }
        let (invoice, number) = (serde_json::from_value::<Invoice>(issued.content)?, issued.number.clone());
        let pdf = tokio::task::spawn_blocking(move || invoice.render(&number)).await??;
        context.storage.put_once(&issued.path, pdf).await?;

        let mut tx = context.db.begin().await?;
        if invoices::mark_stored(&mut tx, &self.subject()).await? {
            let kind = if self.refund.is_some() { "credit_note" } else { "invoice" };
            let data = json!({ "id": self.subject(), "kind": kind, "number": issued.number, "payment_id": payment.id, "call_id": payment.call_id });
            emit(&mut tx, EventType::InvoiceReady, data).await?;
        }
        Ok(Outcome::commit(tx))
    }
}

async fn invoice_of(context: &Context, payment: &Payment) -> anyhow::Result<Issued> {
    let id = payment.id.to_string();
    if let Some(issued) = invoices::find(&context.db, &id).await? {
        return Ok(issued);
    }
    let invoice = invoice_text::invoice(context, payment).await?;
    issue(context, &id, Series::Invoice, payment.paid_at.unwrap_or(payment.created_at), &invoice).await
}

async fn issue(context: &Context, id: &str, series: Series, dated: Time, content: &Invoice) -> anyhow::Result<Issued> {
    let path = format!("invoices/{}/{id}.pdf", dated.format("%Y/%m"));
    let mut tx = context.db.begin().await?;
    let issued = invoices::issue(&mut tx, id, series, &path, serde_json::to_value(content)?).await?;
    tx.commit().await?;
    Ok(issued)
}
