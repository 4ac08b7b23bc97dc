use billing::reversals::unnotified;
use billing::{CallId, calls, cards};
use messages::mail::{self, Letter};
use serde::{Deserialize, Serialize};

use crate::{Context, Job, Outcome, Queue};

/// Writes one e-mail for the refunds of a call's windows that were made together.
#[derive(Deserialize, Serialize)]
pub struct TellOfRefunds {
    pub call: CallId,
}

impl Job for TellOfRefunds {
    type Context = Context;

    const KIND: &'static str = "tell_of_refunds";
    const QUEUE: Queue = Queue::Messages;

    fn subject(&self) -> String {
        self.call.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let call = calls::find(&context.db, self.call).await?;
        let mut tx = context.db.begin().await?;
        let refunded = call.terms.rate.with(unnotified::take(&mut tx, self.call).await?);
        if refunded.minor > 0 {
            let address = cards::address_of(&mut *tx, &call.card).await?;
            mail::receipt_to(&mut tx, address, Letter::refund(refunded, &format!("Call: {}", call.id))).await?;
        }
        Ok(Outcome::commit(tx))
    }
}
