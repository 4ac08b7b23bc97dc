//! Tokens from the platform's own login: their signature and their issuer.

use std::sync::Arc;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::Value;
use url::Url;

use super::key_set::KeySet;
use super::{Caller, ClaimRules};
use crate::edge::{ApiError, Result};

const SHORTEST_SECRET_BYTES: usize = 32;

#[derive(Clone, Debug)]
pub struct JwtConfig {
    pub keys: JwtKeys,
    pub issuer: String,
    /// One, or several with commas between them.
    pub audience: String,
    pub claims: ClaimRules,
    /// The name of a cookie that may carry the token.
    pub cookie: Option<String>,
}

#[derive(Clone, Debug)]
pub enum JwtKeys {
    Fixed(Arc<DecodingKey>),
    Jwks(Url),
    /// For HS256.
    Shared(Arc<DecodingKey>),
}

impl JwtKeys {
    /// Reads a public key, whose line breaks may be written as `\n`.
    pub fn from_pem(pem: &str) -> Result<Self, &'static str> {
        let pem = pem.replace("\\n", "\n");
        let readers = [DecodingKey::from_rsa_pem, DecodingKey::from_ec_pem, DecodingKey::from_ed_pem];
        let key = readers.iter().find_map(|read| read(pem.as_bytes()).ok()).filter(|_| !pem.contains("PRIVATE"));
        Ok(Self::Fixed(Arc::new(key.ok_or("must be an RSA, P-256 or Ed25519 public key in PEM form")?)))
    }

    pub fn from_secret(secret: &str) -> Result<Self, &'static str> {
        if secret.contains("-----BEGIN") {
            return Err("is a key in PEM form, which belongs in JWT_PUBLIC_KEY");
        }
        let key = DecodingKey::from_secret(secret.as_bytes()).ok().filter(|_| secret.len() >= SHORTEST_SECRET_BYTES);
        Ok(Self::Shared(Arc::new(key.ok_or("must be 32 bytes or more")?)))
    }

    /// Never both kinds, or a public key could pass for a secret.
    fn algorithms(&self) -> (&'static [Algorithm], &'static str) {
        match self {
            Self::Shared(_) => (&[Algorithm::HS256], "HS256"),
            _ => (&[Algorithm::RS256, Algorithm::ES256, Algorithm::EdDSA], "RS256, ES256 or EdDSA"),
        }
    }
}

impl JwtConfig {
    /// How many keys tokens can be checked with now.
    pub async fn count_keys(&self) -> reqwest::Result<usize> {
        match &self.keys {
            JwtKeys::Fixed(_) | JwtKeys::Shared(_) => Ok(1),
            JwtKeys::Jwks(url) => Ok(KeySet::new(url.clone())?.fetch().await?.len()),
        }
    }
}

pub struct Tokens(Option<(JwtConfig, Keys)>);

enum Keys {
    One(Arc<DecodingKey>),
    Published(Arc<KeySet>),
}

impl Tokens {
    pub fn new(config: Option<JwtConfig>) -> reqwest::Result<Self> {
        let Some(config) = config else { return Ok(Self(None)) };
        let keys = match &config.keys {
            JwtKeys::Fixed(key) | JwtKeys::Shared(key) => Keys::One(key.clone()),
            JwtKeys::Jwks(url) => Keys::Published(KeySet::new(url.clone())?),
        };
        Ok(Self(Some((config, keys))))
    }

    pub async fn verify(&self, token: &str) -> Result<Caller> {
        let refuse = |problem: &str| ApiError::unauthorized(format!("the token {problem}"));
        let (config, keys) = self.0.as_ref().ok_or_else(|| refuse("is no API key, and no JWT key is set"))?;
        let header = jsonwebtoken::decode_header(token).map_err(|_| refuse("is neither a JWT nor an API key"))?;
        let (algorithms, in_words) = config.keys.algorithms();
        if !algorithms.contains(&header.alg) {
            return Err(refuse(&format!("must be signed with {in_words}")));
        }
        let mut rules = Validation::new(header.alg);
        rules.set_issuer(&[&config.issuer]);
        rules.set_required_spec_claims(&["iss"]);
        // `ClaimRules` checks these.
        (rules.validate_exp, rules.validate_aud) = (false, false);

        let keys = match keys {
            Keys::One(key) => vec![key.clone()],
            Keys::Published(set) => set.candidates(header.kid.as_deref()).await?,
        };
        for key in keys {
            let problem = match jsonwebtoken::decode::<Value>(token, &key, &rules).map_err(|error| error.into_kind()) {
                Ok(token) => {
                    let caller = config.claims.caller(&token.claims, &config.audience, chrono::Utc::now().timestamp());
                    return caller.map_err(|problem| refuse(&problem));
                }
                Err(ErrorKind::InvalidIssuer) => "is from another issuer",
                Err(ErrorKind::MissingRequiredClaim(_)) => "lacks the claim iss",
                Err(ErrorKind::Json(_)) => "has claims that cannot be read",
                Err(_) => continue,
            };
            return Err(refuse(problem));
        }
        Err(refuse("is not signed by a known key"))
    }
}
