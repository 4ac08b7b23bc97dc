use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::{Error, Result};
use super::params::{Metadata, Params};
use super::world::World;

#[derive(Deserialize, Serialize)]
pub struct Customer {
    id: String,
    created: i64,
    email: Option<String>,
    name: Option<String>,
    metadata: Metadata,
    #[serde(default)]
    deleted: bool,
}

impl Customer {
    pub fn render(&self) -> Value {
        let Self { id, created, email, name, metadata, deleted } = self;
        if *deleted {
            return json!({ "id": id, "object": "customer", "deleted": true });
        }
        json!({ "id": id, "object": "customer", "created": created, "livemode": false, "email": email, "name": name, "metadata": metadata })
    }
}

impl World {
    pub fn create_customer(&mut self, params: &mut Params) -> Result {
        let (email, name, metadata) = (params.text("email"), params.text("name"), params.metadata()?);
        params.finish()?;
        let id = self.new_id("cus");
        self.tables
            .customers
            .put(&id, Customer { id: id.clone(), created: self.now, email, name, metadata, deleted: false });
        Ok(self.tables.customers.get(&id)?.render())
    }

    /// It can still be read, and its cards can never pay again.
    pub fn delete_customer(&mut self, id: &str) -> Result {
        self.tables.customers.get_mut(id)?.deleted = true;
        let own = self.tables.cards.iter().filter(|(_, card)| card.customer.as_deref() == Some(id));
        for card in own.map(|(card, _)| card.clone()).collect::<Vec<_>>() {
            self.tables.cards.get_mut(&card)?.customer = None;
        }
        Ok(self.tables.customers.get(id)?.render())
    }

    pub fn list_customers(&self, params: &mut Params) -> Result {
        let email = params.text("email");
        self.tables.customers.list(
            params,
            |customer| (!customer.deleted && (email.is_none() || customer.email == email)).then_some(customer.created),
            Customer::render,
        )
    }

    /// Takes the `customer` parameter, which must name one that exists.
    pub fn customer_parameter(&self, params: &mut Params) -> Result<Option<String>> {
        match params.text("customer") {
            Some(id) if !self.tables.customers.get(&id).is_ok_and(|known| !known.deleted) => {
                Err(Error::missing("customer", &id).in_parameter("customer"))
            }
            customer => Ok(customer),
        }
    }
}
