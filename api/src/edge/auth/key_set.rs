//! The keys that the login publishes. One that is known serves at once, whatever the login is doing.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jsonwebtoken::DecodingKey;
use jsonwebtoken::jwk::Jwk;
use serde::Deserialize;
use serde_json::Value;
use url::Url;

use crate::edge::{ApiError, Result};

const FRESH_FOR: Duration = Duration::from_mins(10);
/// Made-up key ids must not turn into requests to the login service.
const REFETCH_PAUSE: Duration = Duration::from_secs(5);
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);

/// With its id, if it has one.
type Key = (Option<String>, Arc<DecodingKey>);

pub struct KeySet {
    url: Url,
    http: reqwest::Client,
    known: Mutex<Known>,
    fetching: Arc<tokio::sync::Mutex<()>>,
}

#[derive(Default)]
struct Known {
    keys: Vec<Key>,
    fetched_at: Option<Instant>,
    tried_at: Option<Instant>,
}

impl KeySet {
    pub fn new(url: Url) -> reqwest::Result<Arc<Self>> {
        let http = reqwest::Client::builder().timeout(FETCH_TIMEOUT).build()?;
        Ok(Arc::new(Self { url, http, known: Mutex::default(), fetching: Arc::default() }))
    }

    /// The keys that could have signed a token. Only a token whose key is unknown waits for the login.
    pub async fn candidates(self: &Arc<Self>, id: Option<&str>) -> Result<Vec<Arc<DecodingKey>>> {
        let cached = self.matching(id);
        if cached.is_empty() {
            let _turn = self.fetching.lock().await;
            self.refresh().await;
            if self.known().keys.is_empty() {
                return Err(ApiError::unavailable("the login service's key set", "no keys fetched yet"));
            }
            return Ok(self.matching(id));
        }
        let is_stale = has_passed(FRESH_FOR, self.known().fetched_at);
        if is_stale && let Ok(turn) = self.fetching.clone().try_lock_owned() {
            let keys = self.clone();
            tokio::spawn(async move {
                keys.refresh().await;
                drop(turn);
            });
        }
        Ok(cached)
    }

    pub async fn fetch(&self) -> reqwest::Result<Vec<Key>> {
        #[derive(Deserialize)]
        struct Published {
            keys: Vec<Value>,
        }
        let read = async { self.http.get(self.url.clone()).send().await?.error_for_status()?.json().await };
        let set: Published = read.await.map_err(reqwest::Error::without_url)?;
        // One key of a kind that we cannot read must not hide the others.
        let keys = set.keys.into_iter().filter_map(|key| serde_json::from_value::<Jwk>(key).ok());
        Ok(keys
            .filter_map(|key| Some((key.common.key_id.clone(), Arc::new(DecodingKey::from_jwk(&key).ok()?))))
            .collect())
    }

    async fn refresh(&self) {
        if !has_passed(REFETCH_PAUSE, self.known().tried_at) {
            return;
        }
        let fetched = self.fetch().await;
        let (mut known, now) = (self.known(), Some(Instant::now()));
        known.tried_at = now;
        match fetched {
            Ok(keys) => (known.keys, known.fetched_at) = (keys, now),
            Err(error) => tracing::warn!(%error, "could not fetch JWT_JWKS_URL"),
        }
    }

    fn matching(&self, id: Option<&str>) -> Vec<Arc<DecodingKey>> {
        let fits = |(known, _): &&Key| id.is_none() || known.is_none() || known.as_deref() == id;
        self.known().keys.iter().filter(fits).map(|(_, key)| key.clone()).collect()
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn has_passed(time: Duration, since: Option<Instant>) -> bool {
    since.is_none_or(|since| since.elapsed() >= time)
}
