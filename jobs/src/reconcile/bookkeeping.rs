//! Repairs that only read Stripe and book what it shows.
//!
//! Reconciliation enqueues them. A recovery does them at once, since no balance is true until they are done.

use outbox::NewJob;

use crate::Context;
use crate::connect::{SyncConnectedAccount, sync_account};
use crate::fraud::{ReadSignal, read_signal};
use crate::payments::{BookStripeFee, SyncPayment, SyncReversals, sync_fee, sync_payment, sync_reversals};
use crate::payouts::{SyncBankPayout, SyncTransfer, sync_bank_payout, sync_transfer};

pub(super) enum Bookkeeping {
    Account(SyncConnectedAccount),
    BankPayout(SyncBankPayout),
    Fee(BookStripeFee),
    Payment(SyncPayment),
    Reversals(SyncReversals),
    Signal(ReadSignal),
    Transfer(SyncTransfer),
}

impl Bookkeeping {
    pub fn job(&self) -> NewJob {
        match self {
            Self::Account(job) => NewJob::of(job, None),
            Self::BankPayout(job) => NewJob::of(job, None),
            Self::Fee(job) => NewJob::of(job, None),
            Self::Payment(job) => NewJob::of(job, None),
            Self::Reversals(job) => NewJob::of(job, None),
            Self::Signal(job) => NewJob::of(job, None),
            Self::Transfer(job) => NewJob::of(job, None),
        }
    }

    pub async fn book(&self, context: &Context) -> anyhow::Result<()> {
        let uncommitted = match self {
            Self::Account(job) => return sync_account(context, &job.stripe_account).await,
            Self::BankPayout(job) => sync_bank_payout(context, &job.stripe_account, &job.stripe_payout).await?,
            Self::Fee(job) => sync_fee(context, job.payment).await?,
            Self::Payment(job) => sync_payment(context, job.payment, &job.intent).await?,
            Self::Reversals(job) => Some(sync_reversals(context, job.payment).await?),
            Self::Signal(job) => return read_signal(context, &job.signal).await,
            Self::Transfer(job) => return sync_transfer::sync(context, job.payout).await.map(drop),
        };
        if let Some(tx) = uncommitted {
            tx.commit().await?;
        }
        Ok(())
    }
}
