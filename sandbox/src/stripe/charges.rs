use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::cards::{Card, Quirk};
use super::error::Result;
use super::params::{Metadata, Params};
use super::payment_intents::PaymentIntent;
use super::timers::Timer;
use super::world::World;

#[derive(Clone, Deserialize, Serialize)]
pub struct Charge {
    pub id: String,
    created: i64,
    pub intent: String,
    pub amount: i64,
    pub currency: String,
    customer: Option<String>,
    pub metadata: Metadata,
    #[serde(default)]
    pub description: Option<String>,
    pub card: Card,
    pub failure: Option<String>,
    #[serde(default)]
    pub is_pending: bool,
    pub captured: i64,
    pub refunded: i64,
    pub dispute: Option<String>,
    pub balance_transaction: Option<String>,
    /// Where that is not the currency charged.
    #[serde(default)]
    settles_in: Option<String>,
}

impl Charge {
    pub fn render(&self) -> Value {
        let status = match &self.failure {
            Some(_) => "failed",
            None if self.is_pending => "pending",
            None => "succeeded",
        };
        let (details, failure_code) = match self.card.is_bank_account() {
            true => (json!({ "type": "us_bank_account", "us_bank_account": {} }), self.failure.as_deref()),
            false => {
                (json!({ "type": "card", "card": self.card.details() }), self.failure.as_ref().map(|_| "card_declined"))
            }
        };
        json!({
            "id": self.id, "object": "charge", "created": self.created, "livemode": false, "payment_intent": self.intent,
            "status": status, "paid": status == "succeeded",
            "amount": self.amount, "currency": self.currency, "customer": self.customer, "metadata": self.metadata,
            "captured": self.captured > 0, "amount_captured": self.captured, "amount_refunded": self.refunded,
            "refunded": self.captured > 0 && self.refunded == self.captured, "disputed": self.dispute.is_some(),
            "failure_code": failure_code, "billing_details": {},
            "payment_method": self.card.id, "payment_method_details": details,
            "balance_transaction": self.balance_transaction, "description": self.description,
        })
    }
}

impl World {
    /// Returns the new charge's id.
    pub fn create_charge(
        &mut self,
        intent: &PaymentIntent,
        card: &Card,
        failure: Option<&str>,
        capture: bool,
    ) -> Result<String> {
        let id = self.new_id("ch");
        let charge = Charge {
            id: id.clone(),
            created: self.now,
            intent: intent.id.clone(),
            amount: intent.amount,
            currency: intent.currency.clone(),
            customer: intent.customer.clone(),
            metadata: intent.metadata.clone(),
            description: intent.description.clone(),
            card: card.clone(),
            failure: failure.map(str::to_owned),
            is_pending: false,
            captured: 0,
            refunded: 0,
            dispute: None,
            balance_transaction: None,
            settles_in: Some(self.settlement_currency(&intent.currency)).filter(|settled| *settled != intent.currency),
        };
        let rendered = charge.render();
        self.tables.charges.put(&id, charge);
        match failure {
            Some(_) => self.emit("charge.failed", &rendered),
            None if card.is_bank_account() => self.begin_debit(&id)?,
            None if capture => self.capture_charge(&id, intent.amount, "charge.succeeded")?,
            None => self.emit("charge.succeeded", &rendered),
        }
        if failure.is_none() && card.quirk == Quirk::Reviewed {
            self.open_review(&intent.id, &id);
        }
        Ok(id)
    }

    pub fn capture_charge(&mut self, id: &str, amount: i64, event: &str) -> Result<()> {
        let charge = self.tables.charges.get_mut(id)?;
        charge.captured = amount;
        match (charge.card.quirk, charge.intent.clone()) {
            (Quirk::Disputed, intent) => self.set_timer(0, Timer::OpenDispute { intent }),
            (Quirk::Warned, intent) => self.set_timer(0, Timer::Warn { intent }),
            _ => {}
        }
        match self.behaviour.fee_delay_seconds {
            0 => self.settle_charge(id)?,
            delay => self.set_timer(delay.into(), Timer::SettleCharge { charge: id.into() }),
        }
        self.emit(event, &self.tables.charges.get(id)?.render());
        Ok(())
    }

    /// Gives a captured charge its balance transaction, at 2.9% and 30 minor units.
    pub fn settle_charge(&mut self, id: &str) -> Result<()> {
        let charge = self.tables.charges.get(id)?.clone();
        let (amount, currency) = self.settled(&charge, charge.captured);
        let fee = (amount * 29 + 500) / 1000 + 30;
        let delay = if charge.card.quirk == Quirk::FundsAtOnce { 0 } else { self.behaviour.funds_delay_seconds };
        let transaction = self.transact("charge", id, &currency, amount, fee, delay.into());
        self.note_rate(&transaction, &charge)?;
        self.tables.charges.get_mut(id)?.balance_transaction = Some(transaction);
        Ok(())
    }

    /// A balance transaction of a converted charge shows the rate of its own day.
    pub fn note_rate(&mut self, transaction: &str, charge: &Charge) -> Result<()> {
        let (billionths, currency) = self.settled(charge, 1_000_000_000);
        if currency != charge.currency {
            let rate = format!("{}.{:09}", billionths / 1_000_000_000, billionths % 1_000_000_000);
            self.tables.balance_transactions.get_mut(transaction)?.exchange_rate = rate.parse().ok();
        }
        Ok(())
    }

    /// What an amount of a charge comes to in the platform's balance, at today's rate.
    pub fn settled(&self, charge: &Charge, amount: i64) -> (i64, String) {
        let currency = charge.settles_in.as_ref().unwrap_or(&charge.currency);
        (self.convert(amount, &charge.currency, currency), currency.clone())
    }

    pub fn list_charges(&self, params: &mut Params) -> Result {
        let intent = params.text("payment_intent");
        let matches =
            |charge: &Charge| intent.as_ref().is_none_or(|intent| *intent == charge.intent).then_some(charge.created);
        self.tables.charges.list(params, matches, Charge::render)
    }
}
