use billing::payouts::connected::{self, Reading};
use billing::payouts::standing::{self, Standing};
use billing::payouts::stranded;
use billing::{Time, reports};
use gateway::ConnectedAccount;
use messages::mail::Letter;
use serde::{Deserialize, Serialize};

use super::{AddBank, route};
use crate::{Context, Job, Outcome, Queue};

/// Asks Stripe whether a connected account can be paid, and at which bank.
#[derive(Deserialize, Serialize)]
pub struct SyncConnectedAccount {
    pub stripe_account: String,
}

impl Job for SyncConnectedAccount {
    type Context = Context;

    const KIND: &'static str = "sync_connected_account";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.stripe_account.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        sync(context, &self.stripe_account).await?;
        Ok(Outcome::done())
    }
}

/// The owner is told of another bank, whether it came through Holdfast or through Stripe's own pages.
pub(crate) async fn sync(context: &Context, stripe_account: &str) -> anyhow::Result<()> {
    let Some(owner) = connected::owner(&context.db, stripe_account).await? else { return Ok(()) };
    let Some((account, read_at)) = read(context, stripe_account).await? else { return Ok(()) };
    // A newcomer's one request for a first bank has nothing to redirect, and needs no warning.
    let is_newcomer = reports::currencies_of(&context.db, &owner).await?.is_empty()
        && outbox::count_alive(&context.db, &format!("{}:{owner}:", AddBank::KIND)).await? <= 1;

    let mut tx = context.db.begin().await?;
    connected::creation(&mut tx, &owner).await?;
    let before = connected::find(&mut *tx, &owner).await?;
    connected::record_reading(&mut *tx, reading(&account, read_at)).await?;
    if let Some((before, after)) = before.zip(connected::find(&mut *tx, &owner).await?)
        && after.has_other_bank_than(&before)
        && !(is_newcomer && before.bank_last_four.is_none())
    {
        route::announce(&mut tx, &owner, &after, Letter::bank_changed(&after)).await?;
    }
    Ok(tx.commit().await?)
}

pub(crate) async fn is_gone(context: &Context, stripe_account: &str) -> anyhow::Result<bool> {
    Ok(read(context, stripe_account).await?.is_none())
}

/// The account as Stripe has it, and when that was asked. One that was deleted or disconnected is noted as gone,
/// and the payouts that are on it as stranded.
async fn read(context: &Context, stripe_account: &str) -> anyhow::Result<Option<(ConnectedAccount, Time)>> {
    let read_at = connected::reading_time(&context.db).await?;
    let account = context.stripe.try_account(stripe_account).await?;
    if account.is_none() {
        standing::record_gone(&context.db, stripe_account, read_at).await?;
    }
    let mut tx = context.db.begin().await?;
    stranded::mark_all(&mut tx, stripe_account, account.is_none()).await?;
    tx.commit().await?;
    Ok(account.map(|account| (account, read_at)))
}

pub(crate) fn reading(account: &ConnectedAccount, read_at: Time) -> Reading<'_> {
    Reading {
        stripe_account_id: &account.id,
        payouts_enabled: account.payouts_enabled,
        bank_name: account.bank_name.as_deref(),
        bank_last_four: account.bank_last_four.as_deref(),
        default_banks: account.default_banks.iter().map(|bank| bank.id.clone()).collect(),
        bank_fingerprints: account.default_banks.iter().filter_map(|bank| bank.fingerprint.clone()).collect(),
        standing: Standing {
            country: account.country.clone(),
            default_currency: account.default_currency.clone(),
            bank_currencies: account.default_banks.iter().map(|bank| bank.currency.clone()).collect(),
            requirements: account.requirements.clone(),
            disabled_reason: account.disabled_reason.clone(),
            is_gone: false,
        },
        read_at,
    }
}
