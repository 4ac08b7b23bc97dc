use billing::Time;
use billing::payouts::connected::{self, Reading};
use gateway::ConnectedAccount;
use serde::{Deserialize, Serialize};

use crate::{Context, Job, Outcome, Queue};

/// Asks Stripe whether a connected account can be paid, and at which bank.
#[derive(Deserialize, Serialize)]
pub struct SyncConnectedAccount {
    pub stripe_account: String,
}

impl Job for SyncConnectedAccount {
    const KIND: &'static str = "sync_connected_account";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.stripe_account.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        if connected::owner(&context.db, &self.stripe_account).await?.is_some() {
            sync(context, &self.stripe_account).await?;
        }
        Ok(Outcome::done())
    }
}

pub(super) async fn sync(context: &Context, stripe_account: &str) -> anyhow::Result<()> {
    let read_at = connected::reading_time(&context.db).await?;
    let account = context.stripe.account(stripe_account).await?;
    Ok(connected::record_reading(&context.db, reading(&account, read_at)).await?)
}

pub(super) fn reading(account: &ConnectedAccount, read_at: Time) -> Reading<'_> {
    Reading {
        stripe_account_id: &account.id,
        payouts_enabled: account.payouts_enabled,
        bank_name: account.bank_name.as_deref(),
        bank_last_four: account.bank_last_four.as_deref(),
        read_at,
    }
}
