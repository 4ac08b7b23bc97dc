//! Delivering events to the platform. Every target here is a loopback server of the test's own.

use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex};

use poem::listener::TcpAcceptor;

use crate::harness::*;

struct Receiver {
    port: u16,
    status: Arc<AtomicU16>,
    /// Each delivery's headers, as JSON, and body.
    received: Arc<Mutex<Vec<(String, String)>>>,
}

impl Receiver {
    async fn start(status: u16) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let receiver = Self {
            port: listener.local_addr().unwrap().port(),
            status: Arc::new(status.into()),
            received: Arc::default(),
        };
        let (status, received) = (receiver.status.clone(), receiver.received.clone());
        let endpoint = poem::endpoint::make(move |mut request| {
            let (status, received) = (status.clone(), received.clone());
            async move {
                let headers: Value =
                    request.headers().iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap())).collect();
                let body = request.take_body().into_string().await.unwrap();
                received.lock().unwrap().push((headers.to_string(), body));
                poem::Response::builder()
                    .status(status.load(Ordering::SeqCst).try_into().unwrap())
                    .header("Location", "/moved")
                    .finish()
            }
        });
        tokio::spawn(poem::Server::new_with_acceptor(TcpAcceptor::from_tokio(listener).unwrap()).run(endpoint));
        receiver
    }

    async fn register(&self, service: &Client, host: &str) -> Answer {
        service
            .post(
                "/v1/webhook-endpoints",
                json!({ "url": format!("http://{host}:{}/", self.port), "events": ["call.started"] }),
            )
            .await
    }

    fn count(&self) -> usize {
        self.received.lock().unwrap().len()
    }
}

#[tokio::test]
async fn a_delivery_is_signed_as_standard_webhooks_and_can_be_replayed() {
    let (app, receiver) = (TestApp::start().await, Receiver::start(204).await);
    let endpoint = receiver.register(&app.service, "127.0.0.1").await.expect(201);

    app.example_call().await;

    let (headers, body) = receiver.received.lock().unwrap()[0].clone();
    assert_eq!(
        app.script("tests/node/verify-webhook.ts", &[&text(&endpoint["secret"]), &headers, &body]),
        "call.started\n"
    );
    let event = &app.events("call.started").await[0];
    assert_eq!((&body.parse::<Value>().unwrap(), receiver.count()), (event, 1));
    let replay = async || app.service.post(&format!("/v1/events/{}/replay", text(&event["id"])), json!({})).await.ok();
    replay().await;
    app.settle().await;
    assert!(!app.service.get("/v1/webhook-endpoints").await.text().contains("whsec_"));
    let delete =
        app.service.request(reqwest::Method::DELETE, &format!("/v1/webhook-endpoints/{}", text(&endpoint["id"])));
    assert_eq!(Answer::to(delete).await.status, 204);
    assert_eq!((replay().await, receiver.count()), (json!({ "job_ids": [] }), 2));
}

#[tokio::test]
async fn a_failing_endpoint_is_retried_for_a_day_and_a_redirect_is_not_followed() {
    let (app, receiver) = (TestApp::start().await, Receiver::start(307).await);
    receiver.register(&app.service, "127.0.0.1").await.expect(201);
    app.call().await.end().await;
    app.settle().await;
    assert_eq!(receiver.count(), 1);

    app.advance(days(1)).await;
    let failed = receiver.count();
    receiver.status.store(200, Ordering::SeqCst);
    app.advance(minutes(180)).await;

    assert!(failed > 30 && receiver.count() == failed + 1, "{failed} then {}", receiver.count());
}

#[tokio::test]
async fn loopback_targets_are_refused_unless_allowed() {
    let (mut app, receiver) = (Setup::new().no_worker().start().await, Receiver::start(200).await);
    app.expects_damage = true;
    let strict = [("WEBHOOK_ALLOW_PRIVATE", "false")];
    let ((_api, url), _worker) = (app.api(&strict).await, app.spawn(app.command(&["worker"]).envs(strict)));

    for host in ["127.0.0.1", "localhost"] {
        assert!(
            receiver
                .register(&app.service.at(&url), host)
                .await
                .error()
                .contains("url: is a private or loopback address")
        );
        receiver.register(&app.service, host).await.expect(201);
    }
    app.call().await;
    app.settle().await;

    assert_eq!(
        (
            receiver.count(),
            app.number("SELECT count(*) FROM jobs WHERE kind = 'deliver_event' AND state = 'failed'").await
        ),
        (0, 2)
    );
}
