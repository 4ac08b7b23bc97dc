use billing::fraud::card_testing::{Sender, WATCHED_FOR};
use billing::{clock, findings};
use serde::{Deserialize, Serialize};

use super::CancelIntents;
use crate::{Context, Job, Outcome, Queue, guard};

/// Counts the cards that have failed on an intent against whoever asked for it.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum CountFailedCards {
    SetupIntent(String),
    PaymentIntent(String),
}

impl Job for CountFailedCards {
    type Context = Context;

    const KIND: &'static str = "count_failed_cards";
    const QUEUE: Queue = Queue::Payments;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it only stops, and new intents are made in doubt too");

    fn subject(&self) -> String {
        let (Self::SetupIntent(intent) | Self::PaymentIntent(intent)) = self;
        intent.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let limit = context.fraud_rules.failed_card_limit;
        let Some(sender) = Sender::of_intent(&context.db, &self.subject()).await?.filter(|_| limit > 0) else {
            // A SetupIntent never expires, so one that was put aside for a week could otherwise test cards unseen.
            if let Self::SetupIntent(intent) = &self {
                let now = clock::now(&context.db).await?;
                if limit > 0 && context.stripe.is_own_setup_from_before(intent, (now - WATCHED_FOR).timestamp()).await?
                {
                    context.stripe.cancel_setup_intent(intent, now.timestamp()).await?;
                }
            }
            return Ok(Outcome::done());
        };
        let failed = match &self {
            Self::SetupIntent(intent) => context.stripe.failed_setups(intent).await?,
            Self::PaymentIntent(intent) => context.stripe.failed_charges(intent).await?,
        };
        let failed = failed.into_iter().map(|card| (card.fingerprint, guard::unix(card.failed_at))).collect();

        let mut tx = context.db.begin().await?;
        if sender.count(&mut tx, failed, limit).await? {
            if sender.is_address() {
                let day = clock::now(&mut *tx).await?.date_naive();
                let description = format!(
                    "tried {limit} different cards that failed, so from {day} it gets no SetupIntent or checkout without a token \
                     for a day. Many people may share an address. If it is your own proxy's, set TRUSTED_PROXIES."
                );
                findings::record(&mut tx, sender.as_str(), &description).await?;
            }
            CancelIntents { sender }.enqueue(&mut tx).await?;
        }
        Ok(Outcome::commit(tx))
    }
}
