use hmac::{Hmac, KeyInit, Mac};

use super::{Client, TestApp, Value, json};

pub fn signed(client: &Client, secret: &str, age_seconds: i64, body: &str) -> Client {
    let time = chrono::Utc::now().timestamp() - age_seconds;
    let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap().chain_update(format!("{time}.{body}"));
    client.header("Stripe-Signature", &format!("t={time},v1={}", hex::encode(mac.finalize().into_bytes())))
}

pub fn event(id: &str, kind: &str, object: Value) -> String {
    json!({ "id": id, "type": kind, "livemode": false, "api_version": "2011-01-01", "data": { "object": object } })
        .to_string()
}

impl TestApp {
    /// Delivers an event of the test's own making, and waits until it is handled.
    pub async fn send_event(&self, kind: &str, object: Value) {
        let body = event(&format!("evt_{}", rand::random::<u64>()), kind, object);
        let secret = self.env["STRIPE_WEBHOOK_SECRET"].split(',').next().unwrap();
        signed(&self.anonymous, secret, 0, &body).post_raw("/v1/stripe/webhook", body).await.ok();
        self.settle().await;
    }
}
