//! Payouts from a connected account to its bank: in transit after a day, and paid after two.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::DAY;
use super::error::{Error, Result};
use super::params::{Metadata, Params};
use super::timers::Timer;
use super::world::World;

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Status {
    Pending,
    InTransit,
    Paid,
    Failed,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Payout {
    id: String,
    created: i64,
    account: String,
    bank: String,
    amount: i64,
    currency: String,
    automatic: bool,
    metadata: Metadata,
    status: Status,
    failure_code: Option<String>,
}

impl Payout {
    fn render(&self) -> Value {
        json!({
            "id": self.id, "object": "payout", "created": self.created, "livemode": false, "amount": self.amount,
            "currency": self.currency, "arrival_date": self.created + 2 * DAY, "automatic": self.automatic,
            "destination": self.bank, "status": self.status, "failure_code": self.failure_code, "metadata": self.metadata,
            "method": "standard", "reconciliation_status": "not_applicable", "source_type": "card", "type": "bank_account",
        })
    }
}

impl World {
    pub fn create_payout(&mut self, account: Option<&str>, params: &mut Params) -> Result {
        let ((amount, currency), metadata) = (params.required_amount()?, params.metadata()?);
        params.finish()?;
        match account {
            Some(account) => self.start_payout(account, amount, currency, false, metadata),
            None => self.pay_platform(amount, currency, metadata),
        }
    }

    /// The platform's own payout arrives at once.
    fn pay_platform(&mut self, amount: i64, currency: String, metadata: Metadata) -> Result {
        self.require_funds(None, &currency, amount)?;
        let id = self.new_id("po");
        self.transact("payout", &id, &currency, -amount, 0, 0);
        let payout = Payout {
            id,
            created: self.now,
            account: String::new(),
            bank: "ba_platform".into(),
            amount,
            currency,
            automatic: false,
            metadata,
            status: Status::Paid,
            failure_code: None,
        };
        Ok(self.store_payout(payout, "payout.paid"))
    }

    pub fn pay_out_automatically(&mut self, account: &str, currency: &str) -> Result<()> {
        match self.available(Some(account), currency) {
            ..=0 => Ok(()),
            amount => self.start_payout(account, amount, currency.into(), true, Metadata::new()).map(drop),
        }
    }

    fn start_payout(
        &mut self,
        account: &str,
        amount: i64,
        currency: String,
        automatic: bool,
        metadata: Metadata,
    ) -> Result {
        let owner = self.tables.accounts.get(account)?;
        if !owner.has_bank_in(&currency) {
            let message = format!("Sorry, you don't have any external accounts in that currency ({currency}).");
            return Err(Error { executed: true, ..Error::new(400, "invalid_request_error", message) });
        }
        let Some(bank) = owner.bank_for(&currency).filter(|_| owner.payouts_enabled()).map(|bank| bank.id.clone())
        else {
            return Err(Error::refused(
                "payouts_not_allowed",
                format!("This account cannot be paid out in {currency}."),
            ));
        };
        self.require_funds(Some(account), &currency, amount)?;
        self.add_funds(Some(account), &currency, -amount, 0);
        let (id, account) = (self.new_id("po"), account.to_owned());
        self.set_timer(DAY, Timer::MovePayout { payout: id.clone() });
        let payout = Payout {
            id,
            created: self.now,
            account,
            bank,
            amount,
            currency,
            automatic,
            metadata,
            status: Status::Pending,
            failure_code: None,
        };
        Ok(self.store_payout(payout, "payout.created"))
    }

    /// A payout is seen only with the `Stripe-Account` header of the account that made it.
    pub fn retrieve_payout(&self, account: Option<&str>, id: &str) -> Result {
        let payout = self.tables.payouts.get(id).ok().filter(|payout| payout.account == account.unwrap_or_default());
        payout.map(Payout::render).ok_or_else(|| Error::missing("payout", id))
    }

    pub fn list_payouts(&self, account: Option<&str>, params: &mut Params) -> Result {
        self.tables.payouts.list(
            params,
            |payout| (payout.account == account.unwrap_or_default()).then_some(payout.created),
            Payout::render,
        )
    }

    pub fn move_payout(&mut self, id: &str) -> Result<()> {
        let payout = self.tables.payouts.get(id)?.clone();
        let bank = self.tables.accounts.get(&payout.account)?.banks.iter().find(|bank| bank.id == payout.bank);
        match (payout.status, bank.and_then(|bank| bank.failure())) {
            (Status::Pending, _) => {
                self.set_timer(DAY, Timer::MovePayout { payout: id.into() });
                self.store_payout(Payout { status: Status::InTransit, ..payout }, "payout.updated");
            }
            (Status::InTransit, None) => {
                drop(self.store_payout(Payout { status: Status::Paid, ..payout }, "payout.paid"))
            }
            (Status::InTransit, Some(code)) => drop(self.fail_payout(id, code)?),
            (Status::Paid | Status::Failed, _) => {}
        }
        Ok(())
    }

    /// The money returns to the connected account, and the bank is disabled.
    pub fn fail_payout(&mut self, id: &str, code: &str) -> Result {
        let payout = self.tables.payouts.get(id)?.clone();
        if payout.status != Status::Failed && payout.account.is_empty() {
            self.transact("payout_failure", id, &payout.currency, payout.amount, 0, 0);
        } else if payout.status != Status::Failed {
            self.add_funds(Some(&payout.account), &payout.currency, payout.amount, 0);
            self.change_account(&payout.account, |account| {
                account.banks.iter_mut().for_each(|bank| bank.errored |= bank.id == payout.bank)
            })?;
        }
        Ok(self.store_payout(
            Payout { status: Status::Failed, failure_code: Some(code.into()), ..payout },
            "payout.failed",
        ))
    }

    fn store_payout(&mut self, payout: Payout, event: &str) -> Value {
        let rendered = payout.render();
        self.emit_for(Some(payout.account.as_str()).filter(|account| !account.is_empty()), event, &rendered);
        self.tables.payouts.put(&payout.id.clone(), payout);
        rendered
    }
}
