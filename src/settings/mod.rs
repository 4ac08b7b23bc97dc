//! Every setting, with its default and its limits. `docs/settings.md` explains them.
//!
//! Each function reads all of its settings before it uses `?`, so that every problem is reported.

mod documents;
mod dotenv;
mod fraud;
mod login;
mod source;

use std::net::IpAddr;
use std::time::Duration;

use billing::Choices;
use billing::fraud::FraudRules;
use billing::payouts::PayoutRules;
use billing::payouts::schedule::{Minimums, RunSchedule};
use billing::purchases::PayFor;
use gateway::{RateLimits, RedisLink, Secret};
use jobs::Queue;
use jobs::documents::{Party, StorageConfig};
use jobs::mail::Mailer;
use sqlx::postgres::PgConnectOptions;
use url::Url;

pub use documents::{public_url, storage};
pub use fraud::fraud_rules;
pub use login::jwt;
pub use source::{Reader, Source};

use crate::logging;

pub struct Database {
    pub options: PgConnectOptions,
    /// By default, what the server has room for.
    pub pool_size: Option<u32>,
}

/// What the API and workers both need.
pub struct Shared {
    pub logging: logging::Config,
    pub database: Database,
    pub redis: RedisLink,
    pub stripe: gateway::Config,
    pub stripe_options: gateway::Options,
    pub payout_rules: PayoutRules,
    pub fraud_rules: FraudRules,
    pub mailer: Option<Mailer>,
    pub storage: StorageConfig,
    pub issuer: Party,
    pub invoice_zone: chrono_tz::Tz,
    pub allow_private_webhooks: bool,
}

pub struct Api {
    pub address: (IpAddr, u16),
    pub config: api::Config,
}

/// What is doubtful in the settings of any command.
pub fn warnings(source: &Source) -> Vec<String> {
    source.warnings(|all| drop((shared(all), api(all), worker(all, &[]), worker_metrics(all))))
}

pub fn database(settings: &Reader) -> Option<Database> {
    let options = settings.required_with("DATABASE_URL", |text| {
        url(text, &["postgres", "postgresql"])?;
        text.parse::<PgConnectOptions>().map_err(|_| "has a parameter that PostgreSQL does not know".to_owned())
    });
    let pool_size = settings.is_set("DATABASE_POOL_SIZE").then(|| settings.number("DATABASE_POOL_SIZE", 16, 4..=1000));
    // PgBouncer refuses a connection that names this parameter.
    Some(Database { options: options?.extra_float_digits(None), pool_size: pool_size.flatten() })
}

pub fn shared(settings: &Reader) -> Option<Shared> {
    let (format, level) = (settings.or("LOG_FORMAT", "json"), settings.or("LOG_LEVEL", "info"));
    let traces_to = traces_to(settings);
    let (database, redis) = (database(settings), redis(settings));
    let (stripe, payout_rules, mailer) = (stripe(settings), payout_rules(settings), mailer(settings));
    let (storage, issuer) = (documents::storage(settings, stripe.as_ref()), documents::issuer(settings));
    let allow_private_webhooks = settings.with("WEBHOOK_ALLOW_PRIVATE", "false", flag);
    let (invoice_zone, fraud_rules) = (documents::invoice_zone(settings), fraud_rules(settings));
    Some(Shared {
        stripe_options: stripe_options(settings),
        invoice_zone: invoice_zone?,
        allow_private_webhooks: allow_private_webhooks?,
        storage: storage?,
        issuer: issuer?,
        logging: logging::Config { format: format?, level: level?, traces_to },
        database: database?,
        redis: redis?,
        stripe: stripe?,
        payout_rules: payout_rules?,
        fraud_rules: fraud_rules?,
        mailer,
    })
}

/// A host may set this for all its programs, so one that we cannot use stops no payment.
fn traces_to(settings: &Reader) -> Option<Url> {
    let receiver = web_url(&settings.optional::<String>("OTEL_EXPORTER_OTLP_ENDPOINT")?);
    receiver
        .map_err(|problem| settings.warn(&format!("no traces are sent: OTEL_EXPORTER_OTLP_ENDPOINT {problem}")))
        .ok()
}

pub fn redis(settings: &Reader) -> Option<RedisLink> {
    let authorities = settings.with("REDIS_CA_FILE", "", |path| {
        let pem = std::fs::read_to_string(path).map_err(|error| format!("cannot be read: {error}"))?;
        pem.contains("BEGIN CERTIFICATE")
            .then_some(pem)
            .ok_or("must name a file with a certificate in PEM form".to_owned())
    });
    let verifies = settings.with("REDIS_TLS_VERIFY", "true", flag).unwrap_or(true);
    settings.required_with("REDIS_URL", |text| {
        let opened = match authorities {
            _ if !verifies && text.starts_with("rediss") => {
                RedisLink::open(&format!("{}#insecure", text.trim_end_matches("#insecure")))
            }
            Some(pem) => {
                return RedisLink::open_trusting(text, pem.into()).map_err(
                    |_| "must be a URL that starts with rediss://, and REDIS_CA_FILE must hold sound certificates",
                );
            }
            None => RedisLink::open(text),
        };
        opened.map_err(
            |_| "must be a URL that starts with redis:// or rediss://, or be redis+sentinel://host:port,host:port/name",
        )
    })
}

/// Whether Redis is reached over TLS with no check of its certificate.
pub fn is_redis_unchecked(settings: &Reader) -> Option<bool> {
    let (url, verifies) = (settings.required::<String>("REDIS_URL")?, settings.with("REDIS_TLS_VERIFY", "true", flag)?);
    Some(url.starts_with("rediss") && (!verifies || url.ends_with("#insecure")))
}

pub fn webhook_secrets(settings: &Reader) -> Vec<Secret> {
    settings.list("STRIPE_WEBHOOK_SECRET", |text| prefixed(text, &["whsec_"]))
}

pub fn payout_rules(settings: &Reader) -> Option<PayoutRules> {
    let hold_days = settings.number("EARNINGS_HOLD_DAYS", 0, 0..=365);
    let minimums = settings.or::<Minimums>("MINIMUM_PAYOUT", "100.00");
    let schedule = settings.with("PAYOUT_SCHEDULE", "daily", |text| {
        RunSchedule::named(text).ok_or("must be daily, weekly, monthly or off")
    });
    let Minimums { otherwise, by_currency } = minimums?;
    // Settings are read once, and the rules are copied everywhere.
    let minimums = by_currency.leak();
    Some(PayoutRules {
        hold_days: hold_days?,
        default_minimum: otherwise.unwrap_or(10_000),
        minimums,
        schedule: schedule?,
    })
}

pub fn mailer(settings: &Reader) -> Option<Mailer> {
    let transport = settings.with("SMTP_URL", "", Mailer::transport);
    let from = settings.is_set("SMTP_URL").then(|| settings.required_with("MAIL_FROM", Mailer::sender));
    let sends_receipts = settings.with("CALL_RECEIPTS", "true", flag);
    Some(Mailer::new(transport?, from??).sending_receipts(sends_receipts?))
}

pub fn stripe(settings: &Reader) -> Option<gateway::Config> {
    let secret_key = settings.required_with("STRIPE_SECRET_KEY", |text| prefixed(text, &["sk_", "rk_"]));
    let api_base = settings.with("STRIPE_API_BASE", "https://api.stripe.com", web_url);
    let timeout = seconds(settings, "STRIPE_TIMEOUT_SECONDS", 20, 30);
    let is_live = secret_key.as_ref().is_some_and(|key| key.expose().contains("_live_"));
    let total = settings.number("STRIPE_RATE_LIMIT", if is_live { 100 } else { 25 }, 0..=100_000);
    let per_endpoint = settings.number("STRIPE_ENDPOINT_RATE_LIMIT", 25, 1..=100_000);
    let card_payments = settings.with("CONNECT_CARD_PAYMENTS", "true", flag);
    let limits = RateLimits { total: total?, per_endpoint: per_endpoint? };
    Some(gateway::Config {
        secret_key: secret_key?,
        api_base: api_base?,
        timeout: timeout?,
        limits,
        requests_card_payments: card_payments?,
    })
}

pub fn stripe_options(settings: &Reader) -> gateway::Options {
    let mut options = gateway::Options::default();
    options.more_countries = settings.list("CONNECT_MORE_COUNTRIES", |text| {
        let is_code = text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_alphabetic());
        is_code.then(|| text.to_uppercase()).ok_or("must be two-letter country codes, such as AU,NZ")
    });
    options.statement_suffix = settings.with("STATEMENT_SUFFIX", "", |text| {
        let is_allowed = |c: char| (' '..='~').contains(&c) && !"<>\\'\"*".contains(c);
        let fits = text.len() <= 22 && text.chars().all(is_allowed) && text.contains(char::is_alphabetic);
        fits.then(|| text.to_owned())
            .ok_or("must be up to 22 ASCII characters with a letter, and none of < > \\ ' \" *")
    });
    options
}

pub fn api(settings: &Reader) -> Option<Api> {
    let (host, port) = (settings.or("BIND_ADDRESS", "0.0.0.0"), settings.number("PORT", 8080, 0..=u16::MAX));
    let publishable_key = settings.required_with("STRIPE_PUBLISHABLE_KEY", |text| prefixed(text, &["pk_"]));
    let stripe_webhook_secrets = webhook_secrets(settings);
    let metrics_token = settings.optional("METRICS_TOKEN");
    let cron_secret = settings.optional("CRON_SECRET");
    let fee_settings = [
        (PayFor::Merch, "MERCH_FEE_BPS"),
        (PayFor::VoiceOver, "VOICE_OVER_FEE_BPS"),
        (PayFor::Likeness, "LIKENESS_FEE_BPS"),
        (PayFor::Image, "IMAGE_FEE_BPS"),
        (PayFor::Offer, "OFFER_FEE_BPS"),
    ];
    let purchase_fees =
        fee_settings.into_iter().filter_map(|(pay_for, name)| Some((pay_for, settings.or(name, "700")?))).collect();
    let call_fee = settings.or("CALL_FEE_BPS", "700");
    let (job_wait, shutdown_grace) = (seconds(settings, "JOB_WAIT_SECONDS", 10, 120), shutdown_grace(settings));
    let export_wait = seconds(settings, "EXPORT_WAIT_SECONDS", 120, 600);
    let cors_origins =
        settings.list("CORS_ORIGINS", |text| web_url(text).map(|url| url.origin().ascii_serialization()));
    let trusted_proxies = settings.number("TRUSTED_PROXIES", 0, 0..=10);
    let (jwt, limits, public_url) = (jwt(settings), limits(settings), public_url(settings));
    let config = api::Config {
        jwt,
        public_url: public_url?,
        stripe_publishable_key: publishable_key?.expose().to_owned(),
        stripe_webhook_secrets,
        cron_secret,
        metrics_token,
        call_fee: call_fee?,
        purchase_fees,
        job_wait: job_wait?,
        export_wait: export_wait?,
        shutdown_grace: shutdown_grace?,
        cors_origins,
        trusted_proxies: trusted_proxies?,
        limits: limits?,
    };
    Some(Api { address: (host?, port?), config })
}

fn limits(settings: &Reader) -> Option<api::Limits> {
    let body_bytes = settings.number("BODY_LIMIT_BYTES", 64 << 10, 1024..=64 << 20);
    let webhook_body_bytes = settings.number("WEBHOOK_BODY_LIMIT_BYTES", 1 << 20, 1024..=64 << 20);
    let page_rows = settings.number("PAGE_LIMIT_ROWS", 100, 1..=10_000);
    let pdf_rows = settings.number("PDF_LIMIT_ROWS", 5000, 1..=100_000);
    let anonymous = settings.number("RATE_LIMIT_ANONYMOUS", 30, 0..=1_000_000);
    let user = settings.number("RATE_LIMIT_USER", 600, 0..=1_000_000);
    let streams = settings.number("STREAM_LIMIT", 10_000, 1..=1_000_000);
    let user_streams = settings.number("STREAM_LIMIT_USER", 20, 1..=1_000_000);
    Some(api::Limits {
        streams: streams?,
        user_streams: user_streams?,
        body_bytes: body_bytes?,
        webhook_body_bytes: webhook_body_bytes?,
        page_rows: page_rows?,
        pdf_rows: pdf_rows?,
        anonymous_per_minute: anonymous?,
        user_per_minute: user?,
    })
}

/// With no queues named, the worker takes all.
pub fn worker(settings: &Reader, queues: &[Queue]) -> Option<worker::Config> {
    let concurrency = settings.number("WORKER_CONCURRENCY", 64, 1..=2000);
    let document_concurrency = settings.number("WORKER_DOCUMENT_CONCURRENCY", 4, 1..=64);
    let shutdown_grace = shutdown_grace(settings);
    Some(worker::Config {
        queues: Queue::ALL.into_iter().filter(|queue| queues.is_empty() || queues.contains(queue)).collect(),
        concurrency: concurrency?,
        document_concurrency: document_concurrency?,
        shutdown_grace: shutdown_grace?,
    })
}

/// Where a worker serves its metrics, if anywhere.
pub fn worker_metrics(settings: &Reader) -> Option<(IpAddr, u16)> {
    settings.or("BIND_ADDRESS", "0.0.0.0").zip(settings.optional("WORKER_METRICS_PORT"))
}

fn flag(text: &str) -> Result<bool, &'static str> {
    match text.to_lowercase().as_str() {
        "true" | "1" | "yes" => Ok(true),
        "false" | "0" | "no" => Ok(false),
        _ => Err("must be true or false"),
    }
}

fn shutdown_grace(settings: &Reader) -> Option<Duration> {
    seconds(settings, "SHUTDOWN_GRACE_SECONDS", 25, 3600)
}

fn seconds(settings: &Reader, name: &str, default: u64, most: u64) -> Option<Duration> {
    settings.number(name, default, 1..=most).map(Duration::from_secs)
}

fn prefixed(text: &str, prefixes: &[&str]) -> Result<Secret, String> {
    let fits =
        prefixes.iter().any(|prefix| text.starts_with(prefix)) && text.bytes().all(|byte| byte.is_ascii_graphic());
    fits.then(|| text.to_owned().into())
        .ok_or_else(|| format!("must start with {}, and have no spaces", prefixes.join(" or ")))
}

fn web_url(text: &str) -> Result<Url, String> {
    url(text, &["https", "http"])
}

fn url(text: &str, schemes: &[&str]) -> Result<Url, String> {
    let url = Url::parse(text).ok().filter(|url| schemes.contains(&url.scheme()));
    url.ok_or_else(|| format!("must be a URL that starts with {}://", schemes.join(":// or ")))
}
