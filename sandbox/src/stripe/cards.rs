//! Payment methods, and Stripe's test cards.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::{Error, Result};
use super::params::Params;
use super::world::{World, fingerprint};

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize)]
pub enum Quirk {
    None,
    /// Declines, and cannot be saved.
    Declined,
    InsufficientFunds,
    Expired,
    IncorrectCvc,
    ProcessingError,
    /// Radar blocks every payment with it.
    Blocked,
    /// Its issuer warns of each payment.
    Warned,
    /// Radar reviews each payment.
    Reviewed,
    NeedsAuthentication,
    PendingRefund,
    FailingRefund,
    Disputed,
    FundsAtOnce,
    Debit,
    FailingDebit,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Card {
    pub id: String,
    created: i64,
    brand: String,
    last4: String,
    pub quirk: Quirk,
    /// Saves, and then declines every charge.
    declining: bool,
    #[serde(default)]
    codes: DeclineCodes,
    pub customer: Option<String>,
    /// A card that was used or detached without being saved cannot be used again.
    spent: bool,
}

/// What the issuer says when a card declines.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct DeclineCodes {
    decline_code: Option<String>,
    advice_code: Option<String>,
}

fn test_card(name: &str, created: i64) -> Option<Card> {
    let (brand, last4, quirk) = match name.strip_prefix("pm_card_")? {
        "visa" | "us" => ("visa", "4242", Quirk::None),
        "visa_debit" => ("visa", "5556", Quirk::None),
        "mastercard" => ("mastercard", "4444", Quirk::None),
        "amex" => ("amex", "8431", Quirk::None),
        "chargeCustomerFail" => ("visa", "0341", Quirk::None),
        "chargeDeclined" | "visa_chargeDeclined" => ("visa", "0002", Quirk::Declined),
        "chargeDeclinedInsufficientFunds" | "visa_chargeDeclinedInsufficientFunds" => {
            ("visa", "9995", Quirk::InsufficientFunds)
        }
        "chargeDeclinedExpiredCard" => ("visa", "0069", Quirk::Expired),
        "chargeDeclinedIncorrectCvc" => ("visa", "0127", Quirk::IncorrectCvc),
        "chargeDeclinedProcessingError" => ("visa", "0119", Quirk::ProcessingError),
        "createIssuerFraudRecord" => ("visa", "5423", Quirk::Warned),
        "riskLevelElevated" => ("visa", "9235", Quirk::Reviewed),
        "riskLevelHighest" => ("visa", "4954", Quirk::Blocked),
        "radarBlock" => ("visa", "0019", Quirk::Blocked),
        "authenticationRequired" => ("visa", "3184", Quirk::NeedsAuthentication),
        "pendingRefund" => ("visa", "7726", Quirk::PendingRefund),
        "refundFail" => ("visa", "5126", Quirk::FailingRefund),
        "createDispute" => ("visa", "0259", Quirk::Disputed),
        "bypassPending" => ("visa", "0077", Quirk::FundsAtOnce),
        _ => return None,
    };
    let (id, declining) = (name.to_owned(), last4 == "0341");
    let codes = DeclineCodes::default();
    Some(Card {
        id,
        created,
        brand: brand.into(),
        last4: last4.into(),
        quirk,
        declining,
        codes,
        customer: None,
        spent: false,
    })
}

impl Card {
    pub fn is_bank_account(&self) -> bool {
        matches!(self.quirk, Quirk::Debit | Quirk::FailingDebit)
    }
    pub fn refuses_saving(&self) -> Option<&'static str> {
        match self.quirk {
            Quirk::Declined => Some("generic_decline"),
            Quirk::InsufficientFunds => Some("insufficient_funds"),
            Quirk::Expired => Some("expired_card"),
            Quirk::IncorrectCvc => Some("incorrect_cvc"),
            Quirk::ProcessingError => Some("processing_error"),
            _ => None,
        }
    }

    /// By default Radar does not screen a card when it is saved.
    pub fn refuses_charge(&self) -> Option<&str> {
        self.refuses_saving()
            .or((self.quirk == Quirk::Blocked).then_some("fraudulent"))
            .or(self.declining.then(|| self.codes.decline_code.as_deref().unwrap_or("generic_decline")))
    }

    pub fn advice(&self) -> Option<&str> {
        self.codes.advice_code.as_deref().filter(|_| self.declining)
    }

    pub fn details(&self) -> Value {
        json!({
            "brand": self.brand, "last4": self.last4, "exp_month": 12, "exp_year": 2034, "funding": "credit", "country": "US",
            "fingerprint": fingerprint(&format!("{} {}", self.brand, self.last4)),
        })
    }

    fn render(&self) -> Value {
        if self.is_bank_account() {
            return json!({
                "id": self.id, "object": "payment_method", "type": "us_bank_account", "created": self.created, "livemode": false,
                "billing_details": {}, "us_bank_account": {}, "customer": null, "metadata": {},
            });
        }
        json!({
            "id": self.id, "object": "payment_method", "type": "card", "created": self.created, "livemode": false,
            "billing_details": {}, "card": self.details(), "customer": self.customer, "metadata": {},
        })
    }
}

impl World {
    pub fn render_card(&self, id: &str) -> Result {
        test_card(id, self.now).map_or_else(|| self.tables.cards.get(id).map(Card::render), |card| Ok(card.render()))
    }

    /// What a payment is confirmed with. Unlike a hold or a saved card, that can be a test bank account.
    pub fn method_for(&mut self, id: &str, customer: Option<&str>, is_hold: bool) -> Result<Card> {
        let quirk = match id {
            "pm_usBankAccount_success" if !is_hold => Quirk::Debit,
            "pm_usBankAccount_insufficientFunds" if !is_hold => Quirk::FailingDebit,
            _ => return self.card_for(id, customer),
        };
        let account = Card { quirk, spent: true, ..self.card_for("pm_card_visa", None)? };
        self.tables.cards.put(&account.id, account.clone());
        Ok(account)
    }

    /// The card that an intent of `customer` is confirmed with. A test card's name mints a new one.
    pub fn card_for(&mut self, id: &str, customer: Option<&str>) -> Result<Card> {
        if let Some(card) = test_card(id, self.now) {
            let card = Card { id: self.new_id("pm"), ..card };
            self.tables.cards.put(&card.id, Card { spent: true, ..card.clone() });
            return Ok(card);
        }
        let card = self.tables.cards.get(id).map_err(|error| error.in_parameter("payment_method"))?;
        match card.customer.as_deref() {
            // Stripe is reported to name neither a code nor a parameter.
            None if card.spent => {
                let message = "The PaymentMethod was detached, or used without a Customer, and cannot be used again.";
                Err(Error::new(400, "invalid_request_error", message))
            }
            Some(owner) if Some(owner) != customer => {
                let message =
                    format!("The PaymentMethod {id} belongs to a Customer, who must be named in the same request.");
                Err(Error::parameter("parameter_invalid", "payment_method", message))
            }
            _ => Ok(card.clone()),
        }
    }

    pub fn detach_card(&mut self, id: &str, params: &Params) -> Result {
        params.finish()?;
        let card = self.tables.cards.get_mut(id)?;
        card.customer.take().ok_or_else(|| {
            Error::new(
                400,
                "invalid_request_error",
                "This PaymentMethod is not attached to a Customer, so it cannot be detached.",
            )
        })?;
        Ok(card.render())
    }

    pub fn list_cards(&self, customer: &str, params: &mut Params) -> Result {
        self.tables.customers.get(customer)?;
        params.choice("type", &["card"])?;
        self.tables.cards.list(
            params,
            |card| (card.customer.as_deref() == Some(customer)).then_some(card.created),
            Card::render,
        )
    }

    pub fn set_declining(&mut self, id: &str, declining: bool, codes: DeclineCodes) -> Result<()> {
        self.tables.cards.get_mut(id).map(|card| (card.declining, card.codes) = (declining, codes))
    }
}
