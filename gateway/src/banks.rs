//! A connected account's banks.

use stripe_connect::external_account::{
    CreateAccountExternalAccount, ListAccountExternalAccount, UpdateExternalAccount,
};
use stripe_core::token::RetrieveToken;
use stripe_shared::{BankAccount, ExternalAccount};

use crate::once::{list_all, made_by};
use crate::{Attempt, Metadata, Result, Stripe};

#[derive(Clone, Debug)]
pub struct Bank {
    pub id: String,
    pub currency: String,
    /// Whether it is the one that is paid in its currency.
    pub is_default: bool,
    /// The same wherever this account number is used.
    pub fingerprint: Option<String>,
    /// The idempotency key under which Holdfast added it.
    pub key: Option<String>,
}

pub(crate) fn bank(external: &ExternalAccount) -> Option<&BankAccount> {
    match external {
        ExternalAccount::BankAccount(bank) => Some(bank),
        _ => None,
    }
}

impl From<&BankAccount> for Bank {
    fn from(bank: &BankAccount) -> Self {
        Self {
            id: bank.id.to_string(),
            currency: bank.currency.to_string(),
            is_default: bank.default_for_currency == Some(true),
            fingerprint: bank.fingerprint.clone(),
            key: made_by(bank.metadata.as_ref()).map(str::to_owned),
        }
    }
}

impl Stripe {
    pub async fn banks(&self, account: &str) -> Result<Vec<Bank>> {
        let all: Vec<ExternalAccount> = list_all!(ListAccountExternalAccount::new(account), self.read()).await?;
        Ok(all.iter().filter_map(bank).map(Bank::from).collect())
    }

    /// The currency of the bank that a token stands for.
    pub async fn token_currency(&self, token: &str) -> Result<Option<String>> {
        Ok(RetrieveToken::new(token).send(&self.read()).await?.bank_account.map(|bank| bank.currency.to_string()))
    }

    /// Adds a bank, and makes it the one that is paid.
    pub async fn add_bank(&self, account: &str, token: &str, attempt: &Attempt) -> Result<()> {
        let request = CreateAccountExternalAccount::new(account, token)
            .default_for_currency(true)
            .metadata(attempt.mark(self.stamped(Metadata::new())));
        let is_it = |bank: &Bank| bank.key.as_ref() == Some(&attempt.key);
        let find = || async { Ok(self.banks(account).await?.iter().any(is_it).then_some(())) };
        attempt.once(async { request.send(&self.write(&attempt.key)).await.map(drop) }, find).await
    }

    /// Makes a bank the one that is paid in its currency. Doing so twice is harmless, so any key will do.
    pub async fn prefer_bank(&self, account: &str, bank: &str) -> Result<()> {
        let request = UpdateExternalAccount::new(account, bank).default_for_currency(true);
        request.send(&self.write(&format!("prefer:{:032x}", rand::random::<u128>()))).await.map(drop)
    }
}
