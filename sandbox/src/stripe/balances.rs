//! Balances, per account and currency.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::{Error, Result};
use super::params::Params;
use super::timers::Timer;
use super::world::World;

const STARTING_USD: i64 = 1_000_000;

#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct Balance {
    available: i64,
    pending: i64,
}

/// A change to the platform's balance.
#[derive(Deserialize, Serialize)]
pub struct Transaction {
    id: String,
    created: i64,
    available_on: i64,
    kind: String,
    source: String,
    currency: String,
    amount: i64,
    fee: i64,
    #[serde(default)]
    pub exchange_rate: Option<serde_json::Number>,
}

impl Transaction {
    pub fn gross(&self) -> (i64, String) {
        (self.amount, self.currency.clone())
    }
    pub fn render(&self, now: i64) -> Value {
        let fees =
            (self.fee != 0).then(|| json!({ "amount": self.fee, "currency": self.currency, "type": "stripe_fee" }));
        json!({
            "id": self.id, "object": "balance_transaction", "created": self.created, "available_on": self.available_on,
            "status": if now >= self.available_on { "available" } else { "pending" }, "balance_type": "payments",
            "type": self.kind, "reporting_category": self.kind, "currency": self.currency,
            "exchange_rate": self.exchange_rate, "source": Some(&self.source).filter(|source| !source.is_empty()),
            "amount": self.amount, "fee": self.fee, "net": self.amount - self.fee, "fee_details": Vec::from_iter(fees),
        })
    }
}

/// `account` is a connected account, or the platform if there is none.
fn key(account: Option<&str>, currency: &str) -> String {
    format!("{}/{currency}", account.unwrap_or_default())
}

impl World {
    /// By a top-up, so that the transactions add up to the balance. An older journal has the money without one.
    pub fn fund_platform(&mut self) {
        if self.tables.balances.is_empty() {
            self.add_funds(None, "usd", STARTING_USD, 0);
        }
        let balance = self.tables.balances.get(&key(None, "usd")).copied().unwrap_or_default();
        let in_usd = self.tables.balance_transactions.iter().filter(|(_, known)| known.currency == "usd");
        let unexplained =
            balance.available + balance.pending - in_usd.map(|(_, known)| known.amount - known.fee).sum::<i64>();
        if unexplained != 0 {
            self.add_funds(None, "usd", -unexplained, 0);
            self.transact("topup", "", "usd", unexplained, 0, 0);
        }
    }

    pub fn list_balance_transactions(&self, params: &mut Params) -> Result {
        let wanted = ["source", "type", "currency"].map(|name| params.text(name));
        let matches = |known: &Transaction| {
            let mut fields = wanted.iter().zip([&known.source, &known.kind, &known.currency]);
            fields.all(|(wanted, own)| wanted.as_ref().is_none_or(|wanted| wanted == own)).then_some(known.created)
        };
        self.tables.balance_transactions.list(params, matches, |known| known.render(self.now))
    }

    /// Adds to a balance, or takes from it. The money is pending for `delay` seconds.
    pub fn add_funds(&mut self, account: Option<&str>, currency: &str, amount: i64, delay: i64) {
        let key = key(account, currency);
        let mut balance = self.tables.balances.get(&key).copied().unwrap_or_default();
        if delay > 0 {
            balance.pending += amount;
            self.set_timer(delay, Timer::FreeFunds { balance: key.clone(), amount });
        } else {
            balance.available += amount;
        }
        self.tables.balances.put(&key, balance);
    }

    pub fn available(&self, account: Option<&str>, currency: &str) -> i64 {
        self.tables.balances.get(&key(account, currency)).map_or(0, |balance| balance.available)
    }

    /// Pending funds do not count.
    pub fn require_funds(&self, account: Option<&str>, currency: &str, amount: i64) -> Result<()> {
        if self.available(account, currency) < amount {
            return Err(Error::refused(
                "balance_insufficient",
                "There are not enough available funds in the Stripe account.",
            ));
        }
        Ok(())
    }

    pub fn free_funds(&mut self, key: &str, amount: i64) -> Result<()> {
        let balance = self.tables.balances.get_mut(key)?;
        (balance.pending, balance.available) = (balance.pending - amount, balance.available + amount);
        Ok(())
    }

    /// Changes the platform's balance by `amount` less `fee`, and returns the transaction's id.
    pub fn transact(&mut self, kind: &str, source: &str, currency: &str, amount: i64, fee: i64, delay: i64) -> String {
        self.add_funds(None, currency, amount - fee, delay);
        let id = self.new_id("txn");
        let (kind, source, currency) = (kind.to_owned(), source.to_owned(), currency.to_owned());
        let transaction = Transaction {
            id: id.clone(),
            created: self.now,
            available_on: self.now + delay,
            kind,
            source,
            currency,
            amount,
            fee,
            exchange_rate: None,
        };
        self.tables.balance_transactions.put(&id, transaction);
        id
    }

    pub fn render_balance(&self, account: Option<&str>) -> Value {
        let prefix = key(account, "");
        let side = |amount: fn(&Balance) -> i64| -> Vec<Value> {
            let own =
                self.tables.balances.iter().filter_map(|(key, balance)| Some((key.strip_prefix(&prefix)?, balance)));
            own.map(|(currency, balance)| json!({ "currency": currency, "amount": amount(balance) })).collect()
        };
        json!({ "object": "balance", "livemode": false, "available": side(|balance| balance.available), "pending": side(|balance| balance.pending) })
    }
}
