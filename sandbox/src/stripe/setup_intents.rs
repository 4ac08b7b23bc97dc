use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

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
}

impl SetupIntent {
    pub fn render(&self) -> Value {
        json!({
            "id": self.id, "object": "setup_intent", "created": self.created, "livemode": false,
            "status": if self.payment_method.is_some() { "succeeded" } else { "requires_payment_method" },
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

    /// A card that wants 3-D Secure is saved as if its holder had passed the challenge.
    pub fn confirm_setup_intent(&mut self, id: &str, params: &mut Params) -> Result {
        let (method, _) = (params.required("payment_method")?, params.text("return_url"));
        params.finish()?;
        let intent = self.tables.setup_intents.get(id)?;
        if intent.payment_method.is_some() {
            return Err(Error::refused("setup_intent_unexpected_state", "This SetupIntent has already succeeded."));
        }
        let customer = intent.customer.clone();
        let card = self.card_for(&method, customer.as_deref())?;
        let intent = self.tables.setup_intents.get_mut(id)?;
        if let Some(reason) = card.refuses_saving() {
            let error = Error::declined(reason);
            intent.last_error = Some(error.fields.clone());
            return Err(error.with("setup_intent", intent.render()));
        }
        (intent.payment_method, intent.last_error) = (Some(card.id.clone()), None);
        let rendered = intent.render();
        self.tables.cards.get_mut(&card.id)?.customer = customer;
        self.emit("setup_intent.succeeded", &rendered);
        Ok(rendered)
    }
}
