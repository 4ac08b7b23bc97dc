//! All that `holdfast dev` runs around Holdfast: private servers, a Stripe simulator, a login
//! and a clock that can be moved.
//!
//! It shares no code with the production crates, and none of them depends on it.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod clock;
mod controls;
mod data_dir;
pub mod demo;
pub mod example;
mod login;
mod mailbox;
mod platform;
mod servers;
mod stripe;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use poem::listener::TcpAcceptor;
use poem::middleware::Cors;
use poem::{EndpointExt, Route, Server};
use sqlx::PgPool;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

pub use data_dir::DataDir;
pub use servers::Servers;

use crate::clock::Clock;
use crate::login::Login;
use crate::mailbox::Mailbox;
use crate::stripe::Simulator;

pub struct Options {
    /// Where Holdfast's API answers.
    pub api_url: String,
    pub frozen_clock: bool,
    /// The billing time of a new data directory.
    pub start_at: Option<DateTime<Utc>>,
}

/// The simulator and the controls. Dropping it stops them.
pub struct Sandbox {
    shared: Arc<Shared>,
    _tasks: JoinSet<()>,
}

struct Shared {
    url: String,
    api_url: String,
    db: PgPool,
    clock: Arc<Clock>,
    login: Login,
    mailbox: Arc<Mailbox>,
    stripe: Arc<Simulator>,
}

impl Sandbox {
    /// `db` must be migrated already.
    pub async fn start(dir: &DataDir, db: PgPool, options: Options) -> anyhow::Result<Self> {
        let listener = listen(dir, "SANDBOX_URL").await?;
        let url = format!("http://{}", listener.local_addr()?);
        let clock = Arc::new(Clock::open(dir, db.clone(), options.frozen_clock, options.start_at).await?);
        let webhook_url = format!("{}/v1/stripe/webhook", options.api_url);
        let stripe = Arc::new(Simulator::open(dir, clock.clone(), &url, webhook_url.clone())?);
        let smtp = listen(dir, "SMTP_URL").await?;
        let mailbox = Arc::new(Mailbox::open(dir, smtp.local_addr()?)?);
        let shared =
            Arc::new(Shared { url, api_url: options.api_url, db, clock, login: Login::open(dir)?, mailbox, stripe });

        let mut tasks = JoinSet::new();
        tasks.spawn(shared.clock.clone().keep());
        tasks.spawn(shared.mailbox.clone().receive(smtp));
        tasks.spawn(shared.stripe.clone().run_timers());
        tasks.spawn(shared.stripe.clone().deliver_webhooks(webhook_url));
        let routes = Route::new()
            .nest("/sandbox", controls::routes())
            .at("/v1/*", stripe::endpoint)
            .at("/onboarding/:link", stripe::onboarding_page());
        let server = Server::new_with_acceptor(TcpAcceptor::from_tokio(listener)?);
        let routes = routes.data(shared.clone()).with(Cors::new().allow_origins_fn(is_local_origin));
        tasks.spawn(async move { drop(server.run(routes).await) });
        Ok(Self { shared, _tasks: tasks })
    }

    /// The settings that point Holdfast at this sandbox.
    pub fn settings(&self) -> BTreeMap<String, String> {
        let Shared { url, api_url, stripe, mailbox, .. } = &*self.shared;
        let settings = [
            ("SANDBOX_URL", url.clone()),
            ("HOLDFAST_URL", api_url.clone()),
            ("STRIPE_API_BASE", url.clone()),
            ("STRIPE_SECRET_KEY", stripe::SECRET_KEY.into()),
            ("STRIPE_PUBLISHABLE_KEY", stripe::PUBLISHABLE_KEY.into()),
            ("STRIPE_WEBHOOK_SECRET", stripe.webhook_secrets.join(",")),
            ("SMTP_URL", format!("smtp://{}", mailbox.address)),
            ("JWT_JWKS_URL", format!("{url}/sandbox/jwks.json")),
            ("JWT_PUBLIC_KEY", String::new()),
            ("JWT_ISSUER", login::ISSUER.into()),
            ("JWT_AUDIENCE", login::AUDIENCE.into()),
        ];
        settings.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }

    pub fn url(&self) -> &str {
        &self.shared.url
    }

    pub fn token(&self, sub: &str, role: &str) -> anyhow::Result<String> {
        self.shared.login.token(&login::Identity { sub: sub.into(), role: role.into(), email: None, name: None })
    }
}

/// Listens where the last start did, if it can, so that processes which joined keep working.
async fn listen(dir: &DataDir, setting: &str) -> std::io::Result<TcpListener> {
    match TcpListener::bind((Ipv4Addr::LOCALHOST, dir.last_port(setting).unwrap_or(0))).await {
        Err(_) => TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await,
        bound => bound,
    }
}

/// A frontend under development may use the sandbox from the browser. Other sites may not.
fn is_local_origin(origin: &str) -> bool {
    url::Url::parse(origin).is_ok_and(|origin| matches!(origin.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")))
}
