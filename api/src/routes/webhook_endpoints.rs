use jobs::events::{EventType, endpoints};
use poem::web::Data;
use poem_openapi::param::{Path, Query};
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Service;
use crate::edge::{ApiError, Body, Operation, Result, State};
use crate::routes::Tag;
use crate::wire::{Choice, Created, Deleted, Name, Timestamp, WebUrl, after, created};

#[derive(Object)]
struct NewWebhookEndpoint {
    url: WebUrl,
    /// Every type by default.
    #[oai(validator(max_items = 50))]
    events: Option<Vec<Choice<EventType>>>,
}

#[derive(Object)]
struct WebhookEndpoint {
    id: String,
    url: String,
    /// Empty for every type.
    events: Vec<String>,
    created_at: Timestamp,
    /// Since it answered 410. It gets no events until it is enabled.
    disabled_at: Option<Timestamp>,
}

#[derive(Object)]
struct WebhookSecret {
    /// It is not shown again.
    secret: String,
}

#[derive(Object)]
struct WebhookEndpointWithSecret {
    #[oai(flatten)]
    endpoint: WebhookEndpoint,
    /// For a Standard Webhooks library. It is not shown again.
    secret: String,
}

#[derive(Object)]
struct WebhookEndpointList {
    data: Vec<WebhookEndpoint>,
    has_more: bool,
}

#[derive(Object)]
struct Replay {
    job_ids: Vec<String>,
}

impl From<endpoints::Endpoint> for WebhookEndpoint {
    fn from(endpoint: endpoints::Endpoint) -> Self {
        Self {
            id: endpoint.id.to_string(),
            url: endpoint.url,
            events: endpoint.event_types,
            created_at: Timestamp(endpoint.created_at),
            disabled_at: endpoint.disabled_at.map(Timestamp),
        }
    }
}

pub struct WebhookEndpointRoutes;

#[OpenApi(tag = "Tag::Events")]
impl WebhookEndpointRoutes {
    /// Have events posted to a URL
    ///
    /// For the service. A delivery is retried for a day, and may arrive twice or out of order.
    #[oai(path = "/v1/webhook-endpoints", method = "post", operation_id = "createWebhookEndpoint")]
    async fn create(
        &self,
        _caller: Service,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewWebhookEndpoint>,
    ) -> Result<Created<WebhookEndpointWithSecret>> {
        operation.answers_with_secret();
        app.targets.check(&body.0.url.0).map_err(|problem| ApiError::invalid("url", problem))?;
        let types: Vec<_> = body.0.events.into_iter().flatten().map(|kind| kind.0).collect();
        let endpoint = endpoints::add(&app.db, operation.id(), body.0.url.0.as_str(), &types).await?;
        Ok(created(WebhookEndpointWithSecret { secret: endpoint.secret.clone(), endpoint: endpoint.into() }))
    }

    /// List webhook endpoints
    ///
    /// For the service.
    #[oai(path = "/v1/webhook-endpoints", method = "get", operation_id = "listWebhookEndpoints")]
    async fn list(
        &self,
        caller: Service,
        app: State<'_>,
        starting_after: Query<Option<Name>>,
    ) -> Result<Json<WebhookEndpointList>> {
        let all = endpoints::all(&app.db).await?.into_iter().map(WebhookEndpoint::from);
        let all = all.map(|endpoint| WebhookEndpoint { url: caller.view_of_url(endpoint.url), ..endpoint }).collect();
        let data = after(all, starting_after.0.map(|id| id.0), |endpoint| &endpoint.id)?;
        Ok(Json(WebhookEndpointList { data, has_more: false }))
    }

    /// Delete a webhook endpoint
    ///
    /// For the service. Its waiting deliveries are dropped.
    #[oai(path = "/v1/webhook-endpoints/:id", method = "delete", operation_id = "deleteWebhookEndpoint")]
    async fn delete(&self, _caller: Service, app: State<'_>, id: Path<String>) -> Result<Deleted> {
        endpoints::remove(&app.db, id.parse()?).await?;
        Ok(Deleted::Done)
    }

    /// Enable a webhook endpoint that answered 410
    ///
    /// For the service. It gets the events from now on; read or replay those that it missed.
    #[oai(path = "/v1/webhook-endpoints/:id/enable", method = "post", operation_id = "enableWebhookEndpoint")]
    async fn enable(&self, _caller: Service, app: State<'_>, id: Path<String>) -> Result<Json<WebhookEndpoint>> {
        Ok(Json(endpoints::enable(&app.db, id.parse()?).await?.into()))
    }

    /// Give a webhook endpoint a new secret
    ///
    /// For the service. For a day, deliveries are signed with the old one too.
    #[oai(path = "/v1/webhook-endpoints/:id/rotate", method = "post", operation_id = "rotateWebhookSecret")]
    async fn rotate(
        &self,
        _caller: Service,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
    ) -> Result<Json<WebhookSecret>> {
        operation.answers_with_secret();
        Ok(Json(WebhookSecret { secret: endpoints::rotate(&app.db, id.parse()?, operation.id()).await? }))
    }

    /// Deliver an event again
    ///
    /// For the service. It goes to every endpoint that takes its type, under the same id.
    #[oai(path = "/v1/events/:id/replay", method = "post", operation_id = "replayEvent")]
    async fn replay(&self, _caller: Service, app: State<'_>, id: Path<String>) -> Result<Json<Replay>> {
        let mut tx = app.db.begin().await?;
        let jobs = endpoints::replay(&mut tx, id.parse()?).await?;
        tx.commit().await?;
        Ok(Json(Replay { job_ids: jobs.iter().map(ToString::to_string).collect() }))
    }
}
