//! `holdfast dev`: the whole system in one process, around private servers.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use chrono::{DateTime, Utc};
use sandbox::{DataDir, Sandbox, Servers, demo, example};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::admin::print;
use crate::settings::{self, Source};
use crate::{logging, services};

/// The sandbox's own defaults, which the environment may change. Moving the clock packs hours of
/// requests into seconds, so Stripe's rate limit is raised.
const DEFAULTS: &[(&str, &str)] = &[
    ("LOG_FORMAT", "text"),
    ("LOG_LEVEL", "warn"),
    ("WEBHOOK_ALLOW_PRIVATE", "true"),
    ("MAIL_FROM", "payments@example.com"),
    ("STRIPE_RATE_LIMIT", "2000"),
    ("STRIPE_ENDPOINT_RATE_LIMIT", "2000"),
    ("SHUTDOWN_GRACE_SECONDS", "5"),
];

#[derive(clap::Args)]
pub struct Options {
    /// The API's port; 0 picks a free one
    #[arg(long, default_value_t = 8080)]
    port: u16,
    /// Where all data is kept [default: ~/.local/share/holdfast/dev, or /var/lib/holdfast/dev for root]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Do not play the example call in a new data directory
    #[arg(long)]
    empty: bool,
    /// Play a month of calls, sales, disputes and payouts in a new data directory, in place of the example call
    #[arg(long, conflicts_with = "empty")]
    demo: bool,
    /// Billing time moves only when told to
    #[arg(long)]
    frozen_clock: bool,
    /// The billing time at which a new data directory starts, in RFC 3339
    #[arg(long, value_name = "TIME")]
    start_at: Option<DateTime<Utc>>,
    /// Run no worker, so that you can start your own
    #[arg(long)]
    no_worker: bool,
}

pub async fn run(options: Options) -> anyhow::Result<()> {
    let stop = services::stop_signal()?;
    let dir = DataDir::open(&options.data_dir.clone().map_or_else(DataDir::default_path, Ok)?)?;
    ensure!(
        dir.is_new() || !options.demo,
        "--demo needs a new data directory: name one with --data-dir, or start without it"
    );
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await;
    let listener = listener.with_context(|| format!("cannot listen on port {}; pass --port", options.port))?;
    let servers = Servers::start(&dir).await?;
    let outcome = serve(&options, &dir, &servers, listener, &stop).await;
    servers.stop().await;
    outcome
}

async fn serve(
    options: &Options,
    dir: &DataDir,
    servers: &Servers,
    listener: TcpListener,
    stop: &CancellationToken,
) -> anyhow::Result<()> {
    // `.env` is not read, and the sandbox's own values go on top, so nothing real can be reached.
    let mut source = Source(DEFAULTS.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect());
    source.0.extend(options.demo.then(|| ("PAYOUT_REVIEW".into(), "true".into())));
    source.0.extend(Source::environment().0);
    let address = listener.local_addr()?;
    let own = [
        ("DATABASE_URL", servers.database_url.clone()),
        ("REDIS_URL", servers.redis_url.clone()),
        ("REDIS_CA_FILE", String::new()),
        ("BIND_ADDRESS", address.ip().to_string()),
        (
            "STORAGE_URL",
            url::Url::from_file_path(dir.join("storage")).ok().context("the data directory has no URL")?.into(),
        ),
        ("AWS_ACCESS_KEY_ID", String::new()),
        ("AWS_SECRET_ACCESS_KEY", String::new()),
        ("CRON_SECRET", dir.secret("cron")?),
        ("PORT", address.port().to_string()),
    ];
    source.0.extend(own.map(|(name, value)| (name.to_owned(), value)));

    let db = crate::database::connect(&source.read(settings::database)?).await?;
    billing::schema::migrate(&db).await?;
    let (api_url, start_at) = (format!("http://{address}"), options.start_at.filter(|_| dir.is_new()));
    let start_at = start_at.or(options.demo.then(|| Utc::now() - demo::LENGTH));
    let sandbox = Sandbox::start(
        dir,
        db,
        sandbox::Options { api_url: api_url.clone(), frozen_clock: options.frozen_clock, start_at },
    )
    .await?;
    source.0.extend(sandbox.settings());
    // The example frontend, and the usual ports of a frontend under development.
    let origins = source.0.remove("CORS_ORIGINS").unwrap_or("http://localhost:3000,http://localhost:5173".into());
    source.0.insert("CORS_ORIGINS".into(), format!("{origins},{}", sandbox.url()));
    let (((shared, api), worker), mut listing) = source.read_listing(|settings| {
        settings::shared(settings).zip(settings::api(settings)).zip(settings::worker(settings, &[]))
    })?;
    listing.extend(sandbox.settings());
    logging::warn_early(Some(shared.logging.format), &settings::warnings(&source));
    let _traces = logging::start(&shared.logging)?;

    let mut running = JoinSet::new();
    let (context, redis) = services::serving(&shared).await?;
    running.spawn(api::serve(api.config, context, redis, listener, stop.clone().cancelled_owned()));
    let plays_example = dir.is_new() && !options.empty;
    let (stop_worker, (context, redis)) = (stop.child_token(), services::serving(&shared).await?);
    if dir.is_new() {
        // So that the audit passes before any worker has run.
        jobs::balance::book_now(&context).await?;
    }
    jobs::upkeep::ensure_schedules(&context.db).await?;
    let session = api::open_console_session(&context.db, &"admin-1".parse()?, None).await?;
    if plays_example || !options.no_worker {
        running.spawn(worker::run(worker, context, redis, stop_worker.clone()));
    }

    let work = async {
        if plays_example {
            if options.demo {
                print("Playing a month of a small platform. That takes about a minute.\n\n")?;
                demo::play(&sandbox, !options.no_worker).await.context("the demo failed")?;
            } else {
                print(&format!("{}\n", example::play(&sandbox).await.context("the example call failed")?))?;
            }
            if options.no_worker {
                stop_worker.cancel();
                running.join_next().await.transpose()?.transpose()?;
            }
        }
        dir.publish(&listing)?;
        print(&welcome(dir, &sandbox, &api_url, &session)?)?;
        running.join_next().await.transpose()?.transpose()?;
        bail!("the API or the worker stopped by itself")
    };
    let outcome = tokio::select! {
        biased;
        () = stop.cancelled() => Ok(()),
        failure = work => failure,
    };
    stop.cancel();
    running.join_all().await;
    outcome
}

fn welcome(dir: &DataDir, sandbox: &Sandbox, api_url: &str, session: &str) -> anyhow::Result<String> {
    let identities = [
        ("SERVICE", "platform", "service"),
        ("ADMIN", "admin-1", "admin"),
        ("HOST", example::HOST, "host"),
        ("GUEST", example::GUEST, "guest"),
    ];
    let tokens =
        identities.map(|(name, sub, role)| Ok(format!("  export {name}_TOKEN={}\n", sandbox.token(sub, role)?)));
    let tokens: String = tokens.into_iter().collect::<anyhow::Result<_>>()?;
    Ok(format!(
        "Holdfast is ready. Ctrl-C stops it.\n\n  \
         API        {api_url}\n  \
         API docs   {api_url}/docs\n  \
         Console    {api_url}/admin/sign-in?session={session}\n  \
         Example    {sandbox_url}/sandbox/example/\n  \
         Sandbox    {sandbox_url}  (Stripe at /v1, controls at /sandbox)\n  \
         Settings   {env}\n\n\
         Tokens:\n\n{tokens}\n\
         Try next, in another terminal, after pasting those:\n\n  \
         curl -H \"Authorization: Bearer $HOST_TOKEN\" {api_url}/v1/payments/earnings\n\n",
        sandbox_url = sandbox.url(),
        env = dir.join("env").display(),
    ))
}
