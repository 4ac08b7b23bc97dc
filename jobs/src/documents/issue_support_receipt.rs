use billing::CallId;
use billing::calls::{Call, Receipt};
use serde::{Deserialize, Serialize};

use super::invoice_text::without_tax_ids;
use super::issue_receipt::{IssueReceipt, issue};
use crate::{Answer, Context, Job, Outcome, Queue, Retry};

/// Makes a call's receipt for the role `support`, which is shown no tax id.
#[derive(Deserialize, Serialize)]
pub struct IssueSupportReceipt {
    pub call: CallId,
}

impl IssueSupportReceipt {
    /// Beside the receipt itself, so that an erasure deletes both.
    pub fn path(call: &Call, receipt: &Receipt) -> String {
        IssueReceipt::path(call, receipt).replace("/receipt-", "/support-receipt-")
    }
}

impl Job for IssueSupportReceipt {
    type Context = Context;

    const KIND: &'static str = "issue_support_receipt";
    const QUEUE: Queue = Queue::Documents;
    const RETRY: Retry = Retry::BRIEF;

    fn subject(&self) -> String {
        self.call.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        issue(context, self.call, Self::path, without_tax_ids).await?;
        Ok(Outcome::done().with_result(&Answer::Done))
    }
}
