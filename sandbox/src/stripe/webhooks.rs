//! Events, and their signed delivery to Holdfast.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::Sha256;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::world::World;
use super::{API_VERSION, Simulator};

const SENT_AT_ONCE: usize = 16;
/// With doubling pauses from 100 ms, this covers about 25 seconds of real time.
const TRIES: u32 = 8;

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum WebhookMode {
    Normal,
    Drop,
    /// Three copies at once.
    Duplicate,
    /// Each after a random delay.
    Shuffle,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Delivery {
    body: String,
    to_connect_endpoint: bool,
    mode: WebhookMode,
}

#[derive(Serialize)]
struct Event<'a> {
    id: &'a str,
    object: &'a str,
    #[serde(rename = "type")]
    kind: &'a str,
    created: i64,
    livemode: bool,
    api_version: &'a str,
    pending_webhooks: u8,
    #[serde(skip_serializing_if = "Option::is_none")]
    account: Option<&'a str>,
    data: BTreeMap<&'a str, &'a Value>,
}

impl World {
    pub fn emit(&mut self, kind: &str, object: &Value) {
        self.emit_for(None, kind, object);
    }

    /// An event of a connected account goes to the Connect endpoint, which has its own secret.
    pub fn emit_for(&mut self, account: Option<&str>, kind: &str, object: &Value) {
        if self.webhook_mode == WebhookMode::Drop {
            return;
        }
        let id = self.new_id("evt");
        let (created, data) = (self.now, BTreeMap::from([("object", object)]));
        let event = Event {
            id: &id,
            object: "event",
            kind,
            created,
            livemode: false,
            api_version: API_VERSION,
            pending_webhooks: 1,
            account,
            data,
        };
        let body = serde_json::to_string(&event).unwrap_or_default();
        let delivery = Delivery { body, to_connect_endpoint: account.is_some(), mode: self.webhook_mode };
        self.tables.deliveries.put(&id, delivery);
        self.unsent.push(id);
        self.events_emitted += 1;
    }
}

impl Simulator {
    pub async fn deliver_webhooks(self: Arc<Self>, url: String) {
        let Ok(http) = reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(20)).build() else {
            return tracing::error!("the simulator cannot send webhooks");
        };
        let (slots, mut sending) = (Arc::new(Semaphore::new(SENT_AT_ONCE)), JoinSet::new());
        loop {
            while sending.try_join_next().is_some() {}
            for id in self.change(|world| std::mem::take(&mut world.unsent)) {
                let (simulator, request, slots) = (self.clone(), http.post(&url), slots.clone());
                sending.spawn(async move {
                    if let Ok(delivery) = simulator.change(|world| world.tables.deliveries.get(&id).cloned()) {
                        simulator.deliver(&request, &delivery, &slots).await;
                    }
                    simulator.change(|world| world.tables.deliveries.remove(&id));
                });
            }
            self.webhooks_waiting.notified().await;
        }
    }

    async fn deliver(&self, request: &reqwest::RequestBuilder, delivery: &Delivery, slots: &Semaphore) {
        if delivery.mode == WebhookMode::Shuffle {
            sleep(Duration::from_millis(rand::random_range(0..100))).await;
        }
        let copies = if delivery.mode == WebhookMode::Duplicate { 3 } else { 1 };
        for attempt in 0..TRIES {
            let slot = slots.acquire().await;
            let answers = futures::future::join_all((0..copies).map(|_| self.send(request, delivery))).await;
            drop(slot);
            if answers.contains(&Some(true)) {
                return;
            }
            sleep(Duration::from_millis(100 << attempt)).await;
        }
        tracing::warn!("the simulator gave up delivering a webhook");
    }

    /// Each delivery is signed afresh, in real time.
    async fn send(&self, request: &reqwest::RequestBuilder, delivery: &Delivery) -> Option<bool> {
        let (secret, now) =
            (&self.webhook_secrets[usize::from(delivery.to_connect_endpoint)], chrono::Utc::now().timestamp());
        let mac =
            Hmac::<Sha256>::new_from_slice(secret.as_bytes()).ok()?.chain_update(format!("{now}.{}", delivery.body));
        let signature = format!("t={now},v1={}", hex::encode(mac.finalize().into_bytes()));
        let request =
            request.try_clone()?.header("Stripe-Signature", signature).header("Content-Type", "application/json");
        Some(request.body(delivery.body.clone()).send().await.ok()?.status().is_success())
    }
}
