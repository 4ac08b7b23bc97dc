//! What Stripe holds, for the platform or for a connected account.

use stripe_core::BalanceAmount;
use stripe_core::balance::RetrieveForMyAccountBalance;

use crate::{Result, Stripe};

impl Stripe {
    /// A connected account's funds in one currency, whether they are available yet or not.
    pub async fn funds_of(&self, account: &str, currency: &str) -> Result<i64> {
        let balance = RetrieveForMyAccountBalance::new().send(&self.read().on(account)).await?;
        let is_it = |part: &&BalanceAmount| part.currency.to_string() == currency;
        Ok(balance.available.iter().chain(&balance.pending).filter(is_it).map(|part| part.amount).sum())
    }
}
