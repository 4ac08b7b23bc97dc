use billing::{clock, saved_cards};
use serde::{Deserialize, Serialize};

use crate::{Answer, Context, Job, Outcome, Queue};

/// Detaches a card that its owner has deleted.
#[derive(Deserialize, Serialize)]
pub struct DetachCard {
    pub card: String,
}

impl Job for DetachCard {
    type Context = Context;

    const KIND: &'static str = "detach_card";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.card.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        context.stripe.detach_card(&self.card, clock::now(&context.db).await?.timestamp()).await?;
        let mut tx = context.db.begin().await?;
        saved_cards::finish_removal(&mut *tx, &self.card).await?;
        Ok(Outcome::commit(tx).with_result(&Answer::Done))
    }
}
