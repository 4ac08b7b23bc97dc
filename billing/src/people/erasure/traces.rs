//! Bringing a trace at Stripe in line with rows that a person was erased from.
//!
//! Its free text is copied from the database again, so nobody has to keep the erased words. It is edited as plain
//! JSON, so that every other field stays as its release wrote it, and the trace can still be booked.

use serde_json::{Value, json};
use sqlx::PgPool;

use super::words::ERASED;
use crate::{CallId, PaymentId, Result};

/// The free text of a row as it is now, by its place in a trace.
#[derive(Default)]
pub struct Wording {
    fields: Vec<(&'static str, Value)>,
    /// The payment's title, if it has lost a word.
    pub description: Option<String>,
}

impl Wording {
    pub async fn of_call(db: &PgPool, call: CallId) -> Result<Self> {
        let row = sqlx::query!("SELECT reference, metadata, payment_method_id FROM calls WHERE id = $1", call as _);
        let Some(row) = row.fetch_optional(db).await? else { return Ok(Self::default()) };
        let mut fields = vec![("/labels/reference", json!(row.reference)), ("/labels/metadata", json!(row.metadata))];
        if row.payment_method_id.is_empty() {
            fields.extend([("/card/payment_method_id", json!("")), ("/card/customer_id", json!(""))]);
        }
        Ok(Self { fields, description: None })
    }

    pub async fn of_payment(db: &PgPool, payment: PaymentId) -> Result<Self> {
        let row = sqlx::query!("SELECT title, external_id, custom_data FROM payments WHERE id = $1", payment as _);
        let Some(row) = row.fetch_optional(db).await? else { return Ok(Self::default()) };
        let fields = vec![
            ("/title", json!(row.title)),
            ("/external_id", json!(row.external_id)),
            ("/custom_data", json!(row.custom_data)),
        ];
        Ok(Self { fields, description: Some(row.title).filter(|title| title.contains(ERASED)) })
    }

    /// The trace as it should be. What it left out stays out.
    pub async fn applied_to(&self, db: &PgPool, mut trace: Value) -> Result<Value> {
        for (place, now) in &self.fields {
            if let Some(field) = trace.pointer_mut(place).filter(|field| !field.is_null()) {
                field.clone_from(now);
            }
        }
        if let Some(request) = trace.get_mut("request").filter(|request| request.is_object()) {
            // A key that has run out can no longer be checked for a name, and is of no more use.
            match stored_key(db, request).await? {
                Some(key) => request["key"] = key.into(),
                None => *request = Value::Null,
            }
        }
        Ok(trace)
    }
}

async fn stored_key(db: &PgPool, request: &Value) -> Result<Option<String>> {
    let key = sqlx::query_scalar!(
        "SELECT key FROM idempotency_keys WHERE caller = $1 AND key = stored_key($1, $2)",
        request["caller"].as_str(),
        request["key"].as_str(),
    );
    Ok(key.fetch_optional(db).await?)
}
