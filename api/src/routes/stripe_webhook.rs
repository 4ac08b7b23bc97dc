use gateway::webhook;
use poem::http::StatusCode;
use poem_openapi::param::Header;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::{ApiError, App, Result, State};
use crate::routes::Tag;

#[derive(Object)]
struct Received {
    received: bool,
}

pub struct StripeWebhookRoutes;

#[OpenApi(tag = "Tag::Operations")]
impl StripeWebhookRoutes {
    /// Receive an event from Stripe
    ///
    /// Answers once the event is stored, and a job handles it afterwards. One that only echoes a call's own hold or capture needs neither.
    #[oai(path = "/v1/stripe/webhook", method = "post", operation_id = "receiveStripeEvent")]
    async fn v1(
        &self,
        app: State<'_>,
        #[oai(name = "Stripe-Signature")] signature: Header<Option<String>>,
        body: poem::Body,
    ) -> Result<Json<Received>> {
        receive(&app, signature.0, body).await
    }

    /// Receive an event from Stripe, at the other address
    #[oai(path = "/api/payments/webhook/stripe", method = "post", operation_id = "receiveStripeEventForPayments")]
    async fn payments(
        &self,
        app: State<'_>,
        #[oai(name = "Stripe-Signature")] signature: Header<Option<String>>,
        body: poem::Body,
    ) -> Result<Json<Received>> {
        receive(&app, signature.0, body).await
    }
}

async fn receive(app: &App, signature: Option<String>, body: poem::Body) -> Result<Json<Received>> {
    let body = body.into_bytes().await.map_err(ApiError::internal)?;
    let (secrets, now) = (&app.config.stripe_webhook_secrets, chrono::Utc::now().timestamp());
    let hint = webhook::verify(secrets, &signature.unwrap_or_default(), &body, now)
        .map_err(|problem| ApiError::new(StatusCode::BAD_REQUEST, problem.to_string()))?;
    jobs::stripe_events::take_in(app, hint).await?;
    Ok(Json(Received { received: true }))
}
