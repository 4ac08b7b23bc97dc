//! Plays one call through the public API, and reads its timeline back.

use std::fmt::Write;

use anyhow::{Context, ensure};
use chrono::{DateTime, TimeDelta, Utc};
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::login::Identity;
use crate::{Sandbox, controls, stripe};

pub const HOST: &str = "host-1";
pub const GUEST: &str = "guest-1";
const LENGTH: TimeDelta = TimeDelta::seconds(23 * 60 + 30);

/// Returns the timeline as text. The call is played in the past, so that the clock ends at the present.
pub async fn play(sandbox: &Sandbox) -> anyhow::Result<String> {
    let (shared, http) = (&sandbox.shared, reqwest::Client::builder().no_proxy().build()?);
    let person = |sub: &str, role: &str, name: &str| {
        let (email, name) = (Some(format!("{sub}@example.com")), Some(name.to_owned()));
        shared.login.token(&Identity { sub: sub.into(), role: role.into(), email, name })
    };
    let (guest, host) = (person(GUEST, "guest", "Example Guest")?, person(HOST, "host", "Example Host")?);
    let service = sandbox.token("platform", "service")?;
    let api = |path: &str| format!("{}/v1/{path}", shared.api_url);
    let was_frozen = shared.clock.is_frozen();
    shared.clock.freeze(LENGTH).await?;

    let profile = json!({ "name": "Example Host", "address": "2 Example Road\n00000 Example City" });
    send(http.put(api(&format!("accounts/{HOST}"))).bearer_auth(&service).json(&profile)).await?;
    let setup = json!({ "email": format!("{GUEST}@example.com") });
    let setup = send(http.post(api("payments/setup-intent")).bearer_auth(&guest).json(&setup)).await?;
    let secret = text(&setup["client_secret"]);
    let setup_id = secret.split("_secret_").next().unwrap_or_default();
    let confirm =
        http.post(format!("{}/v1/setup_intents/{setup_id}/confirm", shared.url)).bearer_auth(stripe::PUBLISHABLE_KEY);
    let saved = send(confirm.form(&[("client_secret", secret.as_str()), ("payment_method", "pm_card_visa")])).await?;

    let call = json!({
        "host_id": HOST, "guest_id": GUEST, "payment_method_id": saved["payment_method"],
        "rate_per_minute": "3.00", "window_minutes": 10,
    });
    let id = text(&send(http.post(api("calls")).bearer_auth(&service).json(&call)).await?["id"]);
    controls::advance(shared, LENGTH).await?;
    send(http.post(api(&format!("calls/{id}/end"))).bearer_auth(&guest)).await?;
    controls::advance(shared, TimeDelta::zero()).await?;
    if !was_frozen {
        shared.clock.thaw().await?;
    }
    timeline(&send(http.get(api(&format!("calls/{id}"))).bearer_auth(&host)).await?)
}

async fn send(request: RequestBuilder) -> anyhow::Result<Value> {
    let response = request.send().await?;
    let (status, path) = (response.status(), response.url().path().to_owned());
    let body: Value = response.json().await?;
    ensure!(status.is_success(), "{path} answered {status}: {body}");
    Ok(body)
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn timeline(call: &Value) -> anyhow::Result<String> {
    let time = |value: &Value| text(value).parse::<DateTime<Utc>>().context("the example call did not finish");
    let start = time(&call["started_at"])?;
    let mut moments = vec![(time(&call["ended_at"])?, "call ends".to_owned())];
    for window in call["windows"].as_array().into_iter().flatten() {
        let number = &window["number"];
        moments.push((time(&window["held_at"])?, format!("hold     {:>6}  window {number}", text(&window["held"]))));
        for (verb, amount) in [("capture", text(&window["captured"])), ("release", text(&window["released"]))] {
            if amount.bytes().any(|digit| matches!(digit, b'1'..=b'9')) {
                moments.push((time(&window["settled_at"])?, format!("{verb}  {amount:>6}  window {number}")));
            }
        }
    }
    moments.sort_by_key(|(at, _)| *at);

    let (rate, currency) = (&call["rate_per_minute"], text(&call["currency"]).to_uppercase());
    let mut lines = format!(
        "Example call {}: {rate} {currency} a minute, windows of {} minutes\n\n",
        text(&call["id"]),
        call["window_minutes"]
    );
    for (at, what) in moments {
        let seconds = (at - start).num_seconds();
        writeln!(lines, "  {:>2}:{:02}  {what}", seconds / 60, seconds % 60)?;
    }
    let [minutes, charged, fee, earned] =
        ["billed_minutes", "total_charged", "platform_fee", "host_earnings"].map(|field| &call[field]);
    writeln!(lines, "\n  {minutes} minutes: charged {charged}, fee {fee}, host {earned}")?;
    Ok(lines)
}
