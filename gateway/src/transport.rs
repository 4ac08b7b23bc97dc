//! async-stripe's typed requests over a pooled client, with our keys, timeouts and limiter.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use reqwest::header::CONTENT_TYPE;
use reqwest::multipart::{Form, Part};
use reqwest::{Method, Url};
use stripe_client_core::{CustomizedStripeRequest, RequestBuilder, StripeClient, StripeMethod, VERSION};

use crate::error::Response;
use crate::limiter::{Limiter, Priority};
use crate::setup::{SetupFault, Watch, Witness};
use crate::{Metadata, RateLimits, RedisLink, Result, Secret, StripeError};

/// Sends of one request before its outcome is reported as unknown.
const SENDS: u32 = 3;
const FIRST_PAUSE_MS: u64 = 100;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Debug)]
pub struct Config {
    pub secret_key: Secret,
    pub api_base: Url,
    /// For each send.
    pub timeout: Duration,
    pub limits: RateLimits,
    /// Whether new connected accounts request `card_payments` beside `transfers`.
    pub requests_card_payments: bool,
}

impl Config {
    pub fn is_live(&self) -> bool {
        self.secret_key.expose().contains("_live_")
    }
}

/// What most platforms leave as it is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Outside its region, the countries that Stripe has let the platform pay.
    pub more_countries: Vec<String>,
    /// Follows the account's prefix on card statements.
    pub statement_suffix: Option<String>,
}

#[derive(Clone)]
pub struct Stripe {
    config: Arc<Config>,
    pub(crate) options: Arc<Options>,
    http: reqwest::Client,
    limiter: Arc<Limiter>,
    watch: Option<Arc<Watch>>,
    /// Added to the metadata of whatever is made.
    pub(crate) stamp: Metadata,
    /// What its holds are for.
    pub(crate) description: Option<String>,
}

impl Stripe {
    pub fn new(config: Config, redis: RedisLink) -> reqwest::Result<Self> {
        let http = reqwest::Client::builder()
            .timeout(config.timeout)
            .connect_timeout(CONNECT_TIMEOUT)
            .redirect(reqwest::redirect::Policy::none())
            .user_agent(concat!("Holdfast/", env!("CARGO_PKG_VERSION")))
            .build()?;
        let limiter = Arc::new(Limiter::new(config.limits, redis));
        Ok(Self {
            limiter,
            config: Arc::new(config),
            options: Arc::default(),
            http,
            watch: None,
            stamp: Metadata::new(),
            description: None,
        })
    }

    pub fn with_options(self, options: Options) -> Self {
        Self { options: Arc::new(options), ..self }
    }

    /// The same client, which tells `witness` of every fault in the platform's set-up, and of its end.
    pub fn witnessed_by(self, witness: Witness) -> Self {
        Self { watch: Some(Arc::new(Watch::new(witness))), ..self }
    }

    pub fn is_live(&self) -> bool {
        self.config.is_live()
    }

    pub(crate) fn requests_card_payments(&self) -> bool {
        self.config.requests_card_payments
    }

    /// Tells the witness of a fault that a [sender](Sender::judged_by_caller) has kept from it.
    pub(crate) async fn report(&self, endpoint: &str, fault: &SetupFault) {
        if let Some(watch) = &self.watch {
            watch.note(endpoint, Some(fault)).await;
        }
    }

    pub(crate) fn read(&self) -> Sender<'_> {
        Sender { stripe: self, key: None, account: None, file: None, priority: Priority::Normal, reports_faults: true }
    }

    pub(crate) fn write<'a>(&'a self, key: &'a str) -> Sender<'a> {
        Sender { key: Some(key), ..self.read() }
    }
}

/// How one request is to be sent.
#[derive(Clone, Copy)]
pub(crate) struct Sender<'a> {
    stripe: &'a Stripe,
    key: Option<&'a str>,
    account: Option<&'a str>,
    /// Its purpose, and a PDF.
    file: Option<(&'static str, &'a [u8])>,
    priority: Priority,
    reports_faults: bool,
}

struct Failure {
    error: StripeError,
    resend: bool,
}

impl<'a> Sender<'a> {
    /// Acts as a connected account.
    pub fn on(self, account: &'a str) -> Self {
        Self { account: Some(account), ..self }
    }

    pub fn for_hold(self) -> Self {
        Self { priority: Priority::Hold, ..self }
    }

    /// The caller finds out whether a fault is the platform's, and then [reports](Stripe::report) it.
    pub fn judged_by_caller(self) -> Self {
        Self { reports_faults: false, ..self }
    }

    /// For what async-stripe has no request for, or reads more strictly than we need.
    pub async fn get<T: serde::de::DeserializeOwned>(&self, path: &str, query: &str) -> Result<T> {
        let mut request = RequestBuilder::new(StripeMethod::Get, path);
        request.query = Some(query.to_owned()).filter(|query| !query.is_empty());
        serde_json::from_slice(&self.send(request).await?).map_err(|_| StripeError::unknown("unreadable reply"))
    }

    /// Returns the File's id.
    pub async fn upload(self, purpose: &'static str, pdf: &'a [u8]) -> Result<String> {
        let file = Self { file: Some((purpose, pdf)), ..self }.send_form(StripeMethod::Post, "/files", &[]).await?;
        file["id"].as_str().map(str::to_owned).ok_or_else(|| StripeError::unknown("unreadable reply"))
    }

    /// For the test values that only [`crate::exercise`] sends.
    pub async fn send_form(
        &self,
        method: StripeMethod,
        path: &str,
        form: &[(&str, &str)],
    ) -> Result<serde_json::Value> {
        let mut encoder = self.stripe.config.api_base.clone();
        encoder.query_pairs_mut().clear().extend_pairs(form);
        let mut request = RequestBuilder::new(method, path);
        request.body = encoder.query().filter(|form| !form.is_empty()).map(str::to_owned);
        serde_json::from_slice(&self.send(request).await?).map_err(|_| StripeError::unknown("unreadable reply"))
    }

    async fn send(&self, request: RequestBuilder) -> Result<Bytes> {
        let mut sends = 0;
        loop {
            sends += 1;
            match self.send_once(&request).await {
                Ok(body) => return Ok(body),
                Err(Failure { error, resend: true }) if sends < SENDS => {
                    tracing::warn!(path = request.path, %error, "sending to Stripe again");
                    let pause_ms = FIRST_PAUSE_MS << (sends - 1);
                    tokio::time::sleep(Duration::from_millis(rand::random_range(pause_ms..pause_ms * 2))).await;
                }
                Err(failure) => return Err(failure.error),
            }
        }
    }

    async fn send_once(&self, request: &RequestBuilder) -> Result<Bytes, Failure> {
        let Stripe { config, http, limiter, watch, .. } = self.stripe;
        let method = match request.method {
            StripeMethod::Get => Method::GET,
            StripeMethod::Post => Method::POST,
            StripeMethod::Delete => Method::DELETE,
        };
        let endpoint = endpoint(&method, &request.path);

        limiter.admit(&endpoint, self.priority).await;

        let mut url = config.api_base.clone();
        url.set_path(&format!("{}/v1{}", config.api_base.path().trim_end_matches('/'), request.path));
        url.set_query(request.query.as_deref());
        if self.file.is_some() && url.host_str() == Some("api.stripe.com") {
            let _ = url.set_host(Some("files.stripe.com"));
        }
        let mut sending = http
            .request(method, url)
            .bearer_auth(config.secret_key.expose())
            .header("Stripe-Version", VERSION.as_str());
        for (name, value) in [("Idempotency-Key", self.key), ("Stripe-Account", self.account)] {
            if let Some(value) = value {
                sending = sending.header(name, value);
            }
        }
        if let Some(body) = &request.body {
            sending = sending.header(CONTENT_TYPE, "application/x-www-form-urlencoded").body(body.clone());
        }

        if let Some((purpose, pdf)) = self.file {
            let file =
                Part::bytes(pdf.to_vec()).file_name("receipt.pdf").mime_str("application/pdf").map_err(interrupted)?;
            sending = sending.multipart(Form::new().text("purpose", purpose).part("file", file));
        }
        let span = tracing::info_span!("stripe", otel.kind = "client", status = tracing::field::Empty);
        let (sent_at, response) = (Instant::now(), tracing::Instrument::instrument(sending.send(), span.clone()).await);
        let status = response.as_ref().map_or("none".into(), |response| response.status().as_u16().to_string());
        span.record("status", &status);
        foundation::telemetry::conclude(&span, format!("Stripe {endpoint}"), !status.starts_with('2'));
        metrics::histogram!("holdfast_stripe_request_seconds", "endpoint" => endpoint.clone(), "status" => status)
            .record(sent_at.elapsed());
        let response = response.map_err(interrupted)?;
        let (status, headers) = (response.status(), response.headers().clone());
        let body = response.bytes().await.map_err(interrupted)?;
        let header = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let replayed = header("Idempotent-Replayed") == Some("true");
        let error = (!status.is_success()).then(|| {
            StripeError::from_response(Response {
                endpoint: &endpoint,
                as_account: self.account.is_some(),
                status: status.as_u16(),
                replayed,
                request_id: header("Request-Id").unwrap_or("-"),
                body: &body,
            })
        });
        match (watch, &error) {
            (Some(watch), None) => watch.note(&endpoint, None).await,
            (Some(watch), Some(StripeError::Setup(fault))) if self.reports_faults => {
                watch.note(&endpoint, Some(fault)).await
            }
            _ => {}
        }
        let Some(error) = error else { return Ok(body) };
        let by_status = !replayed && matches!(status.as_u16(), 409 | 429 | 500..);
        Err(Failure { error, resend: header("Stripe-Should-Retry").map_or(by_status, |advice| advice == "true") })
    }
}

impl StripeClient for Sender<'_> {
    type Err = StripeError;

    async fn execute(&self, request: CustomizedStripeRequest) -> Result<Bytes> {
        self.send(request.into_pieces().0).await
    }
}

fn interrupted(error: reqwest::Error) -> Failure {
    let mut cause: &dyn std::error::Error = &error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    Failure { error: StripeError::unknown(cause), resend: true }
}

/// The name under which Stripe counts a request: its path, without the ids at every other segment.
fn endpoint(method: &Method, path: &str) -> String {
    let segments = path.split('/').enumerate();
    let names: Vec<&str> = segments.map(|(index, name)| if index > 0 && index % 2 == 0 { "*" } else { name }).collect();
    format!("{method} {}", names.join("/"))
}
