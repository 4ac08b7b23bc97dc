use std::io::IsTerminal;
use std::str::FromStr;

use tracing_subscriber::EnvFilter;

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
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    let _ = match config.format {
        Format::Json => logs.json().flatten_event(true).with_span_list(false).try_init(),
        Format::Text => logs.with_ansi(std::io::stderr().is_terminal()).with_target(false).try_init(),
    };
}
