//! The HTTP API and the admin's console: authenticate, validate, call an action, answer.
//!
//! It moves no money. It calls Stripe only for secrets that go straight to a browser, and to
//! check that something a request names exists.
//!
//! Its four rooms name each other one way: `routes` and `console` → `edge` → `wire`.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod console;
mod deprecated;
mod edge;
mod routes;
mod wire;

use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use gateway::RedisLink;
use poem::listener::TcpAcceptor;
use poem::middleware::CatchPanic;
use poem::{EndpointExt, Route, Server};
use tokio::net::TcpListener;

use crate::edge::{ApiError, App, Edge, Sockets};

pub use edge::auth::session::open as open_console_session;
pub use edge::{Config, Limits, auth};
pub use routes::metrics;
pub use routes::spec::document as openapi;

const IDLE_TIMEOUT: Duration = Duration::from_secs(75);

/// Serves until `stop`, then gives the requests under way time to finish.
pub async fn serve(
    config: Config,
    context: jobs::Context,
    redis: RedisLink,
    listener: TcpListener,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let grace = config.shutdown_grace;
    metrics::start_counting();
    let app = Arc::new(App::new(config, context, redis)?);
    let routes = routes::mount(Route::new().nest("/admin", console::routes()));
    let masking = app.clone();
    let routes = routes.around(move |routes, request| edge::masking::for_support(masking.clone(), routes, request));
    let routes = routes.data(app.clone()).with(CatchPanic::new().with_handler(panicked));
    let endpoint = Edge::new(app.clone(), routes, openapi().parse()?).boxed();
    tracing::info!(address = %listener.local_addr()?, "API listening");
    let server = Server::new_with_acceptor(Sockets(TcpAcceptor::from_tokio(listener)?)).idle_timeout(IDLE_TIMEOUT);
    // A stream would never finish by itself.
    let stop = stop.map(|()| app.watchers.closing.cancel());
    tokio::select! {
        served = server.run_with_graceful_shutdown(endpoint, stop, Some(grace)) => Ok(served?),
        never = app.watchers.listen(&app.db) => match never {},
    }
}

fn panicked(_: Box<dyn std::any::Any + Send>) -> ApiError {
    ApiError::internal("a handler panicked")
}
