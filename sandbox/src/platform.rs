//! A platform's backend and its people, as the example and the demo play them through the public API.

use anyhow::ensure;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use crate::login::Identity;
use crate::{Shared, stripe};

pub struct Platform<'a> {
    pub shared: &'a Shared,
    http: reqwest::Client,
    pub service: String,
}

impl<'a> Platform<'a> {
    pub fn new(sandbox: &'a crate::Sandbox) -> anyhow::Result<Self> {
        let http = reqwest::Client::builder().no_proxy().build()?;
        Ok(Self { shared: &sandbox.shared, http, service: sandbox.token("platform", "service")? })
    }

    /// Returns a token.
    pub fn person(&self, sub: &str, role: &str, name: &str) -> anyhow::Result<String> {
        let (email, name) = (Some(format!("{sub}@example.com")), Some(name.to_owned()));
        self.shared.login.token(&Identity { sub: sub.into(), role: role.into(), email, name })
    }

    pub async fn send(&self, token: &str, method: Method, path: &str, body: Value) -> anyhow::Result<Value> {
        let request = self.http.request(method, format!("{}{path}", self.shared.api_url)).bearer_auth(token);
        answer(if body.is_null() { request } else { request.json(&body) }).await
    }

    pub async fn post(&self, token: &str, path: &str, body: Value) -> anyhow::Result<Value> {
        self.send(token, Method::POST, path, body).await
    }

    /// Confirms an intent as a browser would, and returns it.
    pub async fn confirm(&self, secret: &Value, card: &str) -> anyhow::Result<Value> {
        let secret = text(secret);
        let id = secret.split("_secret_").next().unwrap_or_default();
        let kind = if id.starts_with("seti_") { "setup_intents" } else { "payment_intents" };
        let request =
            self.http.post(format!("{}/v1/{kind}/{id}/confirm", self.shared.url)).bearer_auth(stripe::PUBLISHABLE_KEY);
        answer(request.form(&[("client_secret", secret.as_str()), ("payment_method", card)])).await
    }

    pub async fn save_card(&self, token: &str, sub: &str) -> anyhow::Result<Value> {
        let setup =
            self.post(token, "/v1/payments/setup-intent", json!({ "email": format!("{sub}@example.com") })).await?;
        Ok(self.confirm(&setup["client_secret"], "pm_card_visa").await?["payment_method"].take())
    }
}

async fn answer(request: RequestBuilder) -> anyhow::Result<Value> {
    let response = request.send().await?;
    let (status, path) = (response.status(), response.url().path().to_owned());
    let body: Value = response.json().await?;
    ensure!(status.is_success(), "{path} answered {status}: {body}");
    Ok(body)
}

pub fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
