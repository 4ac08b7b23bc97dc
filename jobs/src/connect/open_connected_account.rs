use billing::payouts::connected;
use billing::{AccountId, clock};
use gateway::{Attempt, StripeError};
use serde::{Deserialize, Serialize};

use crate::{Answer, Context, Job, Outcome, Queue, recovery};

/// Makes an account's connected account, unless it has one.
#[derive(Deserialize, Serialize)]
pub struct OpenConnectedAccount {
    pub account: AccountId,
}

impl Job for OpenConnectedAccount {
    const KIND: &'static str = "open_connected_account";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.account.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        if let Some(waiting) = recovery::wait(context).await? {
            return Ok(waiting);
        }
        Answer::of(open(context, &self.account).await.map(drop))
    }
}

/// Returns the connected account's id.
pub(super) async fn open(context: &Context, account: &AccountId) -> anyhow::Result<String> {
    let mut tx = context.db.begin().await?;
    let creation = connected::creation(&mut tx, account).await?;
    let now = clock::now(&mut *tx).await?;
    tx.commit().await?;
    if let Some(existing) = creation.stripe_account_id {
        return Ok(existing);
    }

    let key = format!("account:{}", creation.creation_key);
    let attempt = Attempt { key, since: creation.requested_at.timestamp(), now: now.timestamp() };
    match context.stripe.create_account([("account_id".into(), account.to_string())].into(), &attempt).await {
        Ok(created) => Ok(connected::record_creation(&context.db, account, &created).await?),
        // A second account would hold no money and have no owner, so a spent key is safe to replace.
        Err(error) if error.is_key_spent() || matches!(error, StripeError::Refused(_)) => {
            connected::record_refused_creation(&context.db, account, &creation).await?;
            Err(error.into())
        }
        Err(unknown) => Err(unknown.into()),
    }
}
