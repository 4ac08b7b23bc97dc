//! Stripe and the network fail, and no outcome is guessed.

use std::sync::Arc;

use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;

use crate::harness::*;

#[tokio::test]
async fn every_fault_on_every_hold_and_capture_still_gives_the_example() {
    let app = TestApp::start().await;
    // Four in a row outlast the gateway's own resends, so the job has to look or try again.
    for (kind, times) in [
        ("lost_response", 1),
        ("lost_response", 4),
        ("error_before", 4),
        ("error_after", 1),
        ("error_stored", 1),
        ("rate_limit", 4),
    ] {
        let call = app.call().await;
        for (path, seconds) in [("/payment_intents", minutes(9) + 30), ("/capture", minutes(5))] {
            app.fault(path, kind, times).await;
            app.advance(seconds).await;
        }
        app.fault("/payment_intents", kind, 0).await;
        app.advance(minutes(9)).await;
        call.end().await;

        app.assert_example(&call).await;
    }
}

#[tokio::test]
async fn a_lost_answer_to_a_release_or_a_decline_is_looked_up() {
    let app = TestApp::start().await;
    let (released, declined) = (app.call().await, app.call().await);
    app.fault("/cancel", "error_after", 1).await;
    released.end().await;
    app.decline(&declined.card, true).await;
    app.fault("/payment_intents", "error_after", 1).await;
    app.fault("/confirm", "error_after", 1).await;

    app.advance(minutes(11)).await;

    assert_eq!(app.stripe.holds(&released).await, ["canceled 3000"]);
    assert_eq!(app.stripe.holds(&declined).await, [EXAMPLE[0], "canceled 3000"]);
    assert_eq!(declined.outcome().await, "completed payment_failed 10 0");
}

#[tokio::test]
async fn a_hold_of_unknown_outcome_ends_no_call_and_delays_no_capture() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.fault("/payment_intents", "error_before", 1000).await;
    app.jump(minutes(12)).await;
    app.settle().await;
    assert_eq!(call.show("status total_charged windows/1/status").await, "active 30.00 pending");

    app.fault("/payment_intents", "error_before", 0).await;
    app.advance(minutes(11) + 30).await;
    call.end().await;

    app.assert_example(&call).await;
}

#[tokio::test]
async fn a_hold_that_succeeds_after_our_timeout_is_made_and_booked_once() {
    let app = Setup::new().set("STRIPE_TIMEOUT_SECONDS", "2").start().await;
    let call = app.call().await;
    app.sandbox.post("/faults", json!({ "path": "/payment_intents", "kind": "slow", "seconds": 30 })).await.ok();

    app.advance(minutes(23) + 30).await;
    call.end().await;

    app.assert_example(&call).await;
}

#[tokio::test]
async fn a_hold_that_stripe_completes_behind_our_back_is_released() {
    let app = TestApp::start().await;
    let call = app.call().await;
    let customer = text(&app.stripe.intents_of(&call).await[0]["customer"]);
    let hold = |call_id| {
        let card = [
            ("customer", customer.as_str()),
            ("payment_method", &call.card),
            ("confirm", "true"),
            ("off_session", "true"),
        ];
        let rest = [("amount", "3000"), ("currency", "usd"), ("capture_method", "manual")];
        [&card[..], &rest, &[("metadata[call_id]", call_id), ("metadata[window_number]", "1")]].concat()
    };

    app.stripe.form("/payment_intents", &hold(&call.id)).await.ok();
    app.stripe.form("/payment_intents", &hold("01ARZ3NDEKTSV4RRFFQ69G5FAV")).await.ok();
    app.settle().await;

    let statuses = rows(&app.stripe.all("payment_intents").await.into(), "status");
    assert_eq!(
        statuses,
        ["requires_capture", "canceled", "requires_capture"],
        "another application's hold is left alone"
    );
}

#[tokio::test]
async fn workers_share_one_rate_limit() {
    let app = Setup::new().no_worker().set("STRIPE_ENDPOINT_RATE_LIMIT", "4").start().await;
    let _workers = [app.worker(), app.worker()];
    let terms = app.call_terms(json!({})).await;

    futures::future::join_all((0..13).map(|_| app.service.post("/v1/calls", terms.clone()))).await;
    app.settle().await;
    let began = std::time::Instant::now();
    app.jump(minutes(9)).await;
    app.settle().await;

    // Only a lower bound: no machine is so slow that it breaks.
    assert!(began.elapsed().as_secs() >= 3, "13 holds at 4 a second took {:?}", began.elapsed());
    assert_eq!(app.stripe.all("payment_intents").await.len(), 26);
}

/// Plain HTTP would never show a missing or ambiguous TLS provider.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_gateway_speaks_https() {
    let app = Setup::new().no_worker().start().await;
    let identity = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    let trusted = app.dir.path().join("trusted.pem");
    std::fs::write(&trusted, identity.cert.pem()).unwrap();
    let key = rustls::pki_types::PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let tls = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![identity.cert.der().clone()], key.into());
    let (tls, listener) = (TlsAcceptor::from(Arc::new(tls.unwrap())), TcpListener::bind("127.0.0.1:0").await.unwrap());
    let base = format!("https://localhost:{}", listener.local_addr().unwrap().port());
    let simulator = app.env["STRIPE_API_BASE"].replace("http://", "");
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (mut client, mut server) =
                (tls.accept(client).await.unwrap(), TcpStream::connect(&simulator).await.unwrap());
            tokio::spawn(async move { tokio::io::copy_bidirectional(&mut client, &mut server).await });
        }
    });

    let _worker = app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", base).env("SSL_CERT_FILE", trusted));

    app.assert_example(&app.example_call().await).await;
}
