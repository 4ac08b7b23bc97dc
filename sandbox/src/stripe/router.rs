//! Which request does what.

use poem::http::Method;
use serde_json::Value;

use super::error::{Error, Result};
use super::params::Params;
use super::world::World;

pub struct Call {
    pub method: Method,
    pub path: String,
    pub params: Params,
    /// The `Stripe-Account` header.
    pub account: Option<String>,
    /// Whether it came with the publishable key, as from a browser.
    pub publishable: bool,
}

impl World {
    pub fn route(&mut self, call: Call) -> Result {
        let Call { method, path, mut params, account, publishable } = call;
        let segments: Vec<&str> = path.trim_matches('/').split('/').skip(1).collect();
        let (expand, client_secret) = (params.list("expand"), params.text("client_secret"));
        let (params, tables) = (&mut params, &self.tables);
        if let Some(account) = account.as_deref() {
            tables.accounts.get(account).map_err(no_access)?;
        }
        if let ["accounts", id, ..] = segments[..] {
            tables.accounts.get(id).map_err(no_access)?;
        }
        if publishable && segments != ["tokens"] {
            let secret = match segments[..] {
                ["setup_intents", id] | ["setup_intents", id, "confirm"] => {
                    Some(&tables.setup_intents.get(id)?.client_secret)
                }
                ["payment_intents", id] | ["payment_intents", id, "confirm"] => {
                    Some(&tables.payment_intents.get(id)?.client_secret)
                }
                _ => return Err(Error::new(401, "invalid_request_error", "This call needs the secret key.")),
            };
            if secret != client_secret.as_ref() {
                return Err(Error::parameter(
                    "parameter_invalid",
                    "client_secret",
                    "The client_secret does not match.",
                ));
            }
        }

        let mut answer = match (method.as_str(), &segments[..]) {
            ("GET", ["account"]) => Ok(self.render_platform()),
            ("POST", ["account_links"]) => self.create_account_link(params),
            ("POST", ["accounts"]) => self.create_account(params),
            ("GET", ["accounts"]) => self.list_accounts(params),
            ("POST", ["accounts", id]) => self.update_account(id, params),
            ("DELETE", ["accounts", id]) => Ok(self.delete_account(id)),
            ("POST", ["accounts", id, "reject"]) => self.reject_account(id, params),
            ("POST", ["accounts", id, "external_accounts"]) => self.add_external_account(id, params),
            ("POST", ["accounts", id, "external_accounts", bank]) => self.update_external_account(id, bank, params),
            ("GET", ["accounts", id, "external_accounts"]) => Ok(self.tables.accounts.get(id)?.render_banks()),
            ("GET", ["balance"]) => Ok(self.render_balance(account.as_deref())),
            ("GET", ["balance_transactions"]) => self.list_balance_transactions(params),
            ("GET", ["charges"]) => self.list_charges(params),
            ("POST", ["charges", id]) => self.update_charge(id, params),
            ("POST", ["customers"]) => self.create_customer(params),
            ("GET", ["customers"]) => self.list_customers(params),
            ("GET", ["customers", id, "payment_methods"]) => self.list_cards(id, params),
            ("DELETE", ["customers", id]) => self.delete_customer(id),
            ("GET", ["disputes"]) => self.list_disputes(params),
            ("POST", ["disputes", id]) => self.update_dispute(id, params),
            ("POST", ["files"]) => self.create_file(params),
            ("POST", ["payment_intents"]) => self.create_payment_intent(params),
            ("GET", ["payment_intents"]) => self.list_payment_intents(params),
            ("POST", ["payment_intents", id]) => self.update_payment_intent(id, params),
            ("POST", ["payment_intents", id, "confirm"]) => self.confirm_payment_intent(id, params),
            ("POST", ["payment_intents", id, "capture"]) => self.capture(id, params),
            ("POST", ["payment_intents", id, "cancel"]) => self.cancel(id, params),
            ("POST", ["payment_methods", id, "detach"]) => self.detach_card(id, params),
            ("POST", ["payouts"]) => self.create_payout(account.as_deref(), params),
            ("GET", ["payouts"]) => self.list_payouts(account.as_deref(), params),
            ("GET", ["payouts", id]) => self.retrieve_payout(account.as_deref(), id),
            ("GET", ["radar", "early_fraud_warnings"]) => self.list_warnings(params),
            ("GET", ["radar", "early_fraud_warnings", id]) => Ok(self.render_warning(self.tables.warnings.get(id)?)),
            ("POST", ["refunds"]) => self.create_refund(params),
            ("GET", ["refunds"]) => self.list_refunds(params),
            ("POST", ["refunds", id]) => self.update_refund(id, params),
            ("GET", ["reviews"]) => self.list_reviews(params),
            ("POST", ["reviews", id, "approve"]) => self.approve_review(id, params),
            ("GET", ["setup_attempts"]) => self.list_setup_attempts(params),
            ("POST", ["setup_intents"]) => self.create_setup_intent(params),
            ("GET", ["setup_intents"]) => self.list_setup_intents(params),
            ("POST", ["setup_intents", id, "cancel"]) => self.cancel_setup_intent(id, params),
            ("POST", ["setup_intents", id, "confirm"]) => self.confirm_setup_intent(id, params),
            ("POST", ["tokens"]) if !params.nested("account").is_empty() => self.create_account_token(params),
            ("POST", ["tokens"]) => self.create_bank_token(params),
            ("POST", ["transfers"]) => self.create_transfer(params),
            ("GET", ["transfers"]) => self.list_transfers(params),
            ("POST", ["transfers", id]) => self.update_transfer(id, params),
            ("POST", ["transfers", id, "reversals"]) => self.reverse_transfer(id, params),
            ("GET", ["transfers", id, "reversals"]) => Ok(self.tables.transfers.get(id)?.render()["reversals"].take()),
            ("GET", ["webhook_endpoints"]) => Ok(self.render_webhook_endpoints()),
            ("GET", [collection, id]) => params.finish().and_then(|()| self.retrieve(collection, id)),
            _ => Err(unrecognized(&method, &path)),
        }?;
        for path in expand {
            self.expand(&mut answer, &path);
        }
        Ok(answer)
    }

    fn retrieve(&self, collection: &str, id: &str) -> Result {
        let tables = &self.tables;
        match collection {
            "accounts" => Ok(tables.accounts.get(id)?.render()),
            "balance_transactions" => Ok(tables.balance_transactions.get(id)?.render(self.now)),
            "charges" => Ok(tables.charges.get(id)?.render()),
            "customers" => Ok(tables.customers.get(id)?.render()),
            "disputes" => Ok(self.render_dispute(tables.disputes.get(id)?)),
            "refunds" => Ok(tables.refunds.get(id)?.render()),
            "payment_intents" => Ok(tables.payment_intents.get(id)?.render()),
            "payment_methods" => self.render_card(id),
            "reviews" => Ok(tables.reviews.get(id)?.render()),
            "setup_intents" => Ok(tables.setup_intents.get(id)?.render()),
            "tokens" => self.render_token(id),
            "transfers" => Ok(tables.transfers.get(id)?.render()),
            _ => Err(unrecognized(&Method::GET, collection)),
        }
    }

    /// The object that `field` names by its id.
    fn referent(&self, field: &str, id: &str) -> Option<Value> {
        let collection = match (field, id.split_once('_')?.0) {
            (_, "py") => return Some(self.tables.transfers.get(&id.replace("py_", "tr_")).ok()?.render_payment()),
            (_, "trr") => return self.tables.transfers.iter().find_map(|(_, transfer)| transfer.find_reversal(id)),
            (_, "ch") => "charges".into(),
            (_, "du") => "disputes".into(),
            (_, "re") => "refunds".into(),
            (_, "tr") => "transfers".into(),
            _ => format!("{field}s"),
        };
        self.retrieve(&collection, id).ok()
    }

    /// Replaces the id at a dotted `path` with its object.
    fn expand(&self, value: &mut Value, path: &str) {
        if let Value::Array(items) = value {
            return items.iter_mut().for_each(|item| self.expand(item, path));
        }
        let (field, rest) = path.split_once('.').map_or((path, None), |(field, rest)| (field, Some(rest)));
        let Some(inner) = value.get_mut(field) else { return };
        if let Some(object) = inner.as_str().and_then(|id| self.referent(field, id)) {
            *inner = object;
        }
        if let Some(rest) = rest {
            self.expand(inner, rest);
        }
    }
}

fn unrecognized(method: &Method, path: &str) -> Error {
    Error::new(
        404,
        "invalid_request_error",
        format!("Unrecognized request URL ({method}: {path}). The simulator has only what Holdfast uses."),
    )
}

/// Stripe does not tell an account that is missing from one that belongs to another platform.
fn no_access(_: Error) -> Error {
    Error::new(403, "invalid_request_error", "This key has no access to that account.").with("code", "account_invalid")
}
