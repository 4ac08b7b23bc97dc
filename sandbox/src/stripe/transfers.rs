//! Transfers from the platform to a connected account, and their reversals.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::DAY;
use super::error::{Error, Result};
use super::params::{Metadata, Params};
use super::timers::Timer;
use super::world::World;

#[derive(Clone, Deserialize, Serialize)]
pub struct Transfer {
    id: String,
    created: i64,
    amount: i64,
    currency: String,
    destination: String,
    group: Option<String>,
    pub metadata: Metadata,
    reversals: Vec<Reversal>,
    /// The amount and currency that the account received, if Stripe converted it.
    #[serde(default)]
    converted: Option<(i64, String)>,
}

#[derive(Clone, Deserialize, Serialize)]
struct Reversal {
    id: String,
    created: i64,
    amount: i64,
    #[serde(default)]
    metadata: Metadata,
}

impl Transfer {
    fn reversed(&self) -> i64 {
        self.reversals.iter().map(|reversal| reversal.amount).sum()
    }

    fn arrived(&self) -> (i64, String) {
        self.converted.clone().unwrap_or((self.amount, self.currency.clone()))
    }

    pub fn find_reversal(&self, id: &str) -> Option<Value> {
        self.reversals.iter().find(|reversal| reversal.id == id).map(|reversal| self.render_reversal(reversal))
    }

    /// The connected account's side of it.
    pub fn render_payment(&self) -> Value {
        let (amount, currency) = self.arrived();
        json!({
            "id": self.id.replace("tr_", "py_"), "object": "charge", "created": self.created, "livemode": false,
            "status": "succeeded", "paid": true, "captured": true, "refunded": false, "disputed": false,
            "amount": self.amount, "currency": self.currency, "amount_captured": self.amount, "amount_refunded": self.reversed(),
            "billing_details": {}, "metadata": {}, "source_transfer": self.id,
            "balance_transaction": {
                "id": self.id.replace("tr_", "txn_"), "object": "balance_transaction", "created": self.created,
                "available_on": self.created, "status": "available", "balance_type": "payments", "type": "payment",
                "reporting_category": "charge", "amount": amount, "currency": currency, "fee": 0, "net": amount, "fee_details": [],
            },
        })
    }

    fn render_reversal(&self, reversal: &Reversal) -> Value {
        let Reversal { id, created, amount, metadata } = reversal;
        json!({
            "id": id, "object": "transfer_reversal", "created": created, "amount": amount, "currency": self.currency,
            "transfer": self.id, "metadata": metadata,
        })
    }

    pub fn render(&self) -> Value {
        let reversals: Vec<Value> =
            self.reversals.iter().rev().map(|reversal| self.render_reversal(reversal)).collect();
        json!({
            "id": self.id, "object": "transfer", "created": self.created, "livemode": false, "amount": self.amount,
            "currency": self.currency, "destination": self.destination, "transfer_group": self.group, "metadata": self.metadata,
            "destination_payment": self.id.replace("tr_", "py_"), "amount_reversed": self.reversed(), "reversed": self.reversed() == self.amount,
            "reversals": { "object": "list", "data": reversals, "has_more": false, "url": format!("/v1/transfers/{}/reversals", self.id) },
        })
    }
}

impl World {
    pub fn create_transfer(&mut self, params: &mut Params) -> Result {
        let ((amount, currency), destination) = (params.required_amount()?, params.required("destination")?);
        let (group, metadata, _) = (params.text("transfer_group"), params.metadata()?, params.text("description"));
        params.finish()?;
        let account = self.tables.accounts.get(&destination).map_err(|error| error.in_parameter("destination"))?;
        if !self.reaches(account.country()) {
            let message =
                format!("Funds cannot be sent to an account in {}, which is outside your region.", account.country());
            return Err(Error::refused("transfers_not_allowed", message));
        }
        if !account.takes_transfers() {
            return Err(Error::refused(
                "insufficient_capabilities_for_transfer",
                "The destination needs the transfers capability.",
            ));
        }
        let is_manual = account.is_manual();
        let keeps_currency = account.has_bank_in(&currency) && !self.behaviour.converts_every_transfer;
        let arrives_in = if keeps_currency { currency.clone() } else { account.currency().to_owned() };
        let arrived = self.convert(amount, &currency, &arrives_in);
        self.require_funds(None, &currency, amount)?;

        let (id, delay) = (self.new_id("tr"), i64::from(self.behaviour.funds_delay_seconds));
        self.transact("transfer", &id, &currency, -amount, 0, 0);
        self.add_funds(Some(&destination), &arrives_in, arrived, delay);
        if !is_manual {
            self.set_timer(
                delay + DAY,
                Timer::PayOutAutomatically { account: destination.clone(), currency: arrives_in.clone() },
            );
        }
        let transfer = Transfer {
            converted: (arrives_in != currency).then_some((arrived, arrives_in)),
            id: id.clone(),
            created: self.now,
            amount,
            currency,
            destination,
            group,
            metadata,
            reversals: Vec::new(),
        };
        let rendered = transfer.render();
        self.tables.transfers.put(&id, transfer);
        self.emit("transfer.created", &rendered);
        Ok(rendered)
    }

    pub fn list_transfers(&self, params: &mut Params) -> Result {
        let (group, destination) = (params.text("transfer_group"), params.text("destination"));
        let matches = |transfer: &Transfer| {
            let to_destination = destination.as_ref().is_none_or(|destination| *destination == transfer.destination);
            (to_destination && (group.is_none() || transfer.group == group)).then_some(transfer.created)
        };
        self.tables.transfers.list(params, matches, Transfer::render)
    }

    pub fn reverse_transfer(&mut self, id: &str, params: &mut Params) -> Result {
        let (amount, metadata) = (params.amount("amount")?, params.metadata()?);
        params.finish()?;
        let mut transfer = self.tables.transfers.get(id)?.clone();
        let left = transfer.amount - transfer.reversed();
        let amount = amount.unwrap_or(left);
        if left == 0 || amount > left {
            return Err(Error::refused(
                "amount_too_large",
                format!("Only {left} of this transfer is left to reverse."),
            ));
        }
        let (arrived, arrived_in) = transfer.arrived();
        let taken =
            i64::try_from(i128::from(arrived) * i128::from(amount) / i128::from(transfer.amount)).unwrap_or(arrived);
        self.require_funds(Some(&transfer.destination), &arrived_in, taken)?;

        let reversal = Reversal { id: self.new_id("trr"), created: self.now, amount, metadata };
        self.add_funds(Some(&transfer.destination), &arrived_in, -taken, 0);
        self.transact("transfer_refund", &reversal.id, &transfer.currency, amount, 0, 0);
        let rendered = transfer.render_reversal(&reversal);
        transfer.reversals.push(reversal);
        self.emit("transfer.reversed", &transfer.render());
        self.tables.transfers.put(id, transfer);
        Ok(rendered)
    }
}
