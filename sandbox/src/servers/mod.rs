//! A private PostgreSQL and Redis, on loopback and behind passwords.

mod postgres;
mod redis;
mod supervisor;

use std::path::{Path, PathBuf};

use anyhow::Context;

use self::supervisor::Supervised;
use crate::DataDir;

pub struct Servers {
    pub database_url: String,
    pub redis_url: String,
    running: [Supervised; 2],
}

impl Servers {
    pub async fn start(dir: &DataDir) -> anyhow::Result<Self> {
        let (redis, redis_url) = redis::start(dir).await?;
        match postgres::start(dir).await {
            Ok((postgres, database_url)) => Ok(Self { database_url, redis_url, running: [postgres, redis] }),
            Err(error) => {
                redis.stop().await;
                Err(error)
            }
        }
    }

    pub async fn stop(self) {
        futures::future::join_all(self.running.map(Supervised::stop)).await;
    }
}

/// Finds the first of `names` on `PATH` or in one of `extra`.
fn find_program(names: &[&str], extra: impl IntoIterator<Item = PathBuf>) -> anyhow::Result<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let usual = ["/usr/bin", "/usr/local/bin", "/opt/homebrew/bin"].map(PathBuf::from);
    let folders = extra.into_iter().chain(std::env::split_paths(&path)).chain(usual);
    let mut candidates = folders.flat_map(|folder| names.iter().map(move |name| folder.join(name)));
    candidates.find(|program| Path::is_file(program)).with_context(|| {
        format!(
            "{} was not found. Install PostgreSQL and Redis: `apt-get install postgresql redis-server` or `brew install postgresql@17 redis`",
            names.join(" or ")
        )
    })
}
