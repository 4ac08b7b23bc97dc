//! Stripe's HTTP surface: authentication, headers, and faults that concern the connection.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use poem::http::{Method, StatusCode};
use poem::web::{Data, Multipart};
use poem::{Body, FromRequest, Request, RequestBody, Response, handler};
use tokio::time::sleep;

use super::error::{Error, Result};
use super::faults::FaultKind;
use super::idempotency::Reply;
use super::params::Params;
use super::router::Call;
use super::{API_VERSION, PUBLISHABLE_KEY, SECRET_KEY, Simulator};
use crate::Shared;

const BODY_LIMIT: usize = 5_000_000;

#[handler]
pub async fn endpoint(sandbox: Data<&Arc<Shared>>, request: &Request, body: Body) -> poem::Result<Response> {
    let body = body.into_bytes_limit(BODY_LIMIT).await?;
    let is_upload = request.content_type().is_some_and(|kind| kind.starts_with("multipart/form-data"));
    let body = if is_upload { as_form(request, body.into()).await?.into() } else { body };
    let reply = match read(request, &body) {
        // On its own task, because Stripe carries on when a client gives up.
        Ok((call, key)) => tokio::spawn(serve(sandbox.stripe.clone(), call, key)).await.ok().flatten(),
        Err(error) => Some(Err(error).into()),
    };
    let Some(reply) = reply else {
        // A body that ends before its stated length makes the server close the connection.
        let cut = futures::stream::iter([Err::<Vec<u8>, _>(std::io::Error::other("connection dropped"))]);
        return Ok(Response::builder().header("Content-Length", 1024).body(Body::from_bytes_stream(cut)));
    };
    let mut response = Response::builder()
        .status(StatusCode::from_u16(reply.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR))
        .content_type("application/json")
        .header("Request-Id", format!("req_{}", ulid::Ulid::generate()))
        .header("Stripe-Version", API_VERSION);
    if reply.replayed {
        response = response.header("Idempotent-Replayed", "true");
    }
    Ok(response.body(reply.body))
}

/// An upload's fields as an ordinary form. Only the start of each is kept.
async fn as_form(request: &Request, body: Body) -> poem::Result<String> {
    let (mut upload, mut fields) = (Multipart::from_request(request, &mut RequestBody::new(body)).await?, Vec::new());
    while let Some(field) = upload.next_field().await? {
        let (name, bytes) = (field.name().unwrap_or_default().to_owned(), field.bytes().await?);
        fields.push((name, String::from_utf8_lossy(&bytes[..bytes.len().min(64)]).into_owned()));
    }
    Ok(url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish())
}

fn read(request: &Request, body: &[u8]) -> Result<(Call, Option<String>)> {
    let mut params = Params::parse(request.uri().query().unwrap_or_default(), body);
    let from_header = request.header("Authorization").and_then(|header| match header.split_once(' ')? {
        ("Basic", encoded) => String::from_utf8(base64::prelude::BASE64_STANDARD.decode(encoded).ok()?).ok(),
        (_, key) => Some(key.to_owned()),
    });
    let publishable = match params.text("key").or(from_header).as_deref().map(|key| key.trim_end_matches(':')) {
        Some(SECRET_KEY) => false,
        Some(PUBLISHABLE_KEY) => true,
        _ => return Err(Error::new(401, "invalid_request_error", "Invalid API Key provided.")),
    };
    let account = request.header("Stripe-Account").map(str::to_owned);
    let key = request.header("Idempotency-Key").filter(|_| request.method() == Method::POST);
    if key.is_some_and(|key| key.len() > 255) {
        return Err(Error::new(400, "invalid_request_error", "Idempotency keys hold at most 255 characters."));
    }
    let key = key.map(|key| format!("{}/{key}", account.as_deref().unwrap_or_default()));
    Ok((
        Call { method: request.method().clone(), path: request.uri().path().to_owned(), params, account, publishable },
        key,
    ))
}

/// Returns nothing if the answer is lost.
async fn serve(stripe: Arc<Simulator>, call: Call, key: Option<String>) -> Option<Reply> {
    let (reply, fault, delay, stall, held_key) = stripe.change(|world| {
        let fault = world.take_fault(&call);
        let kind = fault.as_ref().map(|fault| fault.kind);
        let slow =
            fault.as_ref().filter(|fault| fault.kind == FaultKind::Slow).map_or(0, |fault| u64::from(fault.seconds));
        let delay = Duration::from_secs(slow) + Duration::from_millis(world.behaviour.latency_ms.into());
        let reply = world.answer(call, key.as_deref(), fault.as_ref());
        let stall = fault.as_ref().filter(|fault| fault.kind == FaultKind::Stall).map(|fault| world.stall(fault));
        let held_key = key.filter(|key| (stall.is_some() || !delay.is_zero()) && world.keys_in_use.insert(key.clone()));
        (reply, kind, delay, stall, held_key)
    });
    if let Some(released) = stall {
        let _ = released.await;
    }
    if !delay.is_zero() {
        sleep(delay).await;
    }
    if let Some(key) = held_key {
        stripe.change(|world| world.keys_in_use.remove(&key));
    }
    (fault != Some(FaultKind::LostResponse)).then_some(reply)
}
