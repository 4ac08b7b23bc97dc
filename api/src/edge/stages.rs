//! What every request passes through before its route, in the order in which it does.

use std::sync::Arc;
use std::time::Instant;

use billing::{Ulid, accounts};
use foundation::telemetry;
use jobs::outbox::Origin;
use poem::http::{HeaderValue, Method, StatusCode, header};
use poem::{Endpoint, Request, Response};
use tracing::Instrument;

use super::names::{Ignored, Names};
use super::{ClientAddress, Operation, cors, doubt, idempotency, input, paths, rate_limit};
use crate::edge::auth::{self, Caller, Role};
use crate::edge::{ApiError, App, Result, audit_log};

const REQUEST_ID: &str = "X-Request-Id";

pub struct Edge<Routes>(Arc<Stages<Routes>>);

struct Stages<Routes> {
    app: Arc<App>,
    routes: Routes,
    names: Names,
}

impl<Routes> Edge<Routes> {
    /// `spec` is the OpenAPI document of `routes`.
    pub fn new(app: Arc<App>, routes: Routes, spec: serde_json::Value) -> Self {
        Self(Arc::new(Stages { app, routes, names: Names(spec) }))
    }
}

impl<Routes: Endpoint + 'static> Endpoint for Edge<Routes> {
    type Output = Response;

    async fn call(&self, request: Request) -> poem::Result<Response> {
        let arrived = Instant::now();
        let (method, path) = (request.method().clone(), request.uri().path().to_owned());
        let id = request
            .header(REQUEST_ID)
            .filter(|id| is_plain(id))
            .map_or_else(|| Ulid::generate().to_string(), str::to_owned);
        // The query is not logged: it can hold a signature.
        let is_probe = paths::HEALTH.contains(&path.as_str());
        let span = if is_probe {
            tracing::Span::none()
        } else {
            tracing::info_span!("request", request_id = id, %method, path)
        };
        telemetry::join(&span, request.header(telemetry::HEADER));

        let (cors, is_preflight) = cors::headers(&self.0.app.config, &request).unwrap_or_default();
        if is_preflight {
            let mut response = Response::from(poem::http::StatusCode::NO_CONTENT);
            response.headers_mut().extend(cors);
            return Ok(response);
        }

        // On a task of its own, so that a client who hangs up cannot stop a request halfway.
        let ignored = Ignored::default();
        let (stages, request_id, noted) = (self.0.clone(), id.clone(), ignored.clone());
        let work = async move { stages.handle(request, request_id, arrived, &noted).await };
        let outcome = tokio::spawn(work.instrument(span.clone())).await;
        let _entered = span.enter();
        let mut response = outcome.map_err(ApiError::internal).flatten().unwrap_or_else(|error| error.render(&path));

        if !is_probe {
            tracing::info!(status = response.status().as_u16(), elapsed_ms = arrived.elapsed().as_millis(), "answered");
        }
        let route = response.data::<poem::PathPattern>().map_or("other".into(), |pattern| pattern.0.to_string());
        telemetry::conclude(&span, format!("{method} {route}"), response.status().is_server_error());
        metrics::histogram!("holdfast_http_request_seconds", "route" => route, "status" => response.status().as_u16().to_string()).record(arrived.elapsed());
        let headers = response.headers_mut();
        headers.extend(cors);
        headers
            .extend(ignored.0.get().map(|names| (header::HeaderName::from_static("holdfast-ignored"), names.clone())));
        headers.extend(HeaderValue::from_str(&id).ok().map(|id| (header::HeaderName::from_static("x-request-id"), id)));
        headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        Ok(response)
    }
}

impl<Routes: Endpoint> Stages<Routes> {
    async fn handle(
        &self,
        mut request: Request,
        request_id: String,
        arrived: Instant,
        ignored: &Ignored,
    ) -> Result<Response> {
        let app = &self.app;
        let path = request.uri().path();
        let is_webhook = paths::STRIPE_WEBHOOKS.contains(&path);
        let mut origin = Origin { request_id: Some(request_id.clone()), owner: None };
        if is_webhook || paths::HEALTH.contains(&path) {
            let limits = app.config.limits;
            input::read_body(&mut request, if is_webhook { limits.webhook_body_bytes } else { limits.body_bytes })
                .await?;
            return Ok(origin.scope(self.route(request)).await);
        }

        // A bad token is not refused here: the route's own permission type decides.
        let identified = self.identify(&request).await;
        let caller = identified.clone().and_then(Result::ok);
        rate_limit::check(app, &request, caller.as_ref()).await?;
        let body = input::read_body(&mut request, app.config.limits.body_bytes).await?;
        let is_change = !request.method().is_safe() && !paths::SESSIONS.contains(&request.uri().path());
        if is_change && caller.as_ref().is_some_and(|caller| caller.role == Role::Support) {
            return Err(ApiError::forbidden("the role support changes nothing"));
        }
        input::drop_empty_query_values(&mut request)?;
        let body = self.names.correct(&mut request, body, ignored)?;

        let address = ClientAddress(rate_limit::address(&request, app.config.trusted_proxies));
        request.extensions_mut().insert(address);
        origin.owner = caller.as_ref().map(|caller| caller.account.to_string());
        let takes_key = request.method() == Method::POST && !matches!(identified, Some(Err(_)));
        if let Some(identified) = identified {
            request.extensions_mut().insert::<Result<Caller>>(identified);
        }
        let key = if takes_key { idempotency::Key::of(&request, caller.as_ref(), &body)? } else { None };
        let audited = match caller.filter(|caller| caller.role == Role::Admin && !request.method().is_safe()) {
            Some(admin) => Some(
                audit_log::begin(&app.db, &admin.account, audit_log::action_of(&request), &body, &request_id).await?,
            ),
            None => None,
        };
        let run = |operation: Operation| {
            request.extensions_mut().insert(operation);
            origin.scope(self.route(request))
        };
        let outcome = match key {
            Some(key) => key.run_once(&app.db, arrived, run).await,
            None => Ok({ run }(Operation::new(Ulid::generate(), arrived)).await),
        };
        if let Some(entry) = audited {
            audit_log::finish(&app.db, entry, outcome.as_ref().map_or_else(|error| error.status, Response::status))
                .await;
        }
        outcome
    }

    async fn identify(&self, request: &Request) -> Option<Result<Caller>> {
        // The console's cookie opens the console only, which checks its forms against CSRF.
        if auth::bearer(request).is_none() && paths::is_console(request.uri().path()) {
            return auth::session::identify(&self.app.db, request).await;
        }
        Some(match auth::bearer(request).or_else(|| auth::cookie::token(&self.app.config, request).transpose())? {
            Ok(token) => self.admit(token).await,
            Err(error) => Err(error),
        })
    }

    async fn admit(&self, token: &str) -> Result<Caller> {
        let caller = auth::identify(&self.app, token).await?;
        let (name, email) = (caller.name.as_deref(), caller.email.as_deref());
        if name.or(email).is_some() && accounts::introduce(&self.app.db, &caller.account, name, email).await? {
            return Ok(Caller { name: None, email: None, ..caller });
        }
        Ok(caller)
    }

    async fn route(&self, request: Request) -> Response {
        let path = request.uri().path().to_owned();
        // The console asks for itself, so that its refusal is a page.
        if !paths::is_console(&path)
            && let Err(refusal) = doubt::admit(&self.app, request.method(), &path).await
        {
            return refusal.render(&path);
        }
        match self.routes.call(request).await {
            Ok(output) => poem::IntoResponse::into_response(output),
            Err(error) => {
                let pattern = error.data::<poem::PathPattern>().cloned();
                let is_missing =
                    error.downcast_ref::<ApiError>().is_some_and(|ours| ours.status == StatusCode::NOT_FOUND);
                let error = ApiError::from_poem(error);
                let mut response =
                    if is_missing { doubt::unless_stale(&self.app, error).await } else { error }.render(&path);
                pattern.into_iter().for_each(|pattern| response.set_data(pattern));
                response
            }
        }
    }
}

fn is_plain(id: &str) -> bool {
    (1..=64).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}
