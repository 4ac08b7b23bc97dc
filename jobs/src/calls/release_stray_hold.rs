use billing::calls::{self, Claim};
use billing::clock;
use chrono::TimeDelta;
use gateway::IntentStatus;
use serde::{Deserialize, Serialize};

use crate::{Context, Job, Outcome, Park, Queue};

/// Cancels a PaymentIntent that was made for a call, and that none of its windows will use: a
/// declined attempt, or a hold that Stripe completed after answering with an error.
#[derive(Deserialize, Serialize)]
pub struct ReleaseStrayHold {
    pub intent: String,
}

impl Job for ReleaseStrayHold {
    type Context = Context;

    const KIND: &'static str = "release_stray_hold";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.intent.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let intent = context.stripe.intent(&self.intent).await?;
        if intent.is_final() {
            return Ok(Outcome::done());
        }
        let now = clock::now(&context.db).await?;
        match calls::claim_on(&context.db, &intent.id, &intent.metadata).await? {
            Claim::Foreign | Claim::InUse => Ok(Outcome::done()),
            Claim::Undecided => Ok(Outcome::done().again_at(now + TimeDelta::minutes(1))),
            Claim::Stray => {
                let intent = context.stripe.cancel_unwanted(&intent.id, now.timestamp()).await?;
                if intent.status == IntentStatus::Succeeded {
                    return Err(Park(format!("{} was captured outside Holdfast and is not booked", intent.id)).into());
                }
                Ok(Outcome::done())
            }
        }
    }
}
