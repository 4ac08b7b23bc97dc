use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::cards::Card;
use super::error::{Error, Result};
use super::params::{Metadata, Params};
use super::world::{World, client_secret};

#[derive(Deserialize, Serialize)]
pub struct SetupIntent {
    id: String,
    created: i64,
    pub client_secret: String,
    customer: Option<String>,
    usage: String,
    metadata: Metadata,
    /// Set on success.
    payment_method: Option<String>,
    last_error: Option<Value>,
    #[serde(default)]
    is_canceled: bool,
}

/// One confirmation of a SetupIntent.
#[derive(Deserialize, Serialize)]
pub struct Attempt {
    id: String,
    created: i64,
    intent: String,
    card: Card,
}

impl Attempt {
    fn render(&self) -> Value {
        json!({
            "id": self.id, "object": "setup_attempt", "created": self.created, "livemode": false, "usage": "off_session",
            "setup_intent": self.intent, "payment_method": self.card.id,
            "payment_method_details": { "type": "card", "card": self.card.details() },
            "status": if self.card.refuses_saving().is_some() { "failed" } else { "succeeded" },
        })
    }
}

impl SetupIntent {
    fn status(&self) -> &'static str {
        match self.payment_method {
            Some(_) => "succeeded",
            None if self.is_canceled => "canceled",
            None => "requires_payment_method",
        }
    }

    fn require_open(&self) -> Result<()> {
        if self.payment_method.is_some() || self.is_canceled {
            let message = format!("This SetupIntent has a status of {}.", self.status());
            return Err(Error::refused("setup_intent_unexpected_state", message));
        }
        Ok(())
    }

    pub fn render(&self) -> Value {
        json!({
            "id": self.id, "object": "setup_intent", "created": self.created, "livemode": false,
            "status": self.status(),
            "client_secret": self.client_secret, "customer": self.customer, "usage": self.usage,
            "payment_method": self.payment_method, "payment_method_types": ["card"],
            "last_setup_error": self.last_error, "metadata": self.metadata,
        })
    }
}

impl World {
    pub fn create_setup_intent(&mut self, params: &mut Params) -> Result {
        let (customer, metadata) = (self.customer_parameter(params)?, params.metadata()?);
        let usage = params.choice("usage", &["off_session", "on_session"])?.unwrap_or("off_session".into());
        params.payment_method_choice()?;
        params.finish()?;
        let id = self.new_id("seti");
        let intent = SetupIntent {
            id: id.clone(),
            created: self.now,
            client_secret: client_secret(&id),
            customer,
            usage,
            metadata,
            payment_method: None,
            last_error: None,
            is_canceled: false,
        };
        let rendered = intent.render();
        self.tables.setup_intents.put(&id, intent);
        Ok(rendered)
    }

    pub fn list_setup_intents(&self, params: &mut Params) -> Result {
        let customer = params.text("customer");
        let matches =
            |intent: &SetupIntent| (customer.is_none() || intent.customer == customer).then_some(intent.created);
        self.tables.setup_intents.list(params, matches, SetupIntent::render)
    }

    pub fn list_setup_attempts(&self, params: &mut Params) -> Result {
        let intent = params.required("setup_intent")?;
        let matches = |attempt: &Attempt| (attempt.intent == intent).then_some(attempt.created);
        self.tables.setup_attempts.list(params, matches, Attempt::render)
    }

    pub fn cancel_setup_intent(&mut self, id: &str, params: &Params) -> Result {
        params.finish()?;
        let intent = self.tables.setup_intents.get_mut(id)?;
        intent.require_open()?;
        intent.is_canceled = true;
        let rendered = intent.render();
        self.emit("setup_intent.canceled", &rendered);
        Ok(rendered)
    }

    /// A card that wants 3-D Secure is saved as if its holder had passed the challenge.
    pub fn confirm_setup_intent(&mut self, id: &str, params: &mut Params) -> Result {
        let (method, _) = (params.required("payment_method")?, params.text("return_url"));
        params.finish()?;
        let intent = self.tables.setup_intents.get(id)?;
        intent.require_open()?;
        let customer = intent.customer.clone();
        let card = self.card_for(&method, customer.as_deref())?;
        let attempt = Attempt { id: self.new_id("setatt"), created: self.now, intent: id.into(), card: card.clone() };
        self.tables.setup_attempts.put(&attempt.id.clone(), attempt);
        let intent = self.tables.setup_intents.get_mut(id)?;
        if let Some(reason) = card.refuses_saving() {
            let error = Error::declined(reason);
            intent.last_error = Some(error.fields.clone());
            let rendered = intent.render();
            self.emit("setup_intent.setup_failed", &rendered);
            return Err(error.with("setup_intent", rendered));
        }
        (intent.payment_method, intent.last_error) = (Some(card.id.clone()), None);
        let rendered = intent.render();
        self.tables.cards.get_mut(&card.id)?.customer = customer;
        self.emit("setup_intent.succeeded", &rendered);
        Ok(rendered)
    }
}
