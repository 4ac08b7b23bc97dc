use billing::{AccountId, Time, clock};
use gateway::Attempt;
use serde::{Deserialize, Serialize};

use super::open_connected_account::open;
use super::sync_connected_account::sync;
use crate::{Answer, Context, Job, Outcome, Queue};

/// Makes a bank the one that an account is paid at.
#[derive(Deserialize, Serialize)]
pub struct AddBank {
    pub account: AccountId,
    /// It works once, and only with the platform's secret key.
    pub bank_token: String,
    /// Names the request, for the idempotency key.
    pub request: String,
    pub requested_at: Time,
}

impl Job for AddBank {
    const KIND: &'static str = "add_bank";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        format!("{}:{}", self.account, self.bank_token)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        Answer::of(self.add(context).await)
    }
}

impl AddBank {
    async fn add(&self, context: &Context) -> anyhow::Result<()> {
        let connected = open(context, &self.account).await?;
        let now = clock::now(&context.db).await?.timestamp();
        let attempt = Attempt { key: format!("bank:{}", self.request), since: self.requested_at.timestamp(), now };
        context.stripe.add_bank(&connected, &self.bank_token, &attempt).await?;
        sync(context, &connected).await
    }
}
