//! Tokens from the platform's own login.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::Mutex;
use url::Url;

use super::{Caller, Role};
use crate::edge::{ApiError, Result};
use crate::wire::{Email, Name};

const KEYS_FRESH_FOR: Duration = Duration::from_mins(10);
/// Made-up key ids must not turn into requests to the login service.
const REFETCH_PAUSE: Duration = Duration::from_secs(5);
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const LEEWAY_SECONDS: u64 = 30;

#[derive(Clone, Debug)]
pub struct JwtConfig {
    pub keys: JwtKeys,
    pub issuer: String,
    pub audience: String,
}

#[derive(Clone, Debug)]
pub enum JwtKeys {
    Fixed(Arc<DecodingKey>),
    Jwks(Url),
}

impl JwtKeys {
    /// Reads an RSA or P-256 public key, whose line breaks may be written as `\n`.
    pub fn from_pem(pem: &str) -> Result<Self, &'static str> {
        let pem = pem.replace("\\n", "\n");
        let key = DecodingKey::from_rsa_pem(pem.as_bytes()).or_else(|_| DecodingKey::from_ec_pem(pem.as_bytes()));
        let key =
            key.ok().filter(|_| !pem.contains("PRIVATE")).ok_or("must be an RSA or P-256 public key in PEM form")?;
        Ok(Self::Fixed(Arc::new(key)))
    }
}

impl JwtConfig {
    /// How many keys tokens can be checked with now.
    pub async fn count_keys(&self) -> reqwest::Result<usize> {
        match &self.keys {
            JwtKeys::Fixed(_) => Ok(1),
            JwtKeys::Jwks(url) => Ok(Tokens::new(None)?.fetch(url).await.map_err(reqwest::Error::without_url)?.len()),
        }
    }
}

pub struct Tokens {
    config: Option<JwtConfig>,
    http: reqwest::Client,
    fetched: Mutex<Fetched>,
}

#[derive(Default)]
struct Fetched {
    keys: Vec<(Option<String>, Arc<DecodingKey>)>,
    tried_at: Option<Instant>,
}

#[derive(Deserialize)]
struct Claims {
    sub: String,
    #[serde(default)]
    exp: Value,
    #[serde(default)]
    role: Value,
    #[serde(default)]
    name: Value,
    #[serde(default)]
    email: Value,
}

impl Tokens {
    pub fn new(config: Option<JwtConfig>) -> reqwest::Result<Self> {
        Ok(Self { config, http: reqwest::Client::builder().timeout(FETCH_TIMEOUT).build()?, fetched: Mutex::default() })
    }

    pub async fn verify(&self, token: &str) -> Result<Caller> {
        let refuse = |problem: &str| ApiError::unauthorized(format!("the token {problem}"));
        let config = self.config.as_ref().ok_or_else(|| refuse("is no API key, and no JWT key is set"))?;
        let header = jsonwebtoken::decode_header(token).map_err(|_| refuse("is neither a JWT nor an API key"))?;
        if !matches!(header.alg, Algorithm::RS256 | Algorithm::ES256) {
            return Err(refuse("must be signed with RS256 or ES256"));
        }
        let mut rules = Validation::new(header.alg);
        rules.set_issuer(&[&config.issuer]);
        rules.set_audience(&[&config.audience]);
        rules.set_required_spec_claims(&["exp", "iss", "aud", "sub"]);
        rules.validate_nbf = true;
        rules.leeway = LEEWAY_SECONDS;

        let keys = match &config.keys {
            JwtKeys::Fixed(key) => vec![key.clone()],
            JwtKeys::Jwks(url) => self.published_keys(url, header.kid.as_deref()).await?,
        };
        for key in keys {
            let claims = match jsonwebtoken::decode::<Claims>(token, &key, &rules) {
                Ok(decoded) => decoded.claims,
                Err(error) => match error.kind() {
                    ErrorKind::ExpiredSignature => return Err(refuse("has expired")),
                    ErrorKind::ImmatureSignature => return Err(refuse("is not valid yet")),
                    ErrorKind::InvalidIssuer => return Err(refuse("is from another issuer")),
                    ErrorKind::InvalidAudience => return Err(refuse("is for another audience")),
                    ErrorKind::MissingRequiredClaim(claim) => return Err(refuse(&format!("lacks the claim {claim}"))),
                    ErrorKind::Json(_) => return Err(refuse("needs a string as its sub")),
                    _ => continue,
                },
            };
            return Ok(Caller {
                account: claims.sub.parse().map_err(|problem| refuse(&format!("has a bad sub: it {problem}")))?,
                expires: claims.exp.as_i64(),
                role: Role::named(claims.role.as_str().unwrap_or_default()),
                name: claims.name.as_str().and_then(|name| Name::parse(name).ok()).map(|name| name.0),
                email: claims.email.as_str().and_then(|email| Email::parse(email).ok()).map(|email| email.0),
            });
        }
        Err(refuse("is not signed by a known key"))
    }

    /// The keys that could have signed a token. If the login service is down, the last ones serve.
    async fn published_keys(&self, url: &Url, id: Option<&str>) -> Result<Vec<Arc<DecodingKey>>> {
        let matching = |fetched: &Fetched| -> Vec<_> {
            let keys =
                fetched.keys.iter().filter(|(known, _)| id.is_none() || known.is_none() || known.as_deref() == id);
            keys.map(|(_, key)| key.clone()).collect()
        };
        let mut fetched = self.fetched.lock().await;
        let patience = if matching(&fetched).is_empty() { REFETCH_PAUSE } else { KEYS_FRESH_FOR };
        if fetched.tried_at.is_none_or(|tried_at| tried_at.elapsed() >= patience) {
            match self.fetch(url).await {
                Ok(keys) => fetched.keys = keys,
                Err(error) => tracing::warn!(%error, "could not fetch JWT_JWKS_URL"),
            }
            fetched.tried_at = Some(Instant::now());
        }
        if fetched.keys.is_empty() {
            return Err(ApiError::unavailable("the login service's key set", "no keys fetched yet"));
        }
        Ok(matching(&fetched))
    }

    async fn fetch(&self, url: &Url) -> reqwest::Result<Vec<(Option<String>, Arc<DecodingKey>)>> {
        #[derive(Deserialize)]
        struct KeySet {
            keys: Vec<Value>,
        }
        let set: KeySet = self.http.get(url.clone()).send().await?.error_for_status()?.json().await?;
        // One key of a kind that we cannot read must not hide the others.
        let keys = set.keys.into_iter().filter_map(|key| serde_json::from_value::<Jwk>(key).ok());
        Ok(keys
            .filter_map(|key| Some((key.common.key_id.clone(), Arc::new(DecodingKey::from_jwk(&key).ok()?))))
            .collect())
    }
}
