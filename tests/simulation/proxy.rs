//! Breaks Holdfast from outside, between it and Stripe, to show that the checker notices.

use std::collections::HashMap;
use std::sync::Mutex;

use crate::harness::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Sabotage {
    RandomKeys,
    /// A cancellation is answered as done, and never sent.
    NoRelease,
    /// A capture gets through only once its job has tried again a few times.
    LateCaptures,
}

/// Returns the address that workers should take for Stripe's.
pub async fn start(app: &TestApp, sabotage: Option<Sabotage>) -> String {
    let Some(sabotage) = sabotage else { return app.env["STRIPE_API_BASE"].clone() };
    let sends = &*Box::leak(Box::new(Mutex::new(HashMap::<String, u32>::new())));
    serve(app, move |stripe, mut request| async move {
        let path = request.uri().to_string();
        if let Some(intent) = path.strip_suffix("/cancel").filter(|_| sabotage == Sabotage::NoRelease) {
            let mut intent = stripe.get(intent).await.ok();
            intent["status"] = "canceled".into();
            return poem::Response::from(intent.to_string());
        }
        let count =
            |sends: &mut HashMap<String, u32>| *sends.entry(path.clone()).and_modify(|sent| *sent += 1).or_insert(1);
        if sabotage == Sabotage::LateCaptures && path.ends_with("/capture") && count(&mut sends.lock().unwrap()) <= 9 {
            return poem::http::StatusCode::BAD_GATEWAY.into();
        }
        if let Some(key) = request.headers_mut().get_mut("Idempotency-Key").filter(|_| sabotage == Sabotage::RandomKeys)
        {
            *key = rand::random::<u64>().into();
        }
        forward(&stripe, request).await
    })
    .await
}
