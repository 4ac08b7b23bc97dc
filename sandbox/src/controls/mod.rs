//! `/sandbox/…`: what tests and people use to steer the world around Holdfast.

mod frontend;
mod time;

use std::sync::Arc;

use poem::http::StatusCode;
use poem::web::{Data, Json, Path};
use poem::{Endpoint, EndpointExt, FromRequest, IntoResponse, Request, RequestBody, Route, get, handler, post};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

pub(crate) use self::time::advance;
use crate::Shared;
use crate::login::Identity;
use crate::stripe::{Behaviour, DeclineCodes, DisputeStatus, Fault, WebhookMode};

const BODY_LIMIT: usize = 64 * 1024;

type State<'a> = Data<&'a Arc<Shared>>;
type Answer = poem::Result<Json<Value>>;

pub fn routes() -> impl Endpoint {
    frontend::mount(Route::new())
        .at("/jwks.json", get(key_set))
        .at("/tokens", post(token))
        .at("/clock", get(time::show))
        .at("/clock/advance", post(time::advance_clock))
        .at("/cards/:id", post(card))
        .at("/faults", post(fault))
        .at("/webhooks", post(webhooks))
        .at("/stripe", post(behaviour))
        .at("/payouts/:id/fail", post(fail_payout))
        .at("/refunds/:id/fail", post(fail_refund))
        .at("/disputes", post(dispute))
        .at("/fraud_warnings", post(warn))
        .at("/payment_intents/:id/authenticate", post(authenticate))
        .at("/balance_transactions", post(transact))
        .at("/requests", get(requests))
        .at("/mail", get(mail))
        .catch_all_error(|error| async move {
            Json(json!({ "error": { "message": error.to_string() } })).with_status(error.status()).into_response()
        })
}

/// A JSON body, whatever its content type says.
struct Input<T>(T);

impl<'a, T: DeserializeOwned> FromRequest<'a> for Input<T> {
    async fn from_request(_: &'a Request, body: &mut RequestBody) -> poem::Result<Self> {
        serde_json::from_slice(&body.take()?.into_bytes_limit(BODY_LIMIT).await?).map(Self).map_err(bad_request)
    }
}

fn bad_request(problem: impl ToString) -> poem::Error {
    poem::Error::from_string(problem.to_string(), StatusCode::BAD_REQUEST)
}

fn ok() -> Answer {
    Ok(Json(json!({ "ok": true })))
}

#[handler]
fn key_set(sandbox: State<'_>) -> Json<Value> {
    Json(sandbox.login.key_set.clone())
}

#[handler]
fn token(sandbox: State<'_>, Input(identity): Input<Identity>) -> Answer {
    Ok(Json(json!({ "token": sandbox.login.token(&identity).map_err(bad_request)? })))
}

#[derive(Deserialize)]
struct CardChange {
    decline: bool,
    #[serde(flatten)]
    codes: DeclineCodes,
}

#[handler]
fn card(sandbox: State<'_>, Path(id): Path<String>, Input(change): Input<CardChange>) -> Answer {
    sandbox.stripe.change(|world| world.set_declining(&id, change.decline, change.codes))?;
    ok()
}

#[handler]
fn fault(sandbox: State<'_>, Input(fault): Input<Fault>) -> Answer {
    sandbox.stripe.change(|world| world.add_fault(fault));
    ok()
}

#[derive(Deserialize)]
struct WebhookChange {
    mode: WebhookMode,
}

#[handler]
fn webhooks(sandbox: State<'_>, Input(change): Input<WebhookChange>) -> Answer {
    sandbox.stripe.change(|world| world.webhook_mode = change.mode);
    ok()
}

#[handler]
fn behaviour(sandbox: State<'_>, Input(behaviour): Input<Behaviour>) -> Answer {
    sandbox.stripe.change(|world| world.behaviour = behaviour);
    ok()
}

#[handler]
fn fail_payout(sandbox: State<'_>, Path(id): Path<String>) -> Answer {
    Ok(Json(sandbox.stripe.change(|world| world.fail_payout(&id, "account_closed"))?))
}

#[handler]
fn mail(sandbox: State<'_>) -> Answer {
    Ok(Json(json!({ "data": sandbox.mailbox.all().map_err(poem::error::InternalServerError)? })))
}

#[handler]
fn fail_refund(sandbox: State<'_>, Path(id): Path<String>) -> Answer {
    Ok(Json(sandbox.stripe.change(|world| world.fail_refund(&id))?))
}

#[derive(Deserialize)]
struct DisputeChange {
    payment_intent: String,
    status: DisputeStatus,
    amount: Option<u32>,
    #[serde(default)]
    returned: u32,
    #[serde(default)]
    compliance: bool,
}

#[handler]
fn dispute(sandbox: State<'_>, Input(change): Input<DisputeChange>) -> Answer {
    let DisputeChange { payment_intent, status, amount, returned, compliance } = change;
    let changed = sandbox.stripe.change(|world| {
        let set = world.set_dispute(&payment_intent, status, amount.map(i64::from), returned.into())?;
        if compliance { world.make_compliance_dispute(set["id"].as_str().unwrap_or_default()) } else { Ok(set) }
    });
    Ok(Json(changed?))
}

#[derive(Deserialize)]
struct NewWarning {
    payment_intent: String,
}

#[handler]
fn warn(sandbox: State<'_>, Input(new): Input<NewWarning>) -> Answer {
    Ok(Json(sandbox.stripe.change(|world| world.warn(&new.payment_intent))?))
}

#[derive(Deserialize)]
struct Challenge {
    pass: Option<bool>,
}

#[handler]
fn authenticate(sandbox: State<'_>, Path(id): Path<String>, Input(challenge): Input<Challenge>) -> Answer {
    Ok(Json(sandbox.stripe.change(|world| world.authenticate(&id, challenge.pass.unwrap_or(true)))?))
}

/// What Stripe adds or takes by itself, such as a fee for Connect.
#[derive(Deserialize)]
struct NewTransaction {
    r#type: String,
    amount: i32,
    currency: Option<String>,
}

#[handler]
fn transact(sandbox: State<'_>, Input(new): Input<NewTransaction>) -> Answer {
    let currency = new.currency.as_deref().unwrap_or("usd");
    let id = sandbox.stripe.change(|world| world.transact(&new.r#type, "", currency, new.amount.into(), 0, 0));
    Ok(Json(json!({ "id": id })))
}

#[handler]
fn requests(sandbox: State<'_>) -> Answer {
    Ok(Json(sandbox.stripe.change(|world| world.arrivals())))
}
