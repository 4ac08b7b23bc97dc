//! Transfers to a connected account, and Payouts from there to its bank.

use stripe_connect::transfer::{CreateTransfer, ListTransfer};
use stripe_connect::transfer_reversal::CreateIdTransferReversal;
use stripe_core::payout::{CreatePayout, ListPayout, RetrievePayout};

use crate::intent::currency;
use crate::once::list_all;
use crate::{Attempt, Metadata, Result, Stripe, StripeError};

/// One of our payouts, as both of its steps need it.
pub struct PayoutRequest<'a> {
    pub payout: String,
    pub account: &'a str,
    pub amount_minor: i64,
    pub currency: &'a str,
}

#[derive(Clone, Debug)]
pub struct Transfer {
    pub id: String,
    pub amount_minor: i64,
    pub reversed_minor: i64,
    pub currency: String,
    pub destination: String,
    /// Unix time.
    pub created: i64,
    pub metadata: Metadata,
    /// The metadata of its latest reversal.
    pub reversal_metadata: Metadata,
    pub reversals: usize,
    /// Its latest reversals, oldest first: the Unix time of each, and how much was reversed in all by then.
    pub reversed_by: Vec<(i64, i64)>,
}

#[derive(Clone, Debug, Eq, PartialEq)]
pub enum BankPayoutStatus {
    Pending,
    InTransit,
    Paid,
    /// It failed or was cancelled, and the money is back on the connected account.
    Failed(String),
}

#[derive(Clone, Debug)]
pub struct BankPayout {
    pub id: String,
    pub status: BankPayoutStatus,
    pub amount_minor: i64,
    pub currency: String,
    /// Unix time.
    pub arrives_at: i64,
    pub metadata: Metadata,
}

impl From<stripe_shared::Transfer> for Transfer {
    fn from(transfer: stripe_shared::Transfer) -> Self {
        let mut reversed_by: Vec<(i64, i64)> = transfer
            .reversals
            .data
            .iter()
            .scan(transfer.amount_reversed, |total, newest| {
                Some((newest.created, std::mem::replace(total, *total - newest.amount)))
            })
            .collect();
        reversed_by.reverse();
        Self {
            reversed_by,
            id: transfer.id.to_string(),
            amount_minor: transfer.amount,
            reversed_minor: transfer.amount_reversed,
            currency: transfer.currency.to_string(),
            destination: transfer.destination.map(|account| account.id().to_string()).unwrap_or_default(),
            created: transfer.created,
            metadata: transfer.metadata,
            reversals: transfer.reversals.data.len(),
            reversal_metadata: transfer
                .reversals
                .data
                .into_iter()
                .next()
                .and_then(|latest| latest.metadata)
                .unwrap_or_default(),
        }
    }
}

impl From<stripe_shared::Payout> for BankPayout {
    fn from(payout: stripe_shared::Payout) -> Self {
        let status = match payout.status.as_str() {
            "in_transit" => BankPayoutStatus::InTransit,
            "paid" => BankPayoutStatus::Paid,
            "failed" | "canceled" => BankPayoutStatus::Failed(payout.failure_code.unwrap_or(payout.status)),
            _ => BankPayoutStatus::Pending,
        };
        Self {
            id: payout.id.to_string(),
            status,
            amount_minor: payout.amount,
            currency: payout.currency.to_string(),
            arrives_at: payout.arrival_date,
            metadata: payout.metadata.unwrap_or_default(),
        }
    }
}

impl PayoutRequest<'_> {
    fn metadata(&self, attempt: &Attempt) -> Metadata {
        attempt.mark([("payout_id".into(), self.payout.clone())].into())
    }
}

impl Stripe {
    pub async fn transfer(&self, payout: &PayoutRequest<'_>, attempt: &Attempt) -> Result<Transfer> {
        self.transfer_under(&attempt.key, payout, attempt).await
    }

    /// Sends it under `key`, which need not name the payout as the attempt's own does.
    pub async fn transfer_under(&self, key: &str, payout: &PayoutRequest<'_>, attempt: &Attempt) -> Result<Transfer> {
        let request = CreateTransfer::new(currency(payout.currency), payout.account)
            .amount(payout.amount_minor)
            .transfer_group(&payout.payout)
            .metadata(self.stamped(payout.metadata(attempt)));
        let find = || async {
            // Under any key, as for the bank payout.
            let is_it = |transfer: &Transfer| transfer.metadata.get("payout_id") == Some(&payout.payout);
            Ok(self.transfers_of(&payout.payout).await?.into_iter().rfind(is_it))
        };
        attempt.once(async { Ok(request.send(&self.write(key)).await?.into()) }, find).await
    }

    /// The Transfers that were made for one of our payouts.
    pub async fn transfers_of(&self, payout: &str) -> Result<Vec<Transfer>> {
        let group = ListTransfer::new().transfer_group(payout).send(&self.read()).await?;
        Ok(group.data.into_iter().map(Into::into).collect())
    }

    /// Takes back all that is left of a Transfer. One that is reversed already counts as done.
    pub async fn reverse_transfer(&self, id: &str, key: &str) -> Result<()> {
        let request = CreateIdTransferReversal::new(id).metadata(self.stamped(Metadata::new()));
        let Err(error) = request.send(&self.write(key)).await else { return Ok(()) };
        let transfer = self.retrieve_transfer(id).await.map_err(StripeError::undecided)?;
        if transfer.reversed_minor == transfer.amount_minor { Ok(()) } else { Err(error) }
    }

    pub async fn pay_bank(&self, payout: &PayoutRequest<'_>, attempt: &Attempt) -> Result<BankPayout> {
        let request = CreatePayout::new(payout.amount_minor, currency(payout.currency))
            .metadata(self.stamped(payout.metadata(attempt)));
        let find = || async {
            let list = ListPayout::new().created(attempt.created());
            let payouts: Vec<stripe_shared::Payout> = list_all!(list.clone(), self.read().on(payout.account)).await?;
            // Under any key: the count of keys may be from a backup.
            let is_it = |metadata: &Metadata| metadata.get("payout_id") == Some(&payout.payout);
            Ok(payouts.into_iter().find(|made| made.metadata.as_ref().is_some_and(is_it)))
        };
        Ok(attempt.once(request.send(&self.write(&attempt.key).on(payout.account)), find).await?.into())
    }

    pub async fn bank_payout(&self, account: &str, id: &str) -> Result<BankPayout> {
        Ok(RetrievePayout::new(id).send(&self.read().on(account)).await?.into())
    }
}
