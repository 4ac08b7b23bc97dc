use billing::calls::{self, Call, Receipt};
use billing::{CallId, accounts};
use documents::{Invoice, Party};
use serde::{Deserialize, Serialize};

use super::invoice_text::{buyer, seller};
use crate::{Answer, Context, Job, Outcome, Queue, Retry};

/// Makes the PDF of a whole call, when somebody first asks for it.
#[derive(Deserialize, Serialize)]
pub struct IssueReceipt {
    pub call: CallId,
}

impl IssueReceipt {
    pub(crate) fn folder(call: CallId) -> String {
        format!("receipts/{call}")
    }

    /// A refund or a corrected end makes another file.
    pub fn path(call: &Call, receipt: &Receipt) -> String {
        let owed = if call.owed_minor > 0 { format!("-{}", call.owed_minor) } else { String::new() };
        let version = format!("{}-{}{owed}", receipt.total.minor, call.elapsed_seconds());
        format!("{}/{version}/receipt-{}.pdf", Self::folder(call.id), call.id)
    }
}

impl Job for IssueReceipt {
    type Context = Context;

    const KIND: &'static str = "issue_receipt";
    const QUEUE: Queue = Queue::Documents;
    const RETRY: Retry = Retry::BRIEF;

    fn subject(&self) -> String {
        self.call.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        store_receipt(context, self.call).await?;
        Ok(Outcome::done().with_result(&Answer::Done))
    }
}

pub(crate) async fn store_receipt(context: &Context, call: CallId) -> anyhow::Result<()> {
    issue(context, call, IssueReceipt::path, |paper| paper).await
}

/// Stores the call's receipt, as `edit` leaves it.
pub(super) async fn issue(
    context: &Context,
    id: CallId,
    path_of: fn(&Call, &Receipt) -> String,
    edit: fn(Invoice) -> Invoice,
) -> anyhow::Result<()> {
    let call = calls::find(&context.db, id).await?;
    let (receipt, terms) = (call.receipt()?, &call.terms);
    let path = path_of(&call, &receipt);
    let refund = (receipt.refunded.minor > 0).then(|| ("Refunded".into(), (-receipt.refunded.major()).to_string()));
    let guest = match &terms.guest {
        Some(guest) => Some((guest, accounts::profile(&context.db, guest).await?)),
        None => None,
    };
    let paper = Invoice {
        title: "Receipt".into(),
        facts: receipt.facts.into_iter().map(|(label, value)| (label.into(), value)).collect(),
        issuer: Party::clone(&context.issuer),
        buyer: buyer(guest, terms.guest_name.clone()),
        seller: Some(seller(&terms.host, accounts::profile(&context.db, &terms.host).await?)),
        description: "Call".into(),
        quantity: format!("{} min", receipt.minutes),
        unit_price: terms.rate.major().to_string(),
        amount: receipt.charged.major().to_string(),
        subtotals: refund.into_iter().collect(),
        total: Some(receipt.total.major().to_string()),
        currency: terms.rate.currency.upper(),
        note: receipt.note,
    };
    let pdf = tokio::task::spawn_blocking(move || edit(paper).render(&id.to_string())).await??;
    context.storage.put_once(&path, pdf).await?;
    Ok(())
}
