//! Takes tax ids and proofs of purchase out of every page and JSON answer for `support`, so that no route can forget to.

use std::sync::Arc;

use billing::purchases;
use poem::{Endpoint, IntoResponse, Request, Response};
use serde_json::Value;

use super::auth::{Caller, HIDDEN, Role};
use super::{ApiError, App, Result};

/// Each is written in lower case, and without `_` or `-`.
const SECRET_FIELDS: [&str; 3] = ["taxid", "ppucode", "proofcode"];

pub async fn for_support(app: Arc<App>, routes: Arc<impl Endpoint>, request: Request) -> poem::Result<Response> {
    let caller = request.extensions().get::<Result<Caller>>();
    let is_support = matches!(caller, Some(Ok(caller)) if caller.role == Role::Support);
    let mut response = routes.call(request).await?.into_response();
    let is = |kind| response.content_type().is_some_and(|given| given.starts_with(kind));
    let is_json = is("application/json");
    if is_support && (is_json || is("text/html")) {
        let body = response.take_body().into_string().await.map_err(ApiError::internal)?;
        let body = if is_json { without_secret_fields(body) } else { body };
        response.set_body(without_proofs(&app, body).await?);
    }
    Ok(response)
}

fn without_secret_fields(json: String) -> String {
    let Ok(mut value) = serde_json::from_str(&json) else { return json };
    if empty_secret_fields(&mut value, false) { value.to_string() } else { json }
}

/// Returns whether there was any. The platform's own pairs must stay strings.
fn empty_secret_fields(value: &mut Value, is_pairs: bool) -> bool {
    let mut has_any = false;
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| has_any |= empty_secret_fields(item, false)),
        Value::Object(fields) => {
            for (name, field) in fields {
                if field.is_string() && SECRET_FIELDS.contains(&name.to_lowercase().replace(['_', '-'], "").as_str()) {
                    (*field, has_any) = (if is_pairs { HIDDEN.into() } else { Value::Null }, true);
                }
                has_any |= empty_secret_fields(field, matches!(name.as_str(), "metadata" | "customData"));
            }
        }
        _ => {}
    }
    has_any
}

/// Mail quotes them, and so may an admin.
async fn without_proofs(app: &App, text: String) -> Result<String> {
    let proofs = purchases::proofs_in(&app.db, &text).await?;
    Ok(proofs.iter().fold(text, |text, proof| text.replace(proof, HIDDEN)))
}
