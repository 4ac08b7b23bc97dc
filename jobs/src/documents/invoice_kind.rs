//! A payment's invoice, a refund's credit note, and the invoice that corrects that note if the refund fails.
//!
//! The number and the wording commit first. The PDF is made from that record, so a crash in
//! between neither skips a number nor changes a word, and a file that is lost is made again.

use anyhow::Context as _;
use billing::calls::Labels;
use billing::invoices::{self, Draft, Facts, Issued, Series};
use billing::payments::{self, Payment};
use billing::{PaymentId, ReversalId, Time, Tx, clock, reversals};
use chrono_tz::Tz;
use documents::{Invoice, Label, Party};
use messages::events::data::{self, InvoiceData};
use messages::events::{NewEvent, emit};

use super::invoice_text;
use crate::Context;

#[derive(Clone, Copy, Debug)]
pub(crate) enum InvoiceKind {
    Invoice,
    CreditNote(ReversalId),
    Correction(ReversalId),
}

pub(super) fn draft_invoice(payment: &Payment, facts: &Facts, issuer: &Party, zone: Tz) -> Draft<Invoice> {
    let content = invoice_text::invoice(payment, facts, issuer, zone);
    filed(payment.id.to_string(), payment.paid_at.unwrap_or(payment.created_at), zone, content)
}

fn filed(id: String, dated: Time, zone: Tz, content: Invoice) -> Draft<Invoice> {
    Draft { path: format!("invoices/{}/{id}.pdf", dated.with_timezone(&zone).format("%Y/%m")), id, content }
}

impl InvoiceKind {
    pub fn id(self, payment: PaymentId) -> String {
        match self {
            Self::Invoice => payment.to_string(),
            Self::CreditNote(refund) => refund.to_string(),
            Self::Correction(refund) => refund.counterpart().to_string(),
        }
    }

    /// The paper that this one corrects.
    fn earlier(self) -> Option<Self> {
        match self {
            Self::Invoice => None,
            Self::CreditNote(_) => Some(Self::Invoice),
            Self::Correction(refund) => Some(Self::CreditNote(refund)),
        }
    }

    fn series(self) -> Series {
        if matches!(self, Self::CreditNote(_)) { Series::CreditNote } else { Series::Invoice }
    }

    /// The event for when its file is stored.
    pub(super) fn ready(self, payment: &Payment, number: String, labels: Labels) -> NewEvent {
        NewEvent::InvoiceReady(InvoiceData {
            id: self.id(payment.id),
            kind: if self.series() == Series::CreditNote {
                data::InvoiceKind::CreditNote
            } else {
                data::InvoiceKind::Invoice
            },
            number,
            payment_id: payment.id,
            call_id: payment.call_id,
            labels: labels.into(),
            corrects: self.earlier().map(|earlier| earlier.id(payment.id)),
        })
    }

    /// Returns the transaction that records its file, for the caller to commit. `None` if that was stored before.
    pub async fn write(self, context: &Context, payment: PaymentId) -> anyhow::Result<Option<Tx>> {
        let (id, payment) = (self.id(payment), payments::find(&context.db, payment).await?);
        let issued = self.issue(context, &payment).await?;
        if issued.stored && context.storage.has(&issued.path).await? {
            return Ok(None);
        }
        let subject = match self {
            Self::Invoice => None,
            Self::CreditNote(refund) | Self::Correction(refund) => {
                reversals::find(&context.db, payment.id, refund).await?.stripe_id
            }
        };
        let label = Label { number: issued.number.clone(), subject: subject.unwrap_or_default() };
        let invoice = serde_json::from_value::<Invoice>(issued.content)?;
        let pdf = tokio::task::spawn_blocking(move || invoice.render_labelled(&label)).await??;
        context.storage.put_once(&issued.path, pdf).await?;

        let mut tx = context.db.begin().await?;
        if invoices::mark_stored(&mut tx, &id).await? {
            let labels = Labels::of(&mut *tx, payment.call_id).await?;
            emit(&mut tx, self.ready(&payment, issued.number, labels)).await?;
        }
        Ok(Some(tx))
    }

    async fn issue(self, context: &Context, payment: &Payment) -> anyhow::Result<Issued> {
        let id = self.id(payment.id);
        if let Some(issued) = invoices::find(&context.db, &id).await? {
            invoices::complete(&context.db, &id).await?;
            return Ok(issued);
        }
        let earlier = match self.earlier() {
            Some(earlier) => {
                let Issued { content, number, .. } = Box::pin(earlier.issue(context, payment)).await?;
                Some((serde_json::from_value(content)?, number))
            }
            None => None,
        };
        let Draft { path, content, .. } = self.draft(context, payment, earlier, false).await?;
        let mut tx = context.db.begin().await?;
        let issued = invoices::issue(&mut tx, &id, self.series(), &path, serde_json::to_value(content)?).await?;
        tx.commit().await?;
        Ok(issued)
    }

    /// The wording of a paper whose file exists and whose record was lost. It takes no number.
    pub async fn reword(self, context: &Context, payment: &Payment) -> anyhow::Result<Invoice> {
        let earlier = match self.earlier() {
            Some(earlier) => Some(match invoices::find(&context.db, &earlier.id(payment.id)).await? {
                Some(issued) => (serde_json::from_value(issued.content)?, issued.number),
                None => (Box::pin(earlier.reword(context, payment)).await?, String::new()),
            }),
            None => None,
        };
        Ok(self.draft(context, payment, earlier, true).await?.content)
    }

    /// `earlier` is the wording and the number of the paper that it corrects. One that `was_issued` keeps its likely date.
    async fn draft(
        self,
        context: &Context,
        payment: &Payment,
        earlier: Option<(Invoice, String)>,
        was_issued: bool,
    ) -> anyhow::Result<Draft<Invoice>> {
        let zone = context.invoice_zone;
        let (Self::CreditNote(refund) | Self::Correction(refund)) = self else {
            let mut facts = Facts::read(&mut *context.db.acquire().await?, std::slice::from_ref(payment)).await?;
            facts.now = payment.paid_at.filter(|_| was_issued).unwrap_or(facts.now);
            return Ok(draft_invoice(payment, &facts, &context.issuer, zone));
        };
        let (earlier, number) = earlier.context("there is nothing to correct")?;
        let now = clock::now(&context.db).await?.with_timezone(&zone);
        let refund = reversals::find(&context.db, payment.id, refund).await?;
        let (dated, content) = match self {
            Self::CreditNote(_) => {
                let now = if was_issued { refund.created_at.with_timezone(&zone) } else { now };
                (refund.created_at, invoice_text::credit_note(earlier, &number, payment, &refund, now))
            }
            _ => (now.to_utc(), invoice_text::correction(earlier, &number, payment, &refund, now)),
        };
        Ok(filed(self.id(payment.id), dated, zone, content))
    }
}
