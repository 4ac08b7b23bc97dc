//! Starts the API or a worker.

use anyhow::{Context as _, ensure};
use gateway::{RedisLink, Stripe};
use jobs::documents::Storage;
use jobs::events::Targets;
use jobs::{Context, Queue};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::database::{current, current_for_service, follow_failovers};
use crate::logging;
use crate::settings::{self, Source};

/// Of a worker's connections, those that no export may hold.
const KEPT_FROM_EXPORTS: u32 = 3;

pub async fn api(source: &Source) -> anyhow::Result<()> {
    let (shared, api) = source.read(|settings| settings::shared(settings).zip(settings::api(settings)))?;
    let _traces = logging::start(&shared.logging)?;
    let (stop, (context, redis)) = (stop_signal()?, serving(&shared).await?);
    tokio::spawn(follow_failovers(shared.database.options.clone()));
    let listener =
        TcpListener::bind(api.address).await.with_context(|| format!("cannot listen on PORT {}", api.address.1))?;
    api::serve(api.config, context, redis, listener, stop.cancelled_owned()).await
}

pub async fn worker(source: &Source, queues: Vec<Queue>) -> anyhow::Result<()> {
    let ((shared, mut config), metrics) = source.read(|settings| {
        let metrics = settings::worker_metrics(settings);
        Some((settings::shared(settings).zip(settings::worker(settings, &queues))?, metrics))
    })?;
    let _traces = logging::start(&shared.logging)?;
    let (stop, (context, redis)) = (stop_signal()?, serving(&shared).await?);
    tokio::spawn(follow_failovers(shared.database.options.clone()));
    let for_exports = context.db.options().get_max_connections() - KEPT_FROM_EXPORTS;
    config.document_concurrency = config.document_concurrency.min(for_exports as usize);
    if let Some(address) = metrics {
        let listener = TcpListener::bind(address).await.context("cannot listen on WORKER_METRICS_PORT")?;
        tracing::info!(address = %listener.local_addr()?, "metrics listening");
        api::metrics::start_counting();
        tokio::spawn(api::metrics::serve_worker_health(listener, context.db.clone(), redis.clone()));
    }
    worker::run(config, context, redis, stop).await
}

/// For the API and workers, which turn faults in the platform's set-up into findings. Commands print them.
pub async fn serving(shared: &settings::Shared) -> anyhow::Result<(Context, RedisLink)> {
    let (context, redis) = open(shared, current_for_service(&shared.database).await?).await?;
    tokio::spawn(redis.clone().follow_failovers());
    let stripe = context.stripe.witnessed_by(jobs::reconcile::findings::witness(context.db.clone()));
    Ok((Context { stripe, ..context }, redis))
}

pub async fn context(shared: &settings::Shared) -> anyhow::Result<Context> {
    Ok(open(shared, current(&shared.database).await?).await?.0)
}

/// Checks that these settings may work on the database.
async fn open(shared: &settings::Shared, db: sqlx::PgPool) -> anyhow::Result<(Context, RedisLink)> {
    ensure!(
        !(shared.stripe.is_live() && billing::clock::is_moved(&db).await?),
        "this database's clock was moved by a sandbox, so it cannot be used with a live STRIPE_SECRET_KEY"
    );
    let deployment = billing::deployment::id(&db).await?;
    let redis = shared.redis.for_deployment(&deployment);
    // If no sentinel answers yet, the process starts without Redis and keeps asking.
    let _ = redis.locate().await;
    let stripe = Stripe::new(shared.stripe.clone(), redis.clone())?
        .with_options(shared.stripe_options.clone())
        .for_deployment(deployment);
    let storage = Storage::open(shared.storage.clone()).context("cannot use STORAGE_URL")?;
    let context = Context {
        targets: Targets::new(shared.allow_private_webhooks)?,
        storage,
        issuer: shared.issuer.clone().into(),
        batches: jobs::Batches::start(&db),
        db,
        stripe,
        invoice_zone: shared.invoice_zone,
        payout_rules: shared.payout_rules,
        fraud_rules: shared.fraud_rules,
        mailer: shared.mailer.clone(),
    };
    Ok((context, redis))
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
