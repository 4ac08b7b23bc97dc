use std::ops::ControlFlow::{Break, Continue};

use billing::CallId;
use outbox::Claim;
use serde::{Deserialize, Serialize};

use super::Effects;
use super::update::{Finish, update_verified};
use crate::{Context, Job, Outcome, Queue, Retry};

/// Ends a call that was missed, fell silent, lost its card or reached its maximum length. It also applies remembered requests.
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
        self.run_claimed(context, &Claim::default()).await
    }

    async fn run_claimed(self, context: &Context, claim: &Claim) -> anyhow::Result<Outcome> {
        Ok(
            match update_verified(context, self.call, Finish::Patiently(claim), |call| (Effects::of(call), ())).await? {
                Continue(()) => Outcome::shared(claim.run()),
                Break(waiting) => waiting,
            },
        )
    }
}
