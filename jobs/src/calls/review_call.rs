use billing::CallId;
use outbox::Run;
use serde::{Deserialize, Serialize};

use super::turns::Turn;
use super::{Progress, advance};
use crate::{Context, Job, Outcome, Queue, Retry, recovery};

/// Ends a call that was missed, fell silent, lost its card or reached its maximum length. Also applies what it has remembered.
#[derive(Deserialize, Serialize)]
pub struct ReviewCall {
    pub call: CallId,
}

impl Job for ReviewCall {
    type Context = Context;

    const KIND: &'static str = "review_call";
    const QUEUE: Queue = Queue::Billing;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it compares its call with Stripe first");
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
        let (mut tx, mut call) = match recovery::lock_call(context, self.call).await? {
            Ok(locked) => locked,
            Err(waiting) => return Ok(waiting),
        };
        advance(&mut tx, &mut call).await?;
        Ok(Outcome::commit(tx))
    }
}
