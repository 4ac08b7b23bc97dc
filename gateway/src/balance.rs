//! What Stripe holds, for the platform or for a connected account, and each change to that.

use std::collections::BTreeMap;

use serde::Deserialize;
use stripe_connect::transfer::RetrieveTransfer;
use stripe_core::balance::RetrieveForMyAccountBalance;
use stripe_core::balance_transaction::ListBalanceTransaction;
use stripe_core::charge::RetrieveCharge;

use crate::once::list_all;
use crate::transport::Sender;
use crate::{Metadata, Result, Stripe};

#[derive(Clone, Debug)]
pub struct BalanceTransaction {
    pub id: String,
    /// Stripe has about fifty, and adds more.
    pub kind: String,
    pub amount_minor: i64,
    pub fee_minor: i64,
    pub currency: String,
    pub is_converted: bool,
    /// Unix time.
    pub created: i64,
    /// The id of what caused it.
    pub source: Option<String>,
    /// False for a transaction of another of Stripe's products.
    pub moves_payments_balance: bool,
}

/// What caused a balance transaction, as far as that says whose it is.
#[derive(Debug, Deserialize)]
pub struct Source {
    pub id: String,
    pub payment_intent: Option<String>,
    /// For a Transfer's reversal, the id of that Transfer.
    pub transfer: Option<String>,
    pub metadata: Option<Metadata>,
    status: Option<String>,
    /// For a refund.
    charge: Option<String>,
}

impl Source {
    /// For a charge: whether it is a bank debit that is still on its way, or has failed.
    pub fn is_unpaid(&self) -> bool {
        matches!(self.status.as_deref(), Some("pending" | "failed"))
    }
}

impl BalanceTransaction {
    pub fn net_minor(&self) -> i64 {
        self.amount_minor - self.fee_minor
    }
}

impl From<stripe_shared::BalanceTransaction> for BalanceTransaction {
    fn from(transaction: stripe_shared::BalanceTransaction) -> Self {
        Self {
            id: transaction.id.to_string(),
            kind: transaction.type_.as_str().into(),
            amount_minor: transaction.amount,
            fee_minor: transaction.fee,
            created: transaction.created,
            currency: transaction.currency.to_string(),
            is_converted: transaction.exchange_rate.is_some(),
            source: transaction.source.map(|source| source.id().to_string()),
            moves_payments_balance: transaction.balance_type.as_str() == "payments",
        }
    }
}

/// By currency, whether they are available yet or not.
async fn funds(sender: Sender<'_>) -> Result<BTreeMap<String, i64>> {
    let (balance, mut funds) = (RetrieveForMyAccountBalance::new().send(&sender).await?, BTreeMap::new());
    for part in balance.available.iter().chain(&balance.pending) {
        *funds.entry(part.currency.to_string()).or_default() += part.amount;
    }
    Ok(funds)
}

impl Stripe {
    /// A connected account's funds in one currency, whether they are available yet or not.
    pub async fn funds_of(&self, account: &str, currency: &str) -> Result<i64> {
        Ok(funds(self.read().on(account)).await?.remove(currency).unwrap_or(0))
    }

    pub async fn platform_funds(&self) -> Result<BTreeMap<String, i64>> {
        funds(self.read()).await
    }

    /// What a Transfer added to the connected account's balance.
    pub async fn arrival(&self, transfer: &str) -> Result<Option<BalanceTransaction>> {
        let request = RetrieveTransfer::new(transfer).expand(["destination_payment.balance_transaction".into()]);
        let payment = request.send(&self.read()).await?.destination_payment.and_then(|payment| payment.into_object());
        Ok(payment.and_then(|payment| payment.balance_transaction?.into_object()).map(Into::into))
    }

    /// The balance transactions of one refund or dispute.
    pub async fn transactions_of(&self, source: &str) -> Result<Vec<BalanceTransaction>> {
        let all: Vec<stripe_shared::BalanceTransaction> =
            list_all!(ListBalanceTransaction::new().source(source), self.read()).await?;
        Ok(all.into_iter().map(Into::into).collect())
    }

    /// The transaction by which a failed debit had entered the balance. `failure` is its Refund, or else its charge.
    pub async fn entry_of(&self, failure: &Source) -> Result<Option<BalanceTransaction>> {
        let request = RetrieveCharge::new(failure.charge.as_deref().unwrap_or(&failure.id))
            .expand(["balance_transaction".into()]);
        let transaction = request.send(&self.read()).await?.balance_transaction;
        Ok(transaction.and_then(|transaction| transaction.into_object()).map(Into::into))
    }

    /// Read loosely, because it may be any of Stripe's objects.
    pub async fn source_of(&self, transaction: &str) -> Result<Option<Source>> {
        #[derive(Deserialize)]
        struct Expanded {
            source: serde_json::Value,
        }
        let path = format!("/balance_transactions/{transaction}");
        let Expanded { source } = self.read().get(&path, "expand[]=source").await?;
        Ok(serde_json::from_value(source).ok())
    }
}
