use std::ops::Deref;

use super::{Client, TestCall, Value, text};

/// Stripe's side of things, read over Stripe's protocol.
pub struct StripeSide(pub Client);

impl StripeSide {
    /// Every object of a list, oldest first.
    pub async fn all(&self, list: &str) -> Vec<Value> {
        let mut all: Vec<Value> = Vec::new();
        loop {
            let after = all.last().map(|last| format!("&starting_after={}", text(&last["id"]))).unwrap_or_default();
            let page =
                self.get(&format!("/{list}{}limit=100{after}", if list.contains('?') { '&' } else { '?' })).await.ok();
            all.extend(page["data"].as_array().unwrap().iter().cloned());
            if page["has_more"] == false {
                all.reverse();
                return all;
            }
        }
    }

    pub async fn intents_of(&self, call: &TestCall) -> Vec<Value> {
        self.all("payment_intents")
            .await
            .into_iter()
            .filter(|intent| intent["metadata"]["call_id"] == call.id)
            .collect()
    }

    /// What became of each of a call's PaymentIntents, in minor units.
    pub async fn holds(&self, call: &TestCall) -> Vec<String> {
        let describe = |intent: &Value| match text(&intent["status"]).as_str() {
            "succeeded" => format!("captured {} of {}", intent["amount_received"], intent["amount"]),
            "requires_capture" => format!("held {}", intent["amount"]),
            "requires_payment_method" => "declined".into(),
            status => format!("{status} {}", intent["amount"]),
        };
        self.intents_of(call).await.iter().map(describe).collect()
    }

    /// Confirms a SetupIntent or PaymentIntent as a browser would.
    pub async fn confirm(&self, client_secret: &Value, card: &str) -> super::Answer {
        let secret = text(client_secret);
        let id = secret.split("_secret_").next().unwrap();
        let collection = if id.starts_with("seti_") { "setup_intents" } else { "payment_intents" };
        let form = [("client_secret", secret.as_str()), ("payment_method", card)];
        self.bearing("pk_test_sandbox").form(&format!("/{collection}/{id}/confirm"), &form).await
    }
}

impl Deref for StripeSide {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.0
    }
}
