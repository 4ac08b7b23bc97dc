use billing::invoices::{self, Draft, Facts, Series};
use billing::{PaymentId, payments};
use documents::Invoice;
use messages::events::{EventBatch, NewEvent};
use outbox::NewJob;
use serde::{Deserialize, Serialize};

use super::IssueInvoice;
use super::invoice_kind::{InvoiceKind, draft_invoice};
use crate::{Context, Job, Outcome, Queue};

/// Issues the invoices of payments that were booked together: numbered in one commit, and announced in another.
/// One that does not go smoothly is left to an [`IssueInvoice`] of its own, and holds up no other.
#[derive(Deserialize, Serialize)]
pub struct IssueInvoices {
    pub payments: Vec<PaymentId>,
}

struct Numbered {
    draft: Draft<Invoice>,
    number: String,
    ready: NewEvent,
}

impl Job for IssueInvoices {
    type Context = Context;

    const KIND: &'static str = "issue_invoices";
    const QUEUE: Queue = Queue::Documents;

    /// Recovery looks for lost files from the lowest subject on.
    fn subject(&self) -> String {
        self.payments.iter().min().map(PaymentId::to_string).unwrap_or_default()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let numbered = self.number(context).await.unwrap_or_else(|error| {
            tracing::info!(%error, "these invoices go singly");
            Vec::new()
        });
        let drawn = tokio::task::spawn_blocking(move || numbered.into_iter().filter_map(draw).unzip());
        let (drawn, files): (Vec<Numbered>, _) = drawn.await.unwrap_or_default();
        let outcomes = context.storage.put_all_once(files).await;
        let stored: Vec<Numbered> =
            drawn.into_iter().zip(outcomes).filter_map(|(invoice, put)| put.ok().and(Some(invoice))).collect();

        let (mut tx, mut batch) = (context.db.begin().await?, EventBatch::default());
        let ids: Vec<&str> = stored.iter().map(|stored| stored.draft.id.as_str()).collect();
        for payment in self.payments.into_iter().filter(|payment| !ids.contains(&payment.to_string().as_str())) {
            batch.enqueue(NewJob::of(&IssueInvoice { payment, refund: None }, None));
        }
        let unannounced = invoices::mark_all_stored(&mut tx, &ids).await?;
        for stored in stored.into_iter().filter(|stored| unannounced.contains(&stored.draft.id)) {
            batch.emit(stored.ready);
        }
        batch.write(&mut tx).await?;
        Ok(Outcome::commit(tx))
    }
}

impl IssueInvoices {
    /// Whether one of these jobs has yet to see to `payment`.
    pub(crate) async fn is_under_way(context: &Context, payment: PaymentId) -> billing::Result<bool> {
        outbox::any_alive_with(&context.db, &Self { payments: vec![payment] }).await
    }

    /// Passes over those that have a number.
    async fn number(&self, context: &Context) -> billing::Result<Vec<Numbered>> {
        let mut tx = outbox::begin_shared(&context.db).await?;

        let payments = payments::find_all(&mut *tx, &self.payments).await?;
        let facts = Facts::read(&mut tx, &payments).await?;
        let draft = |payment| draft_invoice(payment, &facts, &context.issuer, context.invoice_zone);
        let drafts: Vec<_> = payments.iter().map(draft).collect();
        let mut numbers = invoices::issue_all(&mut tx, Series::Invoice, &drafts).await?;
        tx.commit().await?;

        let numbered = payments.iter().zip(drafts).filter_map(|(payment, draft)| {
            let (number, labels) = (numbers.remove(&draft.id)?, facts.labels(payment));
            Some(Numbered { ready: InvoiceKind::Invoice.ready(payment, number.clone(), labels), draft, number })
        });
        Ok(numbered.collect())
    }
}

/// With its file's path and bytes.
fn draw(invoice: Numbered) -> Option<(Numbered, (String, Vec<u8>))> {
    let file = (invoice.draft.path.clone(), invoice.draft.content.render(&invoice.number).ok()?);
    Some((invoice, file))
}
