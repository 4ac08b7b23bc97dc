//! Refunds. Stripe keeps its fee, and a refund that succeeded can still fail.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::DAY;
use super::cards::Quirk;
use super::charges::Charge;
use super::error::{Error, Result};
use super::params::{Metadata, Params};
use super::timers::Timer;
use super::world::World;

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Status {
    Pending,
    Succeeded,
    Failed,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Refund {
    id: String,
    created: i64,
    charge: String,
    intent: String,
    amount: i64,
    currency: String,
    pub metadata: Metadata,
    status: Status,
    balance_transaction: String,
    #[serde(default)]
    reason: Option<String>,
}

impl Refund {
    pub fn render(&self) -> Value {
        json!({
            "id": self.id, "object": "refund", "created": self.created, "charge": self.charge, "payment_intent": self.intent,
            "amount": self.amount, "currency": self.currency, "metadata": self.metadata, "status": self.status,
            "balance_transaction": self.balance_transaction, "reason": self.reason,
            "failure_reason": (self.status == Status::Failed).then_some("expired_or_canceled_card"),
        })
    }
}

impl World {
    /// The charge that a PaymentIntent was paid with.
    pub fn captured_charge(&self, intent: &str) -> Result<String> {
        let intent = self.tables.payment_intents.get(intent).map_err(|error| error.in_parameter("payment_intent"))?;
        let captured = intent
            .latest_charge
            .clone()
            .filter(|id| self.tables.charges.get(id).is_ok_and(|charge| charge.captured > 0));
        captured.ok_or_else(|| {
            Error::refused("payment_intent_unexpected_state", "This PaymentIntent has no captured charge.")
        })
    }

    pub fn create_refund(&mut self, params: &mut Params) -> Result {
        let charge =
            params.text("charge").map_or_else(|| self.captured_charge(&params.required("payment_intent")?), Ok)?;
        let (amount, metadata) = (params.amount("amount")?, params.metadata()?);
        let reason = params.choice("reason", &["duplicate", "fraudulent", "requested_by_customer"])?;
        params.finish()?;
        let charge = self.tables.charges.get(&charge)?.clone();
        let left = charge.captured - charge.refunded;
        let amount = amount.unwrap_or(left);
        if left == 0 {
            return Err(Error::refused(
                "charge_already_refunded",
                format!("Charge {} has already been refunded.", charge.id),
            ));
        } else if amount > left {
            return Err(Error::refused(
                "amount_too_large",
                "The refund is more than the unrefunded amount of the charge.",
            ));
        } else if charge
            .dispute
            .as_ref()
            .is_some_and(|id| self.tables.disputes.get(id).is_ok_and(|dispute| dispute.blocks_refunds()))
        {
            return Err(Error::refused("charge_disputed", "This charge has been charged back."));
        }

        let id = self.new_id("re");
        match charge.card.quirk {
            Quirk::PendingRefund => self.set_timer(DAY, Timer::FinishRefund { refund: id.clone() }),
            Quirk::FailingRefund => self.set_timer(DAY, Timer::FailRefund { refund: id.clone() }),
            _ => {}
        }
        let (settled, settled_in) = self.settled(&charge, amount);
        let refund = Refund {
            balance_transaction: self.transact("refund", &id, &settled_in, -settled, 0, 0),
            status: if charge.card.quirk == Quirk::PendingRefund { Status::Pending } else { Status::Succeeded },
            created: self.now,
            charge: charge.id.clone(),
            intent: charge.intent,
            currency: charge.currency,
            reason,
            id,
            amount,
            metadata,
        };
        self.tables.charges.get_mut(&charge.id)?.refunded += amount;
        self.emit("charge.refunded", &self.tables.charges.get(&charge.id)?.render());
        if amount == left {
            let is_fraud = refund.reason.as_deref() == Some("fraudulent");
            self.settle_suspicions(&refund.intent, if is_fraud { "refunded_as_fraud" } else { "refunded" });
        }
        Ok(self.store_refund(refund, "refund.created"))
    }

    /// Stripe is reported to show the failure as a Refund. Whether lists have it is unknown, and here they do.
    pub fn refund_failed_debit(&mut self, id: String, charge: &Charge, balance_transaction: String) {
        let refund = Refund {
            id,
            created: self.now,
            charge: charge.id.clone(),
            intent: charge.intent.clone(),
            amount: charge.amount,
            currency: charge.currency.clone(),
            metadata: Metadata::new(),
            status: Status::Succeeded,
            balance_transaction,
            reason: None,
        };
        self.store_refund(refund, "refund.created");
    }

    pub fn list_refunds(&self, params: &mut Params) -> Result {
        let intent = params.text("payment_intent");
        let matches =
            |refund: &Refund| intent.as_ref().is_none_or(|intent| *intent == refund.intent).then_some(refund.created);
        self.tables.refunds.list(params, matches, Refund::render)
    }

    pub fn finish_refund(&mut self, id: &str) -> Result<()> {
        let refund = self.tables.refunds.get(id)?.clone();
        if refund.status == Status::Pending {
            self.store_refund(Refund { status: Status::Succeeded, ..refund }, "refund.updated");
        }
        Ok(())
    }

    /// The money returns to the platform.
    pub fn fail_refund(&mut self, id: &str) -> Result {
        let refund = self.tables.refunds.get(id)?.clone();
        if refund.status != Status::Failed {
            self.tables.charges.get_mut(&refund.charge)?.refunded -= refund.amount;
            let (settled, settled_in) = self.settled(self.tables.charges.get(&refund.charge)?, refund.amount);
            self.transact("refund_failure", id, &settled_in, settled, 0, 0);
        }
        Ok(self.store_refund(Refund { status: Status::Failed, ..refund }, "refund.failed"))
    }

    fn store_refund(&mut self, refund: Refund, event: &str) -> Value {
        let rendered = refund.render();
        self.tables.refunds.put(&refund.id.clone(), refund);
        self.emit(event, &rendered);
        rendered
    }
}
