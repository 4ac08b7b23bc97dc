use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::Result;
use super::params::{Metadata, Params};
use super::world::World;

#[derive(Deserialize, Serialize)]
pub struct Customer {
    id: String,
    created: i64,
    email: Option<String>,
    name: Option<String>,
    metadata: Metadata,
}

impl Customer {
    pub fn render(&self) -> Value {
        let Self { id, created, email, name, metadata } = self;
        json!({ "id": id, "object": "customer", "created": created, "livemode": false, "email": email, "name": name, "metadata": metadata })
    }
}

impl World {
    pub fn create_customer(&mut self, params: &mut Params) -> Result {
        let (email, name, metadata) = (params.text("email"), params.text("name"), params.metadata()?);
        params.finish()?;
        let id = self.new_id("cus");
        self.tables.customers.put(&id, Customer { id: id.clone(), created: self.now, email, name, metadata });
        Ok(self.tables.customers.get(&id)?.render())
    }

    pub fn list_customers(&self, params: &mut Params) -> Result {
        let email = params.text("email");
        self.tables.customers.list(
            params,
            |customer| (email.is_none() || customer.email == email).then_some(customer.created),
            Customer::render,
        )
    }

    /// Takes the `customer` parameter, which must name one that exists.
    pub fn customer_parameter(&self, params: &mut Params) -> Result<Option<String>> {
        let customer = params.text("customer");
        customer
            .as_deref()
            .map(|id| self.tables.customers.get(id))
            .transpose()
            .map_err(|error| error.in_parameter("customer"))?;
        Ok(customer)
    }
}
