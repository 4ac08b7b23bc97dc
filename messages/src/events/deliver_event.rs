use anyhow::ensure;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use outbox::{Job, Outcome, Park, Queue, Retry};
use serde::{Deserialize, Serialize};
use sha2::Sha256;

use super::endpoints::{self, EndpointId};
use super::{EventId, feed};
use crate::Post;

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
    const RETRY: Retry = Retry::MESSAGE;

    fn subject(&self) -> String {
        format!("{}:{}", self.event, self.endpoint)
    }

    async fn run(self, post: &Self::Context) -> anyhow::Result<Outcome> {
        let Some(endpoint) = endpoints::all(post.db()).await?.into_iter().find(|endpoint| endpoint.id == self.endpoint)
        else {
            return Ok(Outcome::done().with_result(&"not sent: the endpoint was deleted"));
        };
        let url = endpoint.url.parse()?;
        post.targets().check(&url).map_err(|problem| Park(format!("the endpoint {problem}")))?;
        let (body, now) =
            (serde_json::to_string(&feed::find(post.db(), self.event).await?)?, chrono::Utc::now().timestamp());
        let key = BASE64_STANDARD.decode(endpoint.secret.trim_start_matches("whsec_"))?;
        let signature =
            Hmac::<Sha256>::new_from_slice(&key)?.chain_update(format!("{}.{now}.{body}", self.event)).finalize();

        let request = post.targets().http.post(url).header("Content-Type", "application/json");
        let request = request.header("webhook-id", self.event.to_string()).header("webhook-timestamp", now);
        let request =
            request.header("webhook-signature", format!("v1,{}", BASE64_STANDARD.encode(signature.into_bytes())));
        // The URL is left out of errors: it may hold a password.
        let status = request.body(body).send().await.map_err(reqwest::Error::without_url)?.status();
        ensure!(status.is_success(), "the endpoint answered {status}");
        Ok(Outcome::done())
    }
}
