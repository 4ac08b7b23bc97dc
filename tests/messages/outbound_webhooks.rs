//! Delivering events to the platform. Every target here is a loopback server of the test's own.

use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex};

use poem::listener::TcpAcceptor;

use crate::harness::*;

/// As a status: no answer ever comes.
const HANG: u16 = 0;

struct Receiver {
    port: u16,
    status: Arc<AtomicU16>,
    /// Each delivery's headers, as JSON, and body.
    received: Arc<Mutex<Vec<(String, String)>>>,
}

impl Receiver {
    async fn start(status: u16) -> Self {
        Self::asking_to_wait(status, String::new()).await
    }

    async fn asking_to_wait(status: u16, retry_after: String) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let receiver = Self {
            port: listener.local_addr().unwrap().port(),
            status: Arc::new(status.into()),
            received: Arc::default(),
        };
        let (status, received) = (receiver.status.clone(), receiver.received.clone());
        let endpoint = poem::endpoint::make(move |mut request| {
            let (status, received, retry_after) = (status.clone(), received.clone(), retry_after.clone());
            async move {
                let headers: Value =
                    request.headers().iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap())).collect();
                let body = request.take_body().into_string().await.unwrap();
                received.lock().unwrap().push((headers.to_string(), body));
                if status.load(Ordering::SeqCst) == HANG {
                    std::future::pending::<()>().await;
                }
                poem::Response::builder()
                    .header("Retry-After", retry_after)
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

#[tokio::test]
async fn an_endpoint_that_hangs_keeps_no_other_and_no_mail_waiting() {
    let mut app = Setup::new().set("WORKER_CONCURRENCY", "1").start().await;
    // Nothing comes to rest while a delivery hangs.
    app.expects_damage = true;
    let (hanging, healthy) = (Receiver::start(HANG).await, Receiver::start(200).await);
    let terms = app.call_terms(json!({})).await;
    app.service.put("/v1/accounts/guest", json!({ "email": "guest@example.com" })).await.ok();
    for receiver in [&hanging, &healthy] {
        receiver.register(&app.service, "127.0.0.1").await.expect(201);
    }

    let call = app.call_from(&app.service.post("/v1/calls", terms.clone()).await.expect(201));
    app.service.post("/v1/calls", terms).await.expect(201);
    app.jump(60).await;
    call.act("end").await.ok();

    let has_mail = async || app.sandbox.get("/mail").await.ok()["data"] != json!([]);
    eventually("the others are served", async || healthy.count() == 2 && hanging.count() >= 2 && has_mail().await)
        .await;
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE kind = 'deliver_event' AND errors <> '[]'").await, 0);
}

#[tokio::test]
async fn a_410_disables_an_endpoint_until_it_is_enabled() {
    let (app, receiver) = (TestApp::start().await, Receiver::start(410).await);
    let id = text(&receiver.register(&app.service, "127.0.0.1").await.expect(201)["id"]);
    let call = async || {
        app.call().await.end().await;
        app.advance(minutes(60)).await;
    };

    call().await;
    call().await;
    app.reconcile().await;

    let listed = app.service.get("/v1/webhook-endpoints").await.ok();
    assert_eq!((receiver.count(), rows(&listed["data"], "disabled_at")), (1, vec![START.to_owned()]));
    assert!(app.findings().await.concat().contains("answered 410"));
    receiver.status.store(200, Ordering::SeqCst);
    app.service.post(&format!("/v1/webhook-endpoints/{id}/enable"), json!({})).await.ok();
    call().await;
    assert_eq!((receiver.count(), app.findings().await), (2, vec![]));
}

#[tokio::test]
async fn retry_after_is_obeyed_for_up_to_six_hours() {
    let app = TestApp::start().await;
    let date = (chrono::Utc::now() + chrono::TimeDelta::hours(3)).to_rfc2822().replace("+0000", "GMT");
    let mut receivers = Vec::new();
    for retry_after in ["7200", &date, "99999999999999999999999", "soon"] {
        receivers.push(Receiver::asking_to_wait(429, retry_after.into()).await);
        receivers.last().unwrap().register(&app.service, "127.0.0.1").await.expect(201);
    }
    app.call().await.end().await;
    app.settle().await;
    receivers.iter().for_each(|receiver| receiver.status.store(200, Ordering::SeqCst));

    for (seconds, counts) in
        [(7199, [1, 1, 1, 2]), (1, [2, 1, 1, 2]), (3600, [2, 2, 1, 2]), (10_799, [2, 2, 1, 2]), (1, [2; 4])]
    {
        app.advance(seconds).await;
        assert_eq!(receivers.iter().map(Receiver::count).collect::<Vec<_>>(), counts);
    }
}

#[tokio::test]
async fn after_a_rotation_both_secrets_sign_for_a_day() {
    let (app, receiver) = (TestApp::start().await, Receiver::start(200).await);
    let endpoint = receiver.register(&app.service, "127.0.0.1").await.expect(201);
    let rotate = async |key: &str| {
        app.service.keyed(key).post(&format!("/v1/webhook-endpoints/{}/rotate", text(&endpoint["id"])), json!({})).await
    };
    let (old, new) = (text(&endpoint["secret"]), text(&rotate("once").await.ok()["secret"]));
    assert_eq!(rotate("once").await.ok()["secret"], new);
    let verifying = async || {
        app.call().await.end().await;
        app.settle().await;
        let (headers, body) = receiver.received.lock().unwrap().pop().unwrap();
        [&old, &new].map(|secret| {
            node("tests/node/verify-webhook.ts").args([secret, &headers, &body]).output().unwrap().status.success()
        })
    };

    app.advance(days(1) - 1).await;
    assert_eq!(verifying().await, [true, true]);
    app.advance(1).await;
    assert_eq!(verifying().await, [false, true]);
    for (key, status) in "a b c d e f".split(' ').zip([200, 200, 200, 200, 200, 409]) {
        assert_eq!(rotate(key).await.status, status);
    }
    assert_eq!(
        app.number("SELECT count(*) FROM idempotency_keys WHERE position('whsec_'::bytea IN body) > 0").await,
        0
    );
}
