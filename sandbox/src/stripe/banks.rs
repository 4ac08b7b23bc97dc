//! Bank accounts, their single-use tokens, and Stripe's test numbers.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::{Error, Result};
use super::params::{Metadata, Params};
use super::world::{World, fingerprint};

#[derive(Clone, Deserialize, Serialize)]
pub struct Bank {
    pub id: String,
    number: String,
    pub currency: String,
    pub is_default: bool,
    /// A failed payout disables a bank until another is added.
    pub errored: bool,
    metadata: Metadata,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Token {
    number: String,
    currency: String,
    used: bool,
}

impl Bank {
    /// Why a payout to this test number fails.
    pub fn failure(&self) -> Option<&'static str> {
        match self.number.as_str() {
            "000111111116" => Some("no_account"),
            "000111111113" => Some("account_closed"),
            "000222222227" => Some("insufficient_funds"),
            _ => None,
        }
    }

    pub fn render(&self, account: &str) -> Value {
        json!({
            "id": self.id, "object": "bank_account", "account": account, "bank_name": "STRIPE TEST BANK", "country": "US",
            "currency": self.currency, "last4": self.number.get(self.number.len().saturating_sub(4)..), "routing_number": "110000000",
            "default_for_currency": self.is_default, "status": if self.errored { "errored" } else { "new" }, "metadata": self.metadata,
            "fingerprint": fingerprint(&self.number),
        })
    }
}

/// The named test tokens can be used again and again.
fn test_token(name: &str) -> Option<Token> {
    let number = match name.strip_prefix("btok_us_verified")? {
        "" => "000123456789",
        "_noAccount" => "000111111116",
        "_accountClosed" => "000111111113",
        "_insufficientFunds" => "000222222227",
        _ => return None,
    };
    Some(Token { number: number.into(), currency: "usd".into(), used: false })
}

impl World {
    pub fn create_bank_token(&mut self, params: &mut Params) -> Result {
        let number = params.required("bank_account[account_number]")?;
        let currency = params.text("bank_account[currency]").unwrap_or("usd".into()).to_lowercase();
        params.required("bank_account[country]")?;
        params.nested("bank_account");
        params.finish()?;
        let id = self.new_id("btok");
        self.tables.bank_tokens.put(&id, Token { number, currency, used: false });
        self.render_token(&id)
    }

    pub fn render_token(&self, id: &str) -> Result {
        let Token { number, currency, used } =
            test_token(id).map_or_else(|| self.tables.bank_tokens.get(id).cloned(), Ok)?;
        let bank = Bank {
            id: id.replace("btok", "ba"),
            number,
            currency,
            is_default: false,
            errored: false,
            metadata: Metadata::new(),
        };
        let mut bank = bank.render("");
        bank["account"].take();
        Ok(json!({
            "id": id, "object": "token", "type": "bank_account", "created": self.now, "livemode": false, "used": used,
            "bank_account": bank,
        }))
    }

    pub fn add_external_account(&mut self, account: &str, params: &mut Params) -> Result {
        let (token, as_default, metadata) =
            (params.required("external_account")?, params.flag("default_for_currency")?, params.metadata()?);
        params.finish()?;
        self.attach_bank(account, &token, as_default, metadata)
    }

    pub fn update_external_account(&mut self, account: &str, id: &str, params: &mut Params) -> Result {
        let as_default = params.flag("default_for_currency")?;
        params.finish()?;
        let banks = &self.tables.accounts.get(account)?.banks;
        let mut bank =
            banks.iter().find(|bank| bank.id == id).ok_or_else(|| Error::missing("external account", id))?.clone();
        if as_default {
            bank.is_default = true;
            self.change_account(account, |account| {
                let rivals = account.banks.iter_mut().filter(|other| other.currency == bank.currency);
                rivals.for_each(|other| other.is_default = other.id == id);
            })?;
        }
        Ok(bank.render(account))
    }

    /// A named test token also verifies the account, so that a script needs no browser.
    pub fn attach_bank(&mut self, account: &str, token: &str, as_default: bool, metadata: Metadata) -> Result {
        self.tables.accounts.get(account)?;
        let verifies = test_token(token).is_some();
        let Token { number, currency, used } = match test_token(token) {
            Some(test) => test,
            None => {
                let stored =
                    self.tables.bank_tokens.get_mut(token).map_err(|error| error.in_parameter("external_account"))?;
                std::mem::replace(stored, Token { used: true, ..stored.clone() })
            }
        };
        if used {
            return Err(Error::refused(
                "token_already_used",
                format!("You cannot use a Stripe token more than once: {token}."),
            ));
        }
        let mut bank =
            Bank { id: self.new_id("ba"), number, currency, is_default: as_default, errored: false, metadata };
        self.change_account(account, |account| {
            let mut rivals: Vec<&mut Bank> =
                account.banks.iter_mut().filter(|other| other.currency == bank.currency).collect();
            bank.is_default |= rivals.is_empty();
            rivals.iter_mut().for_each(|other| other.is_default &= !bank.is_default);
            account.banks.insert(0, bank.clone());
            account.verified |= verifies;
        })?;
        Ok(bank.render(account))
    }
}
