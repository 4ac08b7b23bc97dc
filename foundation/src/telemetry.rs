//! Carries a trace from one process to the next, as a W3C `traceparent`. With no exporter, nothing is carried.

use std::collections::HashMap;

use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{Status, TraceContextExt};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

pub const HEADER: &str = "traceparent";

/// Before `span` is entered.
pub fn join(span: &Span, parent: Option<&str>) {
    if let Some(parent) = parent {
        let _ =
            span.set_parent(TraceContextPropagator::new().extract(&HashMap::from([(HEADER.into(), parent.into())])));
    }
}

/// What another span would [`join`] to follow the current one.
pub fn current() -> Option<String> {
    let mut carrier = HashMap::new();
    TraceContextPropagator::new().inject_context(&Span::current().context(), &mut carrier);
    carrier.remove(HEADER)
}

/// Names `span` in its trace, and not in the log.
pub fn conclude(span: &Span, name: String, has_failed: bool) {
    span.context().span().update_name(name);
    if has_failed {
        span.set_status(Status::error(""));
    }
}
