//! Breaks Holdfast from outside, between it and Stripe, to show that the checker notices.

use poem::listener::TcpAcceptor;

use crate::harness::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Sabotage {
    RandomKeys,
    /// A cancellation is answered as done, and never sent.
    NoRelease,
}

/// Returns the address that workers should take for Stripe's.
pub async fn start(app: &TestApp, sabotage: Option<Sabotage>) -> String {
    let Some(sabotage) = sabotage else { return app.env["STRIPE_API_BASE"].clone() };
    let stripe = app.stripe.at(&app.env["STRIPE_API_BASE"]);
    let endpoint = poem::endpoint::make(move |mut request| {
        let stripe = stripe.clone();
        async move {
            let path = request.uri().to_string();
            if let Some(intent) = path.strip_suffix("/cancel").filter(|_| sabotage == Sabotage::NoRelease) {
                let mut intent = stripe.get(intent).await.ok();
                intent["status"] = "canceled".into();
                return poem::Response::from(intent.to_string());
            }
            let mut headers = request.headers().clone();
            if let Some(key) = headers.get_mut("Idempotency-Key").filter(|_| sabotage == Sabotage::RandomKeys) {
                *key = rand::random::<u64>().into();
            }
            let body = request.take_body().into_vec().await.unwrap_or_default();
            match Answer::try_to(stripe.request(request.method().clone(), &path).headers(headers).body(body)).await {
                Ok(answer) => poem::Response::builder().status(answer.status.try_into().unwrap()).body(answer.bytes),
                Err(_) => poem::http::StatusCode::BAD_GATEWAY.into(),
            }
        }
    });
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(poem::Server::new_with_acceptor(TcpAcceptor::from_tokio(listener).unwrap()).run(endpoint));
    url
}
