//! Stripe's lists, a page at a time, for reconciliation.

use stripe_connect::account::ListAccount;
use stripe_connect::transfer::{ListTransfer, RetrieveTransfer};
use stripe_core::balance_transaction::ListBalanceTransaction;
use stripe_core::customer::ListCustomer;
use stripe_core::dispute::ListDispute;
use stripe_core::payment_intent::ListPaymentIntent;
use stripe_core::payout::ListPayout;
use stripe_core::refund::ListRefund;
use stripe_fraud::radar_early_fraud_warning::ListRadarEarlyFraudWarning;
use stripe_fraud::review::ListReview;
use stripe_types::RangeQueryTs;

use crate::once::{PAGE_SIZE, list_all};
use crate::reversals::{WITH_CHARGES, is_real};
use crate::{
    BalanceTransaction, BankPayout, ConnectedAccount, Customer, Intent, Result, Reversal, Signal, Stripe, Transfer,
};

/// Objects made since a Unix time, newest first, and older than the one named.
#[derive(Clone, Copy)]
pub struct Range<'a> {
    pub since: i64,
    pub after: Option<&'a str>,
}

pub struct Listing<T> {
    pub items: Vec<T>,
    /// What to pass as `after` for the next page, if there is one.
    pub next: Option<String>,
}

macro_rules! listings {
    ($($name:ident: $request:ident => $item:ty,)*) => {
        impl Stripe {$(
            pub async fn $name(&self, range: Range<'_>) -> Result<Listing<$item>> {
                let request = $request::new().created(RangeQueryTs::gte(range.since.max(0))).limit(PAGE_SIZE);
                let list = range.after.into_iter().fold(request, $request::starting_after).send(&self.read()).await?;
                let next = list.data.last().filter(|_| list.has_more).map(|last| last.id.to_string());
                Ok(Listing { items: list.data.into_iter().map(Into::into).collect(), next })
            }
        )*}
    };
}

listings! {
    list_balance_transactions: ListBalanceTransaction => BalanceTransaction,
    list_customers: ListCustomer => Customer,
    list_intents: ListPaymentIntent => Intent,
    list_disputes: ListDispute => Reversal,
    list_transfers: ListTransfer => Transfer,
    list_accounts: ListAccount => ConnectedAccount,
    list_warnings: ListRadarEarlyFraudWarning => Signal,
    list_open_radar_reviews: ListReview => Signal,
}

impl Stripe {
    pub async fn list_refunds(&self, range: Range<'_>) -> Result<Listing<Reversal>> {
        let request = ListRefund::new()
            .created(RangeQueryTs::gte(range.since.max(0)))
            .limit(PAGE_SIZE)
            .expand([WITH_CHARGES.into()]);
        let list = range.after.into_iter().fold(request, ListRefund::starting_after).send(&self.read()).await?;
        let next = list.data.last().filter(|_| list.has_more).map(|last| last.id.to_string());
        Ok(Listing { items: list.data.into_iter().filter(is_real).map(Into::into).collect(), next })
    }

    pub async fn bank_payouts(&self, account: &str, since: i64) -> Result<Vec<BankPayout>> {
        let list = ListPayout::new().created(RangeQueryTs::gte(since.max(0)));
        let payouts: Vec<stripe_shared::Payout> = list_all!(list.clone(), self.read().on(account)).await?;
        Ok(payouts.into_iter().map(Into::into).collect())
    }

    pub async fn transfers_since(&self, since: i64) -> Result<Vec<Transfer>> {
        let list = ListTransfer::new().created(RangeQueryTs::gte(since.max(0)));
        let transfers: Vec<stripe_shared::Transfer> = list_all!(list.clone(), self.read()).await?;
        Ok(transfers.into_iter().map(Into::into).collect())
    }

    pub async fn latest_transfers_to(&self, account: &str) -> Result<Vec<Transfer>> {
        let latest = ListTransfer::new().destination(account).limit(10).send(&self.read()).await?;
        Ok(latest.data.into_iter().map(Into::into).collect())
    }

    pub async fn retrieve_transfer(&self, id: &str) -> Result<Transfer> {
        Ok(RetrieveTransfer::new(id).send(&self.read()).await?.into())
    }
}
