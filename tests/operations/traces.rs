//! Traces, as an OTLP receiver gets them.

use std::sync::{Arc, Mutex};

use nix::sys::signal::Signal;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::tonic::trace::v1::Span;
use prost::Message;

use crate::harness::*;

const TRACE: &str = "0af7651916cd43dd8448eb211c80319c";

#[tokio::test]
async fn one_trace_runs_from_a_request_through_its_job_to_stripe() {
    let (app, spans) = (Setup::new().no_worker().start().await, Arc::new(Mutex::new(Vec::<Span>::new())));
    let received = spans.clone();
    let receiver = serve(&app, move |_, mut request| {
        let received = received.clone();
        async move {
            assert_eq!(request.uri().path(), "/v1/traces");
            let batch = ExportTraceServiceRequest::decode(request.take_body().into_bytes().await.unwrap()).unwrap();
            let scopes = batch.resource_spans.into_iter().flat_map(|resource| resource.scope_spans);
            received.lock().unwrap().extend(scopes.flat_map(|scope| scope.spans));
            poem::Response::default()
        }
    });
    let settings = [("OTEL_EXPORTER_OTLP_ENDPOINT", &*receiver.await)];
    let (mut api, url) = app.api(&settings).await;
    let mut worker = app.spawn(app.command(&["worker"]).envs(settings).env("LOG_LEVEL", "error"));
    let service = app.service.at(&url).header("traceparent", &format!("00-{TRACE}-b7ad6b7169203331-01"));

    service.post("/v1/calls", app.call_terms(json!({})).await).await.expect(201);
    app.settle().await;
    // Each sends what it has left as it stops.
    for process in [&mut api, &mut worker] {
        process.signal(Signal::SIGTERM);
        eventually("it stops", async || process.has_ended()).await;
    }

    let spans = spans.lock().unwrap();
    let hold = spans.iter().find(|span| span.name == "Stripe POST /payment_intents").unwrap();
    let line =
        std::iter::successors(Some(hold), |span| spans.iter().find(|parent| parent.span_id == span.parent_span_id));
    let names: Vec<_> = line.map(|span| &*span.name).collect();
    assert_eq!((names[1], names[names.len() - 1]), ("hold_window", "POST /v1/calls"), "{names:?}");
    assert_eq!(hex::encode(&hold.trace_id), TRACE);
    assert!(!["sk_test_", "_secret_", "Bearer"].iter().any(|secret| format!("{spans:?}").contains(secret)));
}
