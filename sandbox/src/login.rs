//! Stands in for the platform's login: signs ES256 tokens and publishes the key.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use rcgen::KeyPair;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::DataDir;

pub const ISSUER: &str = "holdfast-sandbox";
pub const AUDIENCE: &str = "holdfast";
const KEY_ID: &str = "sandbox";
const VALID_SECONDS: i64 = 30 * 24 * 3600;

#[derive(Deserialize, Serialize)]
pub struct Identity {
    pub sub: String,
    pub role: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

pub struct Login {
    key: EncodingKey,
    pub key_set: Value,
}

impl Login {
    pub fn open(dir: &DataDir) -> anyhow::Result<Self> {
        let pem =
            dir.keep("login-key.pem", || Ok(KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?.serialize_pem()))?;
        // An uncompressed point: a marker byte, then x and y.
        let point = KeyPair::from_pem(&pem)?.public_key_raw().to_vec();
        let [x, y] = [1..33, 33..65].map(|half| URL_SAFE_NO_PAD.encode(point.get(half).unwrap_or_default()));
        let key = json!({ "kty": "EC", "crv": "P-256", "alg": "ES256", "use": "sig", "kid": KEY_ID, "x": x, "y": y });
        Ok(Self { key: EncodingKey::from_ec_pem(pem.as_bytes())?, key_set: json!({ "keys": [key] }) })
    }

    pub fn token(&self, identity: &Identity) -> anyhow::Result<String> {
        let mut claims = serde_json::to_value(identity)?;
        claims["iss"] = ISSUER.into();
        claims["aud"] = AUDIENCE.into();
        claims["exp"] = (chrono::Utc::now().timestamp() + VALID_SECONDS).into();
        let mut header = Header::new(Algorithm::ES256);
        header.kid = Some(KEY_ID.into());
        Ok(jsonwebtoken::encode(&header, &claims, &self.key)?)
    }
}
