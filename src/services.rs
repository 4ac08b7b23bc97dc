//! Starts the API or a worker.

use std::time::Duration;

use anyhow::{Context as _, ensure};
use gateway::{RedisLink, Stripe};
use jobs::documents::Storage;
use jobs::events::Targets;
use jobs::{Context, Queue};
use sqlx::postgres::PgPoolOptions;
use sqlx::{Connection, PgConnection, PgPool};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::logging;
use crate::settings::{self, Source};

/// A frozen process must not keep row locks: every other worker would wait on it for ever.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '10s'";
/// A connection that has rested this long is tested before use. Testing each would double the round trips.
const TEST_AFTER_IDLE: Duration = Duration::from_millis(100);

pub async fn api(source: &Source) -> anyhow::Result<()> {
    let (shared, api) = source.read(|settings| settings::shared(settings).zip(settings::api(settings)))?;
    logging::start(&shared.logging);
    let (stop, (context, redis)) = (stop_signal()?, serving(&shared).await?);
    let listener =
        TcpListener::bind(api.address).await.with_context(|| format!("cannot listen on PORT {}", api.address.1))?;
    api::serve(api.config, context, redis, listener, stop.cancelled_owned()).await
}

pub async fn worker(source: &Source, queues: Vec<Queue>) -> anyhow::Result<()> {
    let ((shared, config), metrics) = source.read(|settings| {
        let metrics = settings::worker_metrics(settings);
        Some((settings::shared(settings).zip(settings::worker(settings, &queues))?, metrics))
    })?;
    logging::start(&shared.logging);
    let (stop, (context, redis)) = (stop_signal()?, serving(&shared).await?);
    if let Some(address) = metrics {
        let listener = TcpListener::bind(address).await.context("cannot listen on WORKER_METRICS_PORT")?;
        tracing::info!(address = %listener.local_addr()?, "metrics listening");
        api::metrics::start_counting();
        tokio::spawn(api::metrics::serve_for_worker(listener));
    }
    worker::run(config, context, redis, stop).await
}

/// For the API and workers, which turn faults in the platform's set-up into findings. Commands print them.
pub async fn serving(shared: &settings::Shared) -> anyhow::Result<(Context, RedisLink)> {
    let (context, redis) = open(shared).await?;
    tokio::spawn(redis.clone().follow_failovers());
    let stripe = context.stripe.witnessed_by(jobs::reconcile::findings::witness(context.db.clone()));
    Ok((Context { stripe, ..context }, redis))
}

pub async fn context(shared: &settings::Shared) -> anyhow::Result<Context> {
    Ok(open(shared).await?.0)
}

/// Connects, and checks that this build may work on the database.
async fn open(shared: &settings::Shared) -> anyhow::Result<(Context, RedisLink)> {
    let db = current(&shared.database).await?;
    ensure!(
        !(shared.stripe.is_live() && billing::clock::is_moved(&db).await?),
        "this database's clock was moved by a sandbox, so it cannot be used with a live STRIPE_SECRET_KEY"
    );
    let deployment = billing::deployment::id(&db).await?;
    let redis = shared.redis.for_deployment(&deployment);
    let stripe = Stripe::new(shared.stripe.clone(), redis.clone())?.for_deployment(deployment);
    let storage = Storage::open(shared.storage.clone()).context("cannot use STORAGE_URL")?;
    let context = Context {
        targets: Targets::new(shared.allow_private_webhooks)?,
        storage,
        issuer: shared.issuer.clone().into(),
        db,
        stripe,
        invoice_zone: shared.invoice_zone,
        payout_rules: shared.payout_rules,
        mailer: shared.mailer.clone(),
    };
    Ok((context, redis))
}

/// Connects to a database whose schema is not behind.
pub async fn current(database: &settings::Database) -> anyhow::Result<PgPool> {
    let db = connect(database).await?;
    let missing = billing::schema::missing(&db).await?;
    ensure!(missing.is_empty(), "the database lacks migrations ({}); run `holdfast migrate`", missing.join(", "));
    Ok(db)
}

pub async fn connect(database: &settings::Database) -> anyhow::Result<PgPool> {
    // A pool would hide the reason behind its own timeout.
    PgConnection::connect_with(&database.options).await.context("cannot connect to DATABASE_URL")?.close().await?;
    Ok(PgPoolOptions::new()
        .max_connections(database.pool_size)
        .acquire_timeout(Duration::from_secs(10))
        .test_before_acquire(false)
        .before_acquire(|connection, rested| {
            Box::pin(async move { Ok(rested.idle_for < TEST_AFTER_IDLE || connection.ping().await.is_ok()) })
        })
        .after_connect(|connection, _| {
            Box::pin(async move { sqlx::query(SESSION).execute(connection).await.map(drop) })
        })
        .connect_lazy_with(database.options.clone().application_name("holdfast")))
}

/// Cancelled by the first SIGINT or SIGTERM.
pub fn stop_signal() -> std::io::Result<CancellationToken> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let stop = CancellationToken::new();
    let signalled = stop.clone();
    tokio::spawn(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        signalled.cancel();
    });
    Ok(stop)
}
