//! What `doctor` prints. No line quotes a secret, whatever a library has put in its error.

use std::process::ExitCode;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use crate::admin::print;
use crate::settings::Source;

pub const FAILED: &str = "FAILED";
/// For each check.
const PATIENCE: Duration = Duration::from_secs(60);
const LONGEST_PROBLEM: usize = 600;
/// A shorter value would match ordinary words.
const SHORTEST_SECRET: usize = 6;

pub enum Health {
    Good(String),
    /// Not set up, or not knowable, and no failure.
    Note(String),
    Bad {
        problem: String,
        remedy: String,
    },
}

impl Health {
    pub fn bad(problem: impl std::fmt::Display, remedy: impl Into<String>) -> Self {
        Self::Bad { problem: format!("{problem:#}"), remedy: remedy.into() }
    }

    pub fn skipped(why: &str) -> Self {
        Self::Note(format!("not checked: {why}"))
    }
}

pub struct Report {
    secrets: Vec<String>,
    failures: AtomicU32,
}

impl Report {
    pub fn new(source: &Source) -> Self {
        let is_secret =
            |name: &str| ["SECRET", "TOKEN", "ACCESS_KEY", "PASSWORD"].iter().any(|word| name.contains(word));
        let mut secrets = Vec::new();
        for (name, value) in &source.0 {
            secrets.extend(url::Url::parse(value).ok().and_then(|url| url.password().map(str::to_owned)));
            secrets.extend(value.split(',').filter(|_| is_secret(name)).map(|part| part.trim().to_owned()));
        }
        secrets.retain(|secret| secret.len() >= SHORTEST_SECRET);
        Self { secrets, failures: AtomicU32::new(0) }
    }

    pub async fn check(&self, name: &str, check: impl Future<Output = anyhow::Result<Health>>) {
        let health = match tokio::time::timeout(PATIENCE, check).await {
            Ok(Ok(health)) => health,
            Ok(Err(error)) => Health::bad(error, "Mend that, and run `holdfast doctor` again."),
            Err(_) => {
                Health::bad(format!("no answer in {PATIENCE:?}"), "Check its address, and any firewall on the way.")
            }
        };
        self.line(name, health);
    }

    pub fn line(&self, name: &str, health: Health) {
        match health {
            Health::Good(text) => self.write("ok", &format!("{name}: {text}"), ""),
            Health::Note(text) => self.write("note", &format!("{name}: {text}"), ""),
            Health::Bad { problem, remedy } => self.write(FAILED, &format!("{name}: {problem}"), &remedy),
        }
    }

    pub fn trial(&self, mark: &str, claim: &str, detail: &str) {
        self.write(mark, claim, detail);
    }

    fn write(&self, mark: &str, line: &str, below: &str) {
        self.failures.fetch_add(u32::from(mark == FAILED), Ordering::Relaxed);
        let below = if below.is_empty() { String::new() } else { format!("{:8} {}\n", "", self.clean(below)) };
        let _ = print(&format!("{mark:8} {}\n{below}", self.clean(line)));
    }

    fn clean(&self, text: &str) -> String {
        let text = self.secrets.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "…"));
        text.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(LONGEST_PROBLEM).collect()
    }

    pub fn finish(self) -> anyhow::Result<ExitCode> {
        let failures = self.failures.into_inner();
        print(&format!("{failures} failed\n"))?;
        Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}
