//! Invoice numbers, from the files that carry them. Stripe knows nothing of these.

use std::collections::HashMap;

use billing::invoices::{self, Series};
use billing::reversals::{self, ReversalStatus};
use billing::{PaymentId, ReversalId, Time, Ulid, clock, payments};
use chrono::TimeDelta;
use documents::Label;
use serde_json::Value;

use super::Lost;
use crate::documents::{CorrectCreditNote, InvoiceKind, IssueInvoice, IssueInvoices};
use crate::{Context, Job};

/// Ids are made in real time, and billing time may differ from that. One can also be as old as its call.
const MARGIN: TimeDelta = TimeDelta::days(2);
/// The part of a ULID that is its time.
const TIME_DIGITS: usize = 10;

pub struct File {
    id: ReversalId,
    path: String,
    number: (Series, i64),
    label: Label,
}

/// The files that have no record, invoices before the notes that correct them.
pub async fn lost_files(context: &Context, since: Option<Time>) -> anyhow::Result<Vec<(String, Lost)>> {
    let mut paths: HashMap<String, String> = context.storage.invoices_from(&first_id(context, since).await?).await?;
    let mut files = Vec::new();
    for ids in paths.keys().cloned().collect::<Vec<_>>().chunks(5000) {
        for id in invoices::unknown(&context.db, ids).await? {
            let Some(path) = paths.remove(&id) else { continue };
            let label = Label::read(&context.storage.get(&path).await?.bytes().await?);
            files.extend(label.and_then(|label| {
                Some(File { id: id.parse().ok()?, path, number: Series::parse(&label.number)?, label })
            }));
        }
    }
    files.sort_by_key(|file| (!file.label.subject.is_empty(), file.number.0 == Series::Invoice, file.number.1));
    Ok(files.into_iter().map(|file| (file.label.number.clone(), Lost::File(file))).collect())
}

/// A lost file is of something that began after `since`, or that waits for its paper again.
async fn first_id(context: &Context, since: Option<Time>) -> billing::Result<String> {
    let Some(since) = since else { return Ok(String::new()) };
    let age = (clock::now(&context.db).await? - since).max(TimeDelta::zero());
    let millis = u64::try_from((chrono::Utc::now() - age - MARGIN).timestamp_millis()).unwrap_or(0);
    let mut first = Ulid::from_parts(millis, 0).to_string();
    for kind in [IssueInvoice::KIND, IssueInvoices::KIND, CorrectCreditNote::KIND] {
        first = outbox::first_subject(&context.db, kind).await?.into_iter().fold(first, Ord::min);
    }
    Ok(first.chars().take(TIME_DIGITS).collect())
}

pub async fn book(context: &Context, file: &File) -> anyhow::Result<Option<String>> {
    let (mut id, mut content, mut correction) = (file.id.to_string(), Value::Null, None);
    // Without its payment, the record only keeps the number from being used again.
    if let Some((payment, paper)) = paper_of(context, file).await?
        && invoices::find(&context.db, &paper.id(payment)).await?.is_none()
    {
        id = paper.id(payment);
        content = serde_json::to_value(paper.reword(context, &payments::find(&context.db, payment).await?).await?)?;
        if let InvoiceKind::CreditNote(refund) = paper
            && reversals::find(&context.db, payment, refund).await?.status == ReversalStatus::Failed
        {
            correction = Some(CorrectCreditNote { payment, refund });
        }
    }
    let mut tx = context.db.begin().await?;
    if !invoices::adopt(&mut tx, &id, file.number, &file.path, content).await? {
        return Ok(None);
    }
    if let Some(correction) = correction {
        correction.enqueue(&mut tx).await?;
    }
    tx.commit().await?;
    Ok(Some(format!("the number of {}", file.path)))
}

async fn paper_of(context: &Context, file: &File) -> billing::Result<Option<(PaymentId, InvoiceKind)>> {
    let db = &context.db;
    if let Some(payment) = payments::try_find(db, Ulid::from(file.id).into()).await? {
        return Ok(Some((payment.id, InvoiceKind::Invoice)));
    }
    // A refund from the Dashboard was booked again under another id, so the file names Stripe's.
    let by_stripe = reversals::with_stripe_id(db, &file.label.subject).await?;
    let (refund, paper): (_, fn(ReversalId) -> InvoiceKind) = match file.number.0 {
        Series::CreditNote => (by_stripe.unwrap_or(file.id), InvoiceKind::CreditNote),
        Series::Invoice => (by_stripe.unwrap_or(file.id.counterpart()), InvoiceKind::Correction),
    };
    Ok(reversals::payment_of(db, refund).await?.map(|payment| (payment, paper(refund))))
}
