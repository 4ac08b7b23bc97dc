//! Connected accounts. A bank alone enables nothing: identity checks and terms come first.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::banks::Bank;
use super::error::{Error, Result};
use super::params::{Metadata, Params};
use super::world::World;

#[derive(Clone, Deserialize, Serialize)]
pub struct Account {
    pub id: String,
    created: i64,
    kind: String,
    email: Option<String>,
    metadata: Metadata,
    transfers_requested: bool,
    interval: String,
    /// Identity checked and terms accepted.
    pub verified: bool,
    /// Newest first.
    pub banks: Vec<Bank>,
}

impl Account {
    pub fn takes_transfers(&self) -> bool {
        self.verified && self.transfers_requested
    }

    pub fn is_manual(&self) -> bool {
        self.interval == "manual"
    }

    pub fn bank_for(&self, currency: &str) -> Option<&Bank> {
        self.banks.iter().find(|bank| bank.is_default && bank.currency == currency && !bank.errored)
    }

    fn has_bank(&self) -> bool {
        self.banks.iter().any(|bank| bank.is_default && !bank.errored)
    }

    pub fn payouts_enabled(&self) -> bool {
        self.verified && self.has_bank()
    }

    pub fn render_banks(&self) -> Value {
        let banks: Vec<Value> = self.banks.iter().map(|bank| bank.render(&self.id)).collect();
        json!({ "object": "list", "data": banks, "has_more": false, "url": format!("/v1/accounts/{}/external_accounts", self.id) })
    }

    pub fn render(&self) -> Value {
        let due = [
            ("external_account", self.has_bank()),
            ("individual.verification.document", self.verified),
            ("tos_acceptance.date", self.verified),
        ];
        let due: Vec<&str> = due.into_iter().filter_map(|(requirement, met)| (!met).then_some(requirement)).collect();
        let transfers = if self.verified { "active" } else { "inactive" };
        json!({
            "id": self.id, "object": "account", "created": self.created, "type": self.kind, "email": self.email,
            "country": "US", "default_currency": "usd", "metadata": self.metadata, "charges_enabled": false,
            "payouts_enabled": self.payouts_enabled(), "details_submitted": self.verified,
            "capabilities": if self.transfers_requested { json!({ "transfers": transfers }) } else { json!({}) },
            "requirements": { "currently_due": due }, "external_accounts": self.render_banks(),
            "settings": {
                "branding": {}, "card_payments": {}, "dashboard": {}, "payments": {},
                "payouts": { "debit_negative_balances": false, "schedule": { "delay_days": 2, "interval": self.interval } },
            },
        })
    }
}

fn interval(params: &mut Params) -> Result<Option<String>> {
    params.choice("settings[payouts][schedule][interval]", &["daily", "manual", "monthly", "weekly"])
}

impl World {
    pub fn create_account(&mut self, params: &mut Params) -> Result {
        let kind = params.choice("type", &["custom", "express", "standard"])?;
        let controller =
            ["[fees][payer]", "[losses][payments]", "[requirement_collection]", "[stripe_dashboard][type]"];
        let controller = controller.map(|field| params.text(&format!("controller{field}")).unwrap_or_default());
        let kind = match (kind, controller == ["application", "application", "application", "none"]) {
            (Some(kind), _) if controller.iter().all(String::is_empty) => kind,
            (None, true) => "custom".into(),
            _ => {
                return Err(Error::parameter(
                    "parameter_invalid",
                    "controller",
                    "Send a type, or the controller of a Custom account.",
                ));
            }
        };
        let transfers_requested = params.flag("capabilities[transfers][requested]")? || kind != "custom";
        let _ = (
            params.flag("capabilities[card_payments][requested]")?,
            params.text("country"),
            params.text("business_type"),
        );
        let (email, metadata, interval) =
            (params.text("email"), params.metadata()?, interval(params)?.unwrap_or("daily".into()));
        let bank = params.text("external_account");
        params.finish()?;
        if !transfers_requested {
            return Err(Error::parameter(
                "parameter_missing",
                "capabilities",
                "Such accounts must request capabilities.",
            ));
        }
        let id = self.new_id("acct");
        let account = Account {
            id: id.clone(),
            created: self.now,
            kind,
            email,
            metadata,
            transfers_requested,
            interval,
            verified: false,
            banks: Vec::new(),
        };
        self.tables.accounts.put(&id, account);
        bank.map(|token| self.attach_bank(&id, &token, true, Metadata::new())).transpose()?;
        Ok(self.tables.accounts.get(&id)?.render())
    }

    pub fn list_accounts(&self, params: &mut Params) -> Result {
        self.tables.accounts.list(params, |account| Some(account.created), Account::render)
    }

    pub fn update_account(&mut self, id: &str, params: &mut Params) -> Result {
        let (interval, bank) = (interval(params)?, params.text("external_account"));
        params.finish()?;
        bank.map(|token| self.attach_bank(id, &token, true, Metadata::new())).transpose()?;
        self.change_account(id, |account| account.interval = interval.unwrap_or(account.interval.clone()))
    }

    pub fn change_account(&mut self, id: &str, change: impl FnOnce(&mut Account)) -> Result {
        let account = self.tables.accounts.get_mut(id)?;
        change(account);
        let rendered = account.render();
        self.emit_for(Some(id), "account.updated", &rendered);
        Ok(rendered)
    }
}
