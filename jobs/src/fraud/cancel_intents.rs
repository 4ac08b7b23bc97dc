use billing::clock;
use billing::fraud::card_testing::{self, Sender};
use serde::{Deserialize, Serialize};

use super::cancel_checkout;
use crate::{Context, Job, Outcome, Queue};

/// Cancels the SetupIntents and checkouts of somebody who tests cards. A hold is never among them.
#[derive(Deserialize, Serialize)]
pub struct CancelIntents {
    pub sender: Sender,
}

impl Job for CancelIntents {
    type Context = Context;

    const KIND: &'static str = "cancel_intents";
    const QUEUE: Queue = Queue::Payments;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("Stripe cancels nothing that has succeeded");

    fn subject(&self) -> String {
        self.sender.as_str().into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let (intents, now) = (self.sender.intents(&context.db).await?, clock::now(&context.db).await?);
        for (intent, payment) in &intents {
            match payment {
                Some(payment) => cancel_checkout(context, *payment).await?,
                None => context.stripe.cancel_setup_intent(intent, now.timestamp()).await?,
            }
            card_testing::unwatch(&context.db, intent).await?;
        }
        Ok(if intents.is_empty() { Outcome::done() } else { Outcome::done().again_at(now) })
    }
}
