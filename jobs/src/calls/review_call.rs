use billing::{CallId, calls};
use outbox::Run;
use serde::{Deserialize, Serialize};

use super::turns::Turn;
use super::{Progress, advance};
use crate::{Context, Job, Outcome, Queue, Retry};

/// Ends a call that was missed, fell silent, lost its card or reached its maximum length.
#[derive(Deserialize, Serialize)]
pub struct ReviewCall {
    pub call: CallId,
}

impl Job for ReviewCall {
    type Context = Context;

    const KIND: &'static str = "review_call";
    const QUEUE: Queue = Queue::Billing;
    const RETRY: Retry = Retry::CALL;

    fn subject(&self) -> String {
        self.call.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let run = Run::of::<Self>();
        let turn = Turn::new(self.call, run, |call| Some((Progress::of(call), None)));
        if context.batches.turns.take_patiently(turn).await.is_some() {
            return Ok(Outcome::shared(run));
        }
        let mut tx = context.db.begin().await?;
        let mut call = calls::lock(&mut tx, self.call).await?;
        advance(&mut tx, &mut call).await?;
        Ok(Outcome::commit(tx))
    }
}
