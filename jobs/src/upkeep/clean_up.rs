use billing::{clock, retention};
use serde::{Deserialize, Serialize};

use crate::documents::remove_old_exports;
use crate::{Context, Job, Outcome, Queue, Retry};

/// Rows deleted from a table in one statement, which keeps locks short.
const BATCH_SIZE_MAX: i64 = 10_000;

/// Deletes old working records and exports. The ledger, payments, invoices and events are never deleted.
#[derive(Deserialize, Serialize)]
pub struct CleanUp {}

impl Job for CleanUp {
    type Context = Context;

    const KIND: &'static str = "clean_up";
    const QUEUE: Queue = Queue::Payments;
    const RETRY: Retry = Retry::MESSAGE;

    fn subject(&self) -> String {
        "all".into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let more = outbox::delete_finished(&context.db, BATCH_SIZE_MAX).await?
            | retention::delete_expired(&context.db, BATCH_SIZE_MAX).await?;
        let now = clock::now(&context.db).await?;
        if more {
            return Ok(Outcome::done().again_at(now));
        }
        remove_old_exports(context, now).await?;
        Ok(Outcome::done())
    }
}
