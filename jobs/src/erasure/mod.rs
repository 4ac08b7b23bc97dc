mod at_stripe;

use billing::{AccountId, clock, erasure};
use chrono::TimeDelta;
use futures::{StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};

use crate::documents::IssueReceipt;
use crate::{Answer, Context, Job, Outcome, Queue};

const FOLDERS_AT_ONCE: usize = 16;

/// Deletes the files and Stripe customers of someone who was erased, and takes them out of the traces at Stripe.
#[derive(Deserialize, Serialize)]
pub struct FinishErasure {
    pub account: AccountId,
}

impl Job for FinishErasure {
    type Context = Context;

    const KIND: &'static str = "finish_erasure";
    const QUEUE: Queue = Queue::Documents;

    fn subject(&self) -> String {
        self.account.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let Some(left) = erasure::leftovers(&context.db, &self.account).await? else {
            return Ok(Outcome::done().with_result(&Answer::Done));
        };
        let exports = left.exports.iter().filter_map(|path| Some(path.rsplit_once('/')?.0.to_owned()));
        let folders: Vec<String> = left.calls.iter().copied().map(IssueReceipt::folder).chain(exports).collect();
        let remove = |folder: String| async move { context.storage.remove_folder(&folder).await };
        futures::stream::iter(folders).map(Ok).try_for_each_concurrent(FOLDERS_AT_ONCE, remove).await?;
        if left.is_exporting || left.is_holding {
            return Ok(Outcome::done().again_at(clock::now(&context.db).await? + TimeDelta::seconds(2)));
        }
        // Their holds are listed by customer, so those go last.
        at_stripe::clean(context, &self.account).await?;
        for customer in &left.customers {
            context.stripe.delete_customer(customer).await?;
        }

        let mut tx = context.db.begin().await?;
        erasure::finish(&mut tx, &self.account, &left).await?;
        Ok(Outcome::commit(tx).with_result(&Answer::Done))
    }
}
