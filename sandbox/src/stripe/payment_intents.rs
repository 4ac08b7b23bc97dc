use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::DAY;
use super::cards::{Card, Quirk};
use super::error::{Error, Result};
use super::params::{Metadata, Params};
use super::timers::Timer;
use super::world::{World, client_secret};

const HOLD_LASTS: i64 = 7 * DAY;
/// How many digits an amount may have, where that is not 8.
const MORE_DIGITS: [(&str, u32); 3] = [("idr", 12), ("cop", 10), ("inr", 9)];
/// Stripe's own limit varies.
const CONFIRM_LIMIT: u32 = 10;

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Status {
    RequiresPaymentMethod,
    RequiresConfirmation,
    RequiresAction,
    RequiresCapture,
    Processing,
    Succeeded,
    Canceled,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct PaymentIntent {
    pub id: String,
    created: i64,
    status: Status,
    pub amount: i64,
    pub currency: String,
    pub client_secret: String,
    pub customer: Option<String>,
    pub metadata: Metadata,
    pub description: Option<String>,
    manual_capture: bool,
    payment_method: Option<String>,
    pub latest_charge: Option<String>,
    received: i64,
    last_error: Option<Value>,
    canceled: Option<(i64, Option<String>)>,
    #[serde(default)]
    attempts: u32,
    #[serde(default)]
    statement_suffix: Option<String>,
}

impl PaymentIntent {
    pub fn render(&self) -> Value {
        json!({
            "id": self.id, "object": "payment_intent", "created": self.created, "livemode": false, "status": self.status,
            "amount": self.amount, "currency": self.currency, "amount_received": self.received,
            "amount_capturable": if self.status == Status::RequiresCapture { self.amount } else { 0 },
            "capture_method": if self.manual_capture { "manual" } else { "automatic_async" },
            "confirmation_method": "automatic", "client_secret": self.client_secret, "customer": self.customer,
            "description": self.description, "metadata": self.metadata, "payment_method": self.payment_method,
            "statement_descriptor_suffix": self.statement_suffix,
            "payment_method_types": ["card"], "latest_charge": self.latest_charge, "last_payment_error": self.last_error,
            "canceled_at": self.canceled.as_ref().map(|(at, _)| at),
            "cancellation_reason": self.canceled.as_ref().map(|(_, reason)| reason),
            "next_action": (self.status == Status::RequiresAction).then(|| json!({ "type": "use_stripe_sdk" })),
        })
    }

    fn unexpected_state(&self, verb: &str) -> Error {
        let message =
            format!("This PaymentIntent could not be {verb} because it has a status of {}.", json!(self.status));
        Error::refused("payment_intent_unexpected_state", message).with("payment_intent", self.render())
    }
}

fn statement_suffix(params: &mut Params) -> Result<Option<String>> {
    const NAME: &str = "statement_descriptor_suffix";
    match params.text(NAME) {
        Some(suffix) if suffix.len() > 22 || suffix.contains(['<', '>', '\\', '\'', '"', '*']) => {
            Err(Error::parameter("parameter_invalid", NAME, "The suffix is too long, or has a forbidden character."))
        }
        suffix => Ok(suffix),
    }
}

/// Takes the parameter that says nobody is there to answer a challenge.
fn unattended(params: &mut Params) -> Result<bool> {
    if params.flag("error_on_requires_action")? {
        let message = "error_on_requires_action cannot be used with payment methods that the Dashboard manages.";
        return Err(Error::new(400, "invalid_request_error", message));
    }
    params.flag("use_stripe_sdk")?;
    params.nested("mandate_data");
    params.flag("off_session")
}

impl World {
    /// The minimum is judged after conversion. Stripe does not document whether a partial capture
    /// must reach it. Here it must.
    fn check_amount(&self, amount: i64, currency: &str, param: &str) -> Result<()> {
        let settled_in = self.settlement_currency(currency);
        let minimum = match settled_in.as_str() {
            "gbp" => 30,
            "mxn" => 1000,
            _ => 50,
        };
        if self.convert(amount, currency, &settled_in) < minimum {
            let message = format!("Amount must convert to at least {minimum} {settled_in}.");
            Err(Error::parameter("amount_too_small", param, message))
        } else if amount >= 10_i64.pow(MORE_DIGITS.iter().find(|(code, _)| *code == currency).map_or(8, |more| more.1))
        {
            Err(Error::parameter("amount_too_large", param, "Amount is too large."))
        } else {
            Ok(())
        }
    }

    pub fn create_payment_intent(&mut self, params: &mut Params) -> Result {
        let ((amount, currency), customer) = (params.required_amount()?, self.customer_parameter(params)?);
        let capture_method = params.choice("capture_method", &["automatic", "automatic_async", "manual"])?;
        let (confirm, unattended, may_redirect) =
            (params.flag("confirm")?, unattended(params)?, params.payment_method_choice()?);
        let (method, return_url) = (params.text("payment_method"), params.text("return_url"));
        let (description, statement_suffix, metadata) =
            (params.text("description"), statement_suffix(params)?, params.metadata()?);
        params.finish()?;
        self.check_amount(amount, &currency, "amount")?;
        if unattended && !confirm {
            return Err(Error::parameter("parameter_invalid", "off_session", "This parameter needs confirm=true."));
        }
        if confirm && (method.is_none() || (may_redirect && !unattended && return_url.is_none())) {
            let param = if method.is_none() { "payment_method" } else { "return_url" };
            return Err(Error::parameter("parameter_missing", param, format!("Confirming needs a {param}.")));
        }
        let manual_capture = capture_method.as_deref() == Some("manual");
        let card = method
            .as_ref()
            .filter(|_| confirm)
            .map(|id| self.method_for(id, customer.as_deref(), manual_capture))
            .transpose()?;

        let id = self.new_id("pi");
        let intent = PaymentIntent {
            id: id.clone(),
            created: self.now,
            status: if method.is_some() { Status::RequiresConfirmation } else { Status::RequiresPaymentMethod },
            amount,
            currency,
            client_secret: client_secret(&id),
            customer,
            metadata,
            description,
            manual_capture,
            payment_method: method,
            latest_charge: None,
            received: 0,
            last_error: None,
            canceled: None,
            attempts: 0,
            statement_suffix,
        };
        let created = self.store(intent.clone(), "payment_intent.created");
        card.map_or(Ok(created), |card| self.attempt(intent, &card, unattended))
    }

    pub fn list_payment_intents(&self, params: &mut Params) -> Result {
        let customer = params.text("customer");
        let matches =
            |intent: &PaymentIntent| (customer.is_none() || intent.customer == customer).then_some(intent.created);
        self.tables.payment_intents.list(params, matches, PaymentIntent::render)
    }

    pub fn confirm_payment_intent(&mut self, id: &str, params: &mut Params) -> Result {
        let (method, unattended, _) = (params.text("payment_method"), unattended(params)?, params.text("return_url"));
        params.finish()?;
        let intent = self.tables.payment_intents.get(id)?.clone();
        let is_open = matches!(
            intent.status,
            Status::RequiresPaymentMethod | Status::RequiresConfirmation | Status::RequiresAction
        );
        let method = method
            .or(intent.payment_method.clone())
            .filter(|_| is_open)
            .ok_or_else(|| intent.unexpected_state("confirmed"))?;
        let card = self.method_for(&method, intent.customer.as_deref(), intent.manual_capture)?;
        if intent.attempts >= self.behaviour.confirm_limit.unwrap_or(CONFIRM_LIMIT) {
            let canceled = Some((self.now, Some("automatic".into())));
            let intent = PaymentIntent { status: Status::Canceled, canceled, last_error: None, ..intent };
            self.store(intent.clone(), "payment_intent.canceled");
            return Err(intent.unexpected_state("confirmed"));
        }
        self.attempt(intent, &card, unattended)
    }

    /// The cardholder passes or fails a 3-D Secure challenge. The issuer can still decline after a pass.
    pub fn authenticate(&mut self, id: &str, passes: bool) -> Result {
        let mut intent = self.tables.payment_intents.get(id)?.clone();
        let method = intent.payment_method.clone().filter(|_| intent.status == Status::RequiresAction);
        let mut card = self.tables.cards.get(&method.ok_or_else(|| intent.unexpected_state("authenticated"))?)?.clone();
        if passes {
            card.quirk = Quirk::None;
            return self.attempt(intent, &card, false).or_else(|_| Ok(self.tables.payment_intents.get(id)?.render()));
        }
        let error = Error::refused("payment_intent_authentication_failure", "The cardholder failed authentication.");
        (intent.status, intent.payment_method, intent.last_error) =
            (Status::RequiresPaymentMethod, None, Some(error.fields));
        Ok(self.store(intent, "payment_intent.payment_failed"))
    }

    fn attempt(&mut self, mut intent: PaymentIntent, card: &Card, unattended: bool) -> Result {
        let wants_challenge = card.quirk == Quirk::NeedsAuthentication;
        (intent.payment_method, intent.last_error) = (Some(card.id.clone()), None);
        intent.attempts += 1;
        if wants_challenge && !unattended {
            intent.status = Status::RequiresAction;
            return Ok(self.store(intent, "payment_intent.requires_action"));
        }
        let refusal = card.refuses_charge().or(wants_challenge.then_some("authentication_required"));
        let charge = self.create_charge(&intent, card, refusal, !intent.manual_capture)?;
        intent.latest_charge = Some(charge.clone());
        if let Some(reason) = refusal {
            let error = Error::declined(reason).with("charge", charge).with("advice_code", card.advice());
            (intent.status, intent.payment_method, intent.last_error) =
                (Status::RequiresPaymentMethod, None, Some(error.fields.clone()));
            return Err(error.with("payment_intent", self.store(intent, "payment_intent.payment_failed")));
        }
        if card.is_bank_account() {
            intent.status = Status::Processing;
            return Ok(self.store(intent, "payment_intent.processing"));
        }
        if intent.manual_capture {
            intent.status = Status::RequiresCapture;
            self.set_timer(HOLD_LASTS, Timer::LapseHold { intent: intent.id.clone() });
            return Ok(self.store(intent, "payment_intent.amount_capturable_updated"));
        }
        (intent.status, intent.received) = (Status::Succeeded, intent.amount);
        Ok(self.store(intent, "payment_intent.succeeded"))
    }

    /// After a failure it can be paid in another way.
    pub fn finish_processing(&mut self, id: &str, failure: Option<&str>) -> Result<()> {
        let intent = self.tables.payment_intents.get(id)?.clone();
        match failure {
            None => self.store(
                PaymentIntent { status: Status::Succeeded, received: intent.amount, ..intent },
                "payment_intent.succeeded",
            ),
            Some(code) => {
                let (status, last_error) = (
                    Status::RequiresPaymentMethod,
                    Some(Error::refused(code, "The bank did not pay the debit.").fields),
                );
                self.store(
                    PaymentIntent { status, last_error, payment_method: None, ..intent },
                    "payment_intent.payment_failed",
                )
            }
        };
        Ok(())
    }

    pub fn capture(&mut self, id: &str, params: &mut Params) -> Result {
        let (amount, metadata) = (params.amount("amount_to_capture")?, params.metadata()?);
        params.finish()?;
        let mut intent = self.tables.payment_intents.get(id)?.clone();
        let held = intent.latest_charge.clone().filter(|_| intent.status == Status::RequiresCapture);
        let charge = held.ok_or_else(|| intent.unexpected_state("captured"))?;
        let amount = amount.unwrap_or(intent.amount);
        if amount > intent.amount {
            return Err(Error::refused("amount_too_large", "The amount to capture is more than the amount held."));
        }
        self.check_amount(amount, &intent.currency, "amount_to_capture")?;
        intent.metadata.extend(metadata);
        self.capture_charge(&charge, amount, "charge.captured")?;
        (intent.status, intent.received) = (Status::Succeeded, amount);
        Ok(self.store(intent, "payment_intent.succeeded"))
    }

    pub fn cancel(&mut self, id: &str, params: &mut Params) -> Result {
        let reason =
            params.choice("cancellation_reason", &["abandoned", "duplicate", "fraudulent", "requested_by_customer"])?;
        params.finish()?;
        let mut intent = self.tables.payment_intents.get(id)?.clone();
        if matches!(intent.status, Status::Processing | Status::Succeeded | Status::Canceled) {
            return Err(intent.unexpected_state("canceled"));
        }
        (intent.status, intent.canceled) = (Status::Canceled, Some((self.now, reason)));
        self.close_reviews(id, "canceled");
        Ok(self.store(intent, "payment_intent.canceled"))
    }

    pub fn lapse_hold(&mut self, id: &str) -> Result<()> {
        let mut intent = self.tables.payment_intents.get(id)?.clone();
        if let Some(charge) = intent.latest_charge.as_deref().filter(|_| intent.status == Status::RequiresCapture) {
            self.emit("charge.expired", &self.tables.charges.get(charge)?.render());
            (intent.status, intent.canceled) = (Status::Canceled, Some((self.now, Some("expired".into()))));
            self.store(intent, "payment_intent.canceled");
        }
        Ok(())
    }

    fn store(&mut self, intent: PaymentIntent, event: &str) -> Value {
        let rendered = intent.render();
        self.tables.payment_intents.put(&intent.id.clone(), intent);
        self.emit(event, &rendered);
        rendered
    }
}
