use std::io::IsTerminal;
use std::str::FromStr;

use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::{SpanExporter, WithExportConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{EnvFilter, Layer, Registry};

/// Libraries stay at `warn` unless named: at lower levels they print statements and payloads.
const QUIET: &str = "warn,sqlx=error,apalis=off,apalis_core=off";

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Json,
    Text,
}

#[derive(Clone, Debug)]
pub struct Config {
    pub format: Format,
    pub level: tracing::Level,
    /// An OTLP receiver over HTTP.
    pub traces_to: Option<url::Url>,
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "json" => Ok(Self::Json),
            "text" => Ok(Self::Text),
            _ => Err("must be json or text"),
        }
    }
}

/// Sends the spans that are still waiting when it is dropped.
#[must_use]
pub struct Traces(Option<SdkTracerProvider>);

impl Drop for Traces {
    fn drop(&mut self) {
        let _ = self.0.as_ref().map(SdkTracerProvider::shutdown);
    }
}

pub fn start(config: &Config) -> anyhow::Result<Traces> {
    let provider = config.traces_to.as_ref().map(exporting_to).transpose()?;
    let traces = provider.as_ref().map(|provider| {
        let ours = Targets::new().with_target("holdfast", tracing::Level::INFO);
        tracing_opentelemetry::layer().with_tracer(provider.tracer("holdfast")).with_filter(ours)
    });
    let filter = EnvFilter::new(format!("{QUIET},holdfast={}", config.level));
    let _ = tracing_subscriber::registry().with(lines(config.format).with_filter(filter)).with(traces).try_init();
    Ok(Traces(provider))
}

fn exporting_to(receiver: &url::Url) -> anyhow::Result<SdkTracerProvider> {
    let endpoint = format!("{}/v1/traces", receiver.as_str().trim_end_matches('/'));
    let exporter = SpanExporter::builder().with_http().with_endpoint(endpoint).build()?;
    let name = std::env::var("OTEL_SERVICE_NAME").unwrap_or("holdfast".into());
    let service = Resource::builder().with_service_name(name).build();
    Ok(SdkTracerProvider::builder().with_resource(service).with_batch_exporter(exporter).build())
}

/// For what must be said before [`start`], or by a command that keeps no log.
pub fn warn_early(format: Option<Format>, warnings: &[String]) {
    let log = tracing_subscriber::registry().with(lines(format.unwrap_or(Format::Text)));
    tracing::subscriber::with_default(log, || warnings.iter().for_each(|warning| tracing::warn!("{warning}")));
}

fn lines(format: Format) -> Box<dyn Layer<Registry> + Send + Sync> {
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr);
    match format {
        Format::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
        Format::Text => lines.with_ansi(std::io::stderr().is_terminal()).with_target(false).boxed(),
    }
}
