//! Connected accounts. A bank alone enables nothing: identity checks and terms come first.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::banks::Bank;
use super::countries::currency_of;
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
    #[serde(default)]
    cards_requested: bool,
    #[serde(default)]
    country: Option<String>,
    #[serde(default)]
    rejected_for: Option<String>,
}

impl Account {
    pub fn takes_transfers(&self) -> bool {
        self.is_active() && self.transfers_requested
    }

    fn is_active(&self) -> bool {
        self.verified && self.rejected_for.is_none()
    }

    pub fn country(&self) -> &str {
        self.country.as_deref().unwrap_or("US")
    }

    pub fn currency(&self) -> &'static str {
        currency_of(self.country())
    }

    pub fn has_bank_in(&self, currency: &str) -> bool {
        self.banks.iter().any(|bank| bank.currency == currency)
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
        self.is_active() && self.has_bank()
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
        let status = if self.is_active() { "active" } else { "inactive" };
        let requested = [("card_payments", self.cards_requested), ("transfers", self.transfers_requested)];
        let capabilities: Value =
            requested.into_iter().filter_map(|(name, is_on)| is_on.then_some((name, status))).collect();
        let disabled_reason = match &self.rejected_for {
            Some(reason) => Some(format!("rejected.{reason}")),
            None => (!due.is_empty()).then(|| "requirements.past_due".into()),
        };
        json!({
            "id": self.id, "object": "account", "created": self.created, "type": self.kind, "email": self.email,
            "country": self.country(), "default_currency": self.currency(), "metadata": self.metadata, "charges_enabled": false,
            "payouts_enabled": self.payouts_enabled(), "details_submitted": self.verified,
            "capabilities": capabilities, "requirements": { "currently_due": due, "disabled_reason": disabled_reason },
            "external_accounts": self.render_banks(),
            "settings": {
                "branding": {}, "card_payments": {}, "dashboard": {}, "payments": {},
                "payouts": { "debit_negative_balances": false, "schedule": { "delay_days": 2, "interval": self.interval } },
            },
        })
    }
}

/// Takes the details that a platform may send instead of onboarding. Stripe's test birth date verifies.
fn is_prefilled(params: &mut Params) -> bool {
    let is_verified = params.text("individual[dob][year]").as_deref() == Some("1901");
    let has_accepted = params.text("tos_acceptance[date]").is_some();
    for group in ["individual", "business_profile", "tos_acceptance"] {
        params.nested(group);
    }
    params.text("business_type").is_some() && is_verified && has_accepted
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
        let cards_requested = params.flag("capabilities[card_payments][requested]")?;
        let (country, token, verified) = (params.text("country"), params.text("account_token"), is_prefilled(params));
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
        if kind == "custom" && !cards_requested && !self.behaviour.approves_transfers_alone {
            let message = "Your platform needs approval for accounts that request transfers without card_payments.";
            return Err(Error::new(400, "invalid_request_error", message));
        }
        if let Some(token) = token {
            let is_used =
                self.tables.account_tokens.get_mut(&token).map_err(|error| error.in_parameter("account_token"))?;
            if std::mem::replace(is_used, true) {
                return Err(Error::parameter("token_already_used", "account_token", "A token works only once."));
            }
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
            verified,
            cards_requested,
            country: Some(country.unwrap_or_else(|| self.home_country().into())),
            rejected_for: None,
            banks: Vec::new(),
        };
        self.tables.accounts.put(&id, account);
        bank.map(|token| self.attach_bank(&id, &token, true, Metadata::new())).transpose()?;
        Ok(self.tables.accounts.get(&id)?.render())
    }

    pub fn create_account_token(&mut self, params: &Params) -> Result {
        params.finish()?;
        let id = self.new_id("ct");
        self.tables.account_tokens.put(&id, false);
        Ok(
            json!({ "id": id, "object": "token", "type": "account", "created": self.now, "livemode": false, "used": false }),
        )
    }

    /// No event is sent: which one Stripe sends is not documented.
    pub fn delete_account(&mut self, id: &str) -> Value {
        self.tables.accounts.remove(id);
        json!({ "id": id, "object": "account", "deleted": true })
    }

    pub fn reject_account(&mut self, id: &str, params: &mut Params) -> Result {
        let reason = params.required("reason")?;
        params.finish()?;
        self.change_account(id, |account| account.rejected_for = Some(reason))
    }

    pub fn list_accounts(&self, params: &mut Params) -> Result {
        self.tables.accounts.list(params, |account| Some(account.created), Account::render)
    }

    pub fn update_account(&mut self, id: &str, params: &mut Params) -> Result {
        let (interval, bank, verifies) = (interval(params)?, params.text("external_account"), is_prefilled(params));
        params.finish()?;
        bank.map(|token| self.attach_bank(id, &token, true, Metadata::new())).transpose()?;
        self.change_account(id, |account| {
            account.interval = interval.unwrap_or(account.interval.clone());
            account.verified |= verifies;
        })
    }

    pub fn change_account(&mut self, id: &str, change: impl FnOnce(&mut Account)) -> Result {
        let account = self.tables.accounts.get_mut(id)?;
        change(account);
        let rendered = account.render();
        self.emit_for(Some(id), "account.updated", &rendered);
        Ok(rendered)
    }
}
