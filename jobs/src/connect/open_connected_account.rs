use billing::payouts::{connected, standing};
use billing::{AccountId, clock};
use gateway::{AccountDetails, Attempt, Refusal, StripeError};
use serde::{Deserialize, Serialize};

use super::sync_connected_account::{is_gone, sync};
use crate::{Answer, Context, Job, Outcome, Queue};

/// The code of the refusal to replace an account that was rejected.
pub const ACCOUNT_REJECTED: &str = "account_rejected";

/// Makes an account's connected account, unless it has one that Stripe still shows.
#[derive(Deserialize, Serialize)]
pub struct OpenConnectedAccount {
    pub account: AccountId,
    #[serde(default)]
    pub details: AccountDetails,
}

impl Job for OpenConnectedAccount {
    type Context = Context;

    const KIND: &'static str = "open_connected_account";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.account.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        Answer::of(open(context, &self.account, &self.details).await.map(drop))
    }
}

/// Returns the connected account's id.
pub(super) async fn open(context: &Context, account: &AccountId, details: &AccountDetails) -> anyhow::Result<String> {
    if let Some(route) = connected::find(&context.db, account).await? {
        if !is_gone(context, &route.stripe_account_id).await? {
            return Ok(route.stripe_account_id);
        }
        if route.standing.is_rejected() {
            let message = "the connected account was rejected, so only an admin can link another".into();
            return Err(
                StripeError::Refused(Refusal { code: ACCOUNT_REJECTED.into(), message, ..Refusal::default() }).into()
            );
        }
        standing::retire(&context.db, &route.stripe_account_id).await?;
    }
    let opened = create(context, account, details).await?;
    sync(context, &opened).await?;
    Ok(opened)
}

async fn create(context: &Context, account: &AccountId, details: &AccountDetails) -> anyhow::Result<String> {
    if let Some(country) = &details.country {
        context.stripe.check_reach(country).await?;
    }
    let mut tx = context.db.begin().await?;
    let creation = connected::creation(&mut tx, account).await?;
    let now = clock::now(&mut *tx).await?;
    tx.commit().await?;
    if let Some(existing) = creation.stripe_account_id {
        return Ok(existing);
    }

    let key = format!("account:{}", creation.creation_key);
    let attempt = Attempt { key, since: creation.requested_at.timestamp(), now: now.timestamp() };
    match context
        .stripe
        .create_account_with(details, [("account_id".into(), account.to_string())].into(), &attempt)
        .await
    {
        Ok(created) => Ok(connected::record_creation(&context.db, account, &created).await?),
        // A second account would hold no money and have no owner, so a spent key is safe to replace.
        Err(error) if error.is_key_spent() || matches!(error, StripeError::Refused(_)) => {
            connected::record_refused_creation(&context.db, account, &creation).await?;
            Err(error.into())
        }
        Err(unknown) => Err(unknown.into()),
    }
}
