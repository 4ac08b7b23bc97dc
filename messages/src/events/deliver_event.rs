use std::time::{Duration, SystemTime};

use anyhow::bail;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use outbox::{Claim, Job, NotBefore, Outcome, Park, Queue, Retry};
use reqwest::StatusCode;
use serde::{Deserialize, Serialize};
use sha2::Sha256;

use super::endpoints::{self, EndpointId};
use super::{EventId, feed};
use crate::Post;

const LONGEST_PAUSE: Duration = Duration::from_hours(6);

/// Posts an event to an endpoint, signed as Standard Webhooks specifies.
#[derive(Deserialize, Serialize)]
pub struct DeliverEvent {
    pub event: EventId,
    pub endpoint: EndpointId,
}

impl Job for DeliverEvent {
    type Context = dyn Post;

    const KIND: &'static str = "deliver_event";
    const QUEUE: Queue = Queue::Messages;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it tells what was true when it was committed");
    const RETRY: Retry = Retry::MESSAGE;

    fn subject(&self) -> String {
        format!("{}:{}", self.event, self.endpoint)
    }

    async fn run(self, post: &Self::Context) -> anyhow::Result<Outcome> {
        self.run_claimed(post, &Claim::default()).await
    }

    async fn run_claimed(self, post: &Self::Context, claim: &Claim) -> anyhow::Result<Outcome> {
        let Some(endpoint) = endpoints::lookup(post.db(), self.endpoint).await? else {
            return Ok(Outcome::done().with_result(&"not sent: the endpoint was deleted"));
        };
        if endpoint.disabled_at.is_some() {
            return Ok(Outcome::done().with_result(&"not sent: the endpoint is disabled"));
        }
        let url = endpoint.url.parse()?;
        post.targets().check(&url).map_err(|problem| Park(format!("the endpoint {problem}")))?;
        let (body, now) =
            (serde_json::to_string(&feed::find(post.db(), self.event).await?)?, chrono::Utc::now().timestamp());
        let signed = format!("{}.{now}.{body}", self.event);
        let secrets = [&endpoint.secret].into_iter().chain(&endpoint.retiring_secrets);
        let signatures = secrets.map(|secret| sign(secret, &signed)).collect::<anyhow::Result<Vec<_>>>()?;

        let request = post.targets().http.post(url).header("Content-Type", "application/json");
        let request = request.header("webhook-id", self.event.to_string()).header("webhook-timestamp", now);
        let request = request.header("webhook-signature", signatures.join(" ")).body(body);
        let _slot = post.targets().slots.acquire(self.endpoint).await?;
        claim.release_slot();
        // The URL is left out of errors: it may hold a password.
        let answer = request.send().await.map_err(reqwest::Error::without_url)?;
        let pause = answer.headers().get("Retry-After").and_then(|value| asked_pause(value.to_str().ok()?));
        match (answer.status(), pause) {
            (status, _) if status.is_success() => Ok(Outcome::done()),
            (StatusCode::GONE, _) => {
                let mut tx = post.db().begin().await?;
                endpoints::disable(&mut tx, self.endpoint).await?;
                Ok(Outcome::commit(tx).with_result(&"the endpoint answered 410, and is disabled"))
            }
            (status, Some(pause)) => {
                Err(anyhow::Error::new(NotBefore(pause)).context(format!("the endpoint answered {status}")))
            }
            (status, None) => bail!("the endpoint answered {status}"),
        }
    }
}

fn sign(secret: &str, message: &str) -> anyhow::Result<String> {
    let key = BASE64_STANDARD.decode(secret.trim_start_matches("whsec_"))?;
    let signature = Hmac::<Sha256>::new_from_slice(&key)?.chain_update(message).finalize();
    Ok(format!("v1,{}", BASE64_STANDARD.encode(signature.into_bytes())))
}

/// Seconds, or a date on the receiver's clock, which is the real one.
fn asked_pause(retry_after: &str) -> Option<Duration> {
    let pause = if !retry_after.is_empty() && retry_after.bytes().all(|byte| byte.is_ascii_digit()) {
        retry_after.parse().map_or(LONGEST_PAUSE, Duration::from_secs)
    } else {
        SystemTime::from(chrono::DateTime::parse_from_rfc2822(retry_after).ok()?)
            .duration_since(SystemTime::now())
            .ok()?
    };
    Some(pause.min(LONGEST_PAUSE))
}
