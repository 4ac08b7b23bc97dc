use billing::payouts::connected;
use billing::{AccountId, Time, clock};
use gateway::{AccountDetails, Attempt, Bank, Refusal};
use serde::{Deserialize, Serialize};

use super::open_connected_account::open;
use super::sync_connected_account::sync;
use crate::{Answer, Context, Job, Outcome, Queue};

/// Makes a bank the one that an account is paid at, unless a newer request has chosen another.
///
/// Each bank carries the key of its request, and those sort by age. So Stripe's own list says which
/// is the newest, in whatever order the requests arrived there.
#[derive(Deserialize, Serialize)]
pub struct AddBank {
    pub account: AccountId,
    /// It works once, and only with the platform's secret key.
    pub bank_token: String,
    /// Names the request, for the idempotency key.
    pub request: String,
    pub requested_at: Time,
    /// The connected account at that time. A bank that was meant for it goes to no other.
    #[serde(default)]
    pub stripe_account: Option<String>,
    /// For the connected account, if one has to be made.
    #[serde(default)]
    pub details: AccountDetails,
}

impl Job for AddBank {
    type Context = Context;

    const KIND: &'static str = "add_bank";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        format!("{}:{}", self.account, self.bank_token)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let mut tx = context.db.begin().await?;
        let route = connected::creation(&mut tx, &self.account).await?;
        tx.commit().await?;
        if self.stripe_account.is_some() && ![route.stripe_account_id, route.replaces].contains(&self.stripe_account) {
            let message = "the connected account has changed since this bank was asked for; add it again".into();
            let refusal = Refusal { code: "connected_account_changed".into(), message, ..Refusal::default() };
            return Ok(Outcome::done().with_result(&Answer::from(refusal)));
        }
        Answer::of(self.add(context).await)
    }
}

impl AddBank {
    async fn add(&self, context: &Context) -> anyhow::Result<()> {
        let connected = open(context, &self.account, &self.details).await?;
        let now = clock::now(&context.db).await?.timestamp();
        let attempt = Attempt { key: format!("bank:{}", self.request), since: self.requested_at.timestamp(), now };
        if self.is_wanted(context, &connected, &attempt.key).await? {
            context.stripe.add_bank(&connected, &self.bank_token, &attempt).await?;
        }
        // An older request that was already on its way may have arrived last.
        while let Some(newest) = overtaken(&context.stripe.banks(&connected).await?) {
            context.stripe.prefer_bank(&connected, &newest.id).await?;
        }
        sync(context, &connected).await
    }

    /// Not if it is there already, or a newer request has put a bank in its currency.
    async fn is_wanted(&self, context: &Context, connected: &str, key: &str) -> gateway::Result<bool> {
        let mut rivals = context.stripe.banks(connected).await?;
        rivals.retain(|bank| bank.key.as_deref() >= Some(key));
        if rivals.is_empty() || rivals.iter().any(|bank| bank.key.as_deref() == Some(key)) {
            return Ok(rivals.is_empty());
        }
        let currency = context.stripe.token_currency(&self.bank_token).await?;
        Ok(rivals.iter().all(|bank| Some(&bank.currency) != currency.as_ref()))
    }
}

/// The newest of our banks in some currency, if an older one of ours is paid in its place.
fn overtaken(banks: &[Bank]) -> Option<&Bank> {
    banks.iter().filter(|paid| paid.is_default && paid.key.is_some()).find_map(|paid| {
        banks.iter().filter(|bank| bank.currency == paid.currency && bank.key > paid.key).max_by_key(|bank| &bank.key)
    })
}
