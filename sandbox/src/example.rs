//! Plays one call through the public API, and reads its timeline back.

use std::fmt::Write;

use anyhow::Context;
use chrono::{DateTime, TimeDelta, Utc};
use reqwest::Method;
use serde_json::{Value, json};

use crate::platform::{Platform, text};
use crate::{Sandbox, controls};

pub const HOST: &str = "host-1";
pub const GUEST: &str = "guest-1";
const LENGTH: TimeDelta = TimeDelta::seconds(23 * 60 + 30);

/// Returns the timeline as text. The call is played in the past, so that the clock ends at the present.
pub async fn play(sandbox: &Sandbox) -> anyhow::Result<String> {
    let (shared, platform) = (&sandbox.shared, Platform::new(sandbox)?);
    let (guest, host) =
        (platform.person(GUEST, "guest", "Example Guest")?, platform.person(HOST, "host", "Example Host")?);
    let was_frozen = shared.clock.is_frozen();
    shared.clock.freeze(LENGTH).await?;

    let profile = json!({ "name": "Example Host", "address": "2 Example Road\n00000 Example City" });
    platform.send(&platform.service, Method::PUT, &format!("/v1/accounts/{HOST}"), profile).await?;
    let card = platform.save_card(&guest, GUEST).await?;

    let call = json!({
        "host_id": HOST, "guest_id": GUEST, "payment_method_id": card,
        "rate_per_minute": "3.00", "window_minutes": 10,
    });
    let id = text(&platform.post(&platform.service, "/v1/calls", call).await?["id"]);
    controls::advance(shared, LENGTH).await?;
    platform.post(&guest, &format!("/v1/calls/{id}/end"), Value::Null).await?;
    controls::advance(shared, TimeDelta::zero()).await?;
    if !was_frozen {
        shared.clock.thaw().await?;
    }
    timeline(&platform.send(&host, Method::GET, &format!("/v1/calls/{id}"), Value::Null).await?)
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
