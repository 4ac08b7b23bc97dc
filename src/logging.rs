use std::io::IsTerminal;
use std::str::FromStr;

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

pub fn start(config: &Config) {
    let filter = EnvFilter::new(format!("{QUIET},holdfast={}", config.level));
    let _ = tracing_subscriber::registry().with(lines(config.format).with_filter(filter)).try_init();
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
