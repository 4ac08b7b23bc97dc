use billing::cards;

use serde::{Deserialize, Serialize};

use crate::{Context, Job, Outcome, Queue};

/// Notes which card a SetupIntent has saved.
#[derive(Deserialize, Serialize)]
pub struct RecordSavedCard {
    pub setup_intent: String,
}

impl Job for RecordSavedCard {
    type Context = Context;

    const KIND: &'static str = "record_saved_card";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.setup_intent.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        if let Some(card) = context.stripe.card_saved_by(&self.setup_intent).await?
            && cards::knows_customer(&context.db, &card.customer).await?
        {
            super::cards::record_saved(context, card).await?;
        }
        Ok(Outcome::done())
    }
}
