//! The OpenAPI document: what the routes declare, plus what the edge does for all of them.

mod events;
mod fields;

use poem::Route;
use poem::endpoint::make_sync;
use poem::web::Html;
use poem_openapi::OpenApiService;
use serde_json::{Value, json};

use crate::edge::{CODES, GROUP, PAYMENTS_FAMILY, paths, payments_family_code};
use crate::routes::Routes;

const DESCRIPTION: &str = "Bills calls by the minute, takes purchases, keeps a ledger and pays earners out, through Stripe.\n\n\
    Amounts under `/v1` are in major units (`30.00`), and under `/api/payments` in minor units (`3000`).";

fn service() -> OpenApiService<Routes, ()> {
    OpenApiService::new(crate::routes::all(), "Holdfast", env!("CARGO_PKG_VERSION")).description(DESCRIPTION)
}

/// Adds every declared route, `/openapi.json` and `/docs`.
pub(crate) fn mount(route: Route) -> Route {
    let service = service();
    let document = document();
    let page = service.swagger_ui_html().replace(&service.spec(), &document);
    route
        .at(
            "/openapi.json",
            poem::get(make_sync(move |_| {
                poem::Response::builder().content_type("application/json").body(document.clone())
            })),
        )
        .at("/docs", poem::get(make_sync(move |_| Html(page.clone()))))
        .nest("/", service)
}

pub fn document() -> String {
    let declared = service().spec().replace("application/json; charset=utf-8", "application/json");
    let mut spec: Value = serde_json::from_str(&declared).unwrap_or_default();
    add_components(&mut spec["components"]);
    events::describe(&mut spec["components"]["schemas"]);
    for (path, operations) in spec["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in operations.as_object_mut().into_iter().flatten() {
            complete(path, method, operation);
        }
    }
    fields::tidy(&mut spec["components"]["schemas"]);
    spec["servers"] = json!([{ "url": "/" }]);
    spec["info"]["license"] = json!({ "name": "MIT", "url": "https://opensource.org/license/mit" });
    let examples: serde_json::Map<String, Value> =
        serde_json::from_str(include_str!("examples.json")).unwrap_or_default();
    for (name, example) in examples {
        spec["components"]["schemas"][name]["example"] = example;
    }
    spec.sort_all_objects();
    format!("{spec:#}\n")
}

fn add_components(components: &mut Value) {
    components["securitySchemes"]["bearer"] = json!({
        "type": "http", "scheme": "bearer", "description": "A JWT from the platform's login, or an API key.",
    });
    components["parameters"]["IdempotencyKey"] = json!({
        "name": "Idempotency-Key", "in": "header", "required": false,
        "description": "Makes the request safe to repeat for 48 hours. Without a token it must be a UUID.",
        "schema": { "type": "string", "minLength": 1, "maxLength": 255 },
    });
    let text = json!({ "type": "string" });
    let details = json!({ "field": text, "decline_code": text, "stripe_code": text, "call_id": text, "job_id": text });
    components["schemas"]["Error"] = json!({
        "type": "object", "required": ["error"],
        "properties": { "error": {
            "type": "object", "required": ["code", "message"],
            "properties": {
                "code": { "type": "string", "enum": CODES.map(|(code, _)| code) },
                "message": text,
                "details": { "type": "object", "properties": details },
            },
        }},
        "example": { "error": { "code": "validation_error", "message": "window_minutes: is required" } },
    });
    components["schemas"]["PaymentsError"] = json!({
        "type": "object", "required": ["error", "code"],
        "properties": {
            "error": text,
            "code": { "type": "string", "enum": CODES.map(|(code, _)| payments_family_code(code)) },
            "job_id": text,
        },
        "example": { "error": "payFor: is required", "code": "BAD_REQUEST" },
    });
}

/// A group of parameters as its fields, and any other as itself.
fn spread(parameter: Value) -> Vec<Value> {
    let Some(names) = parameter["schema"]["required"].as_array().filter(|_| parameter["schema"]["format"] == GROUP)
    else {
        return vec![parameter];
    };
    let field = |name: &Value| {
        let mut field = parameter.clone();
        field["schema"] = parameter["schema"]["properties"][name.as_str().unwrap_or_default()].clone();
        field["name"] = name.clone();
        field
    };
    names.iter().map(field).collect()
}

fn complete(path: &str, method: &str, operation: &mut Value) {
    if let Some(parameters) = operation.get_mut("parameters").and_then(Value::as_array_mut) {
        *parameters = parameters.drain(..).flat_map(spread).collect();
    }
    let has_token = operation.get("security").is_some();
    if !has_token {
        operation["security"] = json!([]);
    }
    if paths::HEALTH.contains(&path) {
        return;
    }
    let is_webhook = paths::STRIPE_WEBHOOKS.contains(&path);
    if method == "post" && !is_webhook {
        let mut parameters = operation["parameters"].as_array().cloned().unwrap_or_default();
        parameters.push(json!({ "$ref": "#/components/parameters/IdempotencyKey" }));
        operation["parameters"] = parameters.into();
    }
    let writes = method != "get";
    let errors = [
        (400, true, "The request is malformed. The message names the field and the cause."),
        (401, has_token, "The token is missing or not valid."),
        (402, writes && !is_webhook, "Stripe or the card refused."),
        (403, has_token, "The caller may not do this."),
        (404, !is_webhook, "It does not exist, or is another account's."),
        (409, !is_webhook, "It conflicts with the current state, or with an earlier use of the idempotency key."),
        (413, writes, "The body is too large."),
        (429, !is_webhook, "Too many requests. See `Retry-After`."),
        (500, true, "A fault in Holdfast."),
        (503, true, "Not finished yet, or something Holdfast needs is down. Repeat after `Retry-After`."),
    ];
    let schema = if path.starts_with(PAYMENTS_FAMILY) { "PaymentsError" } else { "Error" };
    for (status, _, description) in errors.into_iter().filter(|(_, applies, _)| *applies) {
        operation["responses"][status.to_string()] = json!({
            "description": description,
            "content": { "application/json": { "schema": { "$ref": format!("#/components/schemas/{schema}") } } },
        });
    }
}
