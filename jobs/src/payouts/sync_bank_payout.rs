use billing::payouts::{self, connected};
use billing::{Money, Tx, clock};
use gateway::{BankPayout, BankPayoutStatus};
use messages::events::data::PayoutData;
use messages::events::{NewEvent, emit};
use messages::mail::{self, Letter};
use serde::{Deserialize, Serialize};

use super::{follow, named_in};
use crate::{Context, Job, Outcome, Queue, connect};

/// Asks Stripe how a payout from a connected account to its bank stands.
#[derive(Deserialize, Serialize)]
pub struct SyncBankPayout {
    pub stripe_account: String,
    pub stripe_payout: String,
}

impl Job for SyncBankPayout {
    type Context = Context;

    const KIND: &'static str = "sync_bank_payout";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.stripe_payout.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let synced = sync_bank_payout(context, &self.stripe_account, &self.stripe_payout).await?;
        Ok(synced.map_or_else(Outcome::done, Outcome::commit))
    }
}

/// Returns the transaction that records what Stripe says, for the caller to commit. `None` if the account is gone: its
/// payout is then stranded, and nothing more can be learned of it.
pub(crate) async fn sync_bank_payout(context: &Context, account: &str, id: &str) -> anyhow::Result<Option<Tx>> {
    let at_stripe = match context.stripe.bank_payout(account, id).await {
        Err(error) if error.is_account_gone() && connect::is_gone(context, account).await? => return Ok(None),
        answer => answer?,
    };
    // By metadata, because the event can come before our row has Stripe's id.
    let ours = named_in(context, &at_stripe.metadata).await?.filter(|payout| {
        payout.stripe_account_id == account
            && payout.stripe_transfer_id.is_some()
            && payout.stripe_payout_id.as_ref().is_none_or(|known| *known == at_stripe.id)
    });

    let mut tx = context.db.begin().await?;
    match ours {
        Some(payout) => {
            let (mut payout, now) = (payouts::lock(&mut tx, payout.id).await?, clock::now(&mut *tx).await?);
            follow(&mut tx, &mut payout, at_stripe, now).await?;
        }
        None => report_failure(&mut tx, account, at_stripe).await?,
    }
    Ok(Some(tx))
}
//BREAK
/// Stripe made this payout by itself, and will try again when the bank is mended.
async fn report_failure(tx: &mut Tx, account: &str, at_stripe: BankPayout) -> anyhow::Result<()> {
    let (BankPayoutStatus::Failed(code), Some(owner)) =
        (&at_stripe.status, connected::owner(&mut **tx, account).await?)
    else {
        return Ok(());
    };
    if payouts::note_bank_failure(tx, &at_stripe.id).await? {
        let amount = Money::new(at_stripe.amount_minor, at_stripe.currency.parse()?);
        emit(tx, NewEvent::PayoutFailed(PayoutData::of_automatic_failure(&at_stripe.id, &owner, amount, code))).await?;
        mail::to_account(tx, &owner, Letter::automatic_payout_failed(amount, code)).await?;
    }
    Ok(())
}
