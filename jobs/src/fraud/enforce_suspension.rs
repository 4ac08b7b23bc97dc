use billing::calls::EndReason;
use billing::fraud::stops;
use billing::{AccountId, suspensions};
use serde::{Deserialize, Serialize};

use super::{cancel_checkout, stop_calls};
use crate::{Context, Job, Outcome, Queue};

/// Ends a suspended account's calls as of its suspension, and cancels its checkouts.
///
/// The suspension itself does that too. This is for a crash, and for what a recovery has yet to bring back.
#[derive(Deserialize, Serialize)]
pub struct EnforceSuspension {
    pub account: AccountId,
}

impl Job for EnforceSuspension {
    type Context = Context;

    const KIND: &'static str = "enforce_suspension";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.account.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        enforce_suspension(context, &self.account).await?;
        Ok(Outcome::done())
    }
}

pub(crate) async fn enforce_suspension(context: &Context, account: &AccountId) -> billing::Result<()> {
    let Some(since) = suspensions::since(&context.db, [account]).await? else { return Ok(()) };
    stop_calls(context, stops::calls_of(&context.db, account).await?, since, EndReason::Suspended).await?;
    for payment in stops::checkouts_of(&context.db, account).await? {
        cancel_checkout(context, payment).await?;
    }
    Ok(())
}
