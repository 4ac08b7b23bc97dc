//! A call as server-sent events.

use std::sync::Arc;
use std::time::Duration;

use billing::CallId;
use billing::calls::{self, watch};
use poem::http::header;
use poem::{IntoResponse, Response};
use poem_openapi::ApiResponse;
use poem_openapi::registry::{MetaMediaType, MetaResponse, MetaResponses, MetaSchema, Registry};
use poem_openapi::types::ToJSON;
use tokio::time::{Instant, sleep_until};

use super::wire;
use crate::edge::auth::Caller;
use crate::edge::{App, Result, Watcher};
use crate::wire::inline;

/// Keeps proxies from closing a quiet stream.
const COMMENT_INTERVAL: Duration = Duration::from_secs(15);
const DURATION_MAX: Duration = Duration::from_hours(48);

pub struct CallStream {
    app: Arc<App>,
    caller: Caller,
    id: CallId,
    watcher: Watcher,
    /// The last that was sent.
    shown: String,
    is_over: bool,
    comment_at: Instant,
    expires_at: Instant,
}

impl CallStream {
    pub async fn open(app: Arc<App>, caller: Caller, id: CallId) -> Result<Self> {
        let watcher = app.watchers.add(id, &caller, app.config.limits)?;
        let seconds_left =
            caller.expires.map(|expires| expires.saturating_sub(chrono::Utc::now().timestamp()).max(0).unsigned_abs());
        let now = Instant::now();
        let expires_at = now + seconds_left.map_or(DURATION_MAX, Duration::from_secs).min(DURATION_MAX);
        Ok(Self {
            app,
            caller,
            id,
            watcher,
            shown: String::new(),
            is_over: false,
            comment_at: now + COMMENT_INTERVAL,
            expires_at,
        })
    }

    /// Nothing once it closes. After an error too, since a client that reconnects misses nothing.
    async fn next(&mut self) -> Option<String> {
        while !self.is_over {
            if !self.shown.is_empty() {
                tokio::select! {
                    biased;
                    () = self.app.watchers.closing.cancelled() => break,
                    () = sleep_until(self.expires_at) => break,
                    () = sleep_until(self.comment_at) => {
                        self.comment_at = Instant::now() + COMMENT_INTERVAL;
                        return Some(":\n\n".into());
                    }
                    () = self.watcher.changed() => {}
                }
            }
            // Boxed, or every idle stream would hold room for it.
            let call =
                Box::pin(self.read()).await.inspect_err(|error| tracing::warn!(%error, "closing a stream")).ok()?;
            self.is_over = call.is_finished() && !call.awaits_refund;
            let call = wire::Call::seen_by(&self.caller, call).to_json_string();
            if call != self.shown {
                self.shown = call;
                return Some(format!("event: call\ndata: {}\n\n", self.shown));
            }
        }
        None
    }

    async fn read(&self) -> billing::Result<calls::Call> {
        // Each time, since a restored row has forgotten it.
        watch::begin(&self.app.db, self.id).await?;
        calls::find(&self.app.db, self.id).await
    }
}

impl IntoResponse for CallStream {
    fn into_response(self) -> Response {
        let events =
            futures::stream::unfold(self, async |mut stream| Some((std::io::Result::Ok(stream.next().await?), stream)));
        Response::builder()
            .content_type("text/event-stream")
            .header(header::CACHE_CONTROL, "no-cache, no-store, no-transform")
            .header("X-Accel-Buffering", "no")
            .body(poem::Body::from_bytes_stream(events))
    }
}

impl ApiResponse for CallStream {
    fn meta() -> MetaResponses {
        // Some tools read this schema as the whole body's, and others as one event's.
        let content = vec![MetaMediaType { content_type: "text/event-stream", schema: inline(MetaSchema::ANY) }];
        let description = "Events named `call`, whose data is a `Call`.";
        MetaResponses {
            responses: vec![MetaResponse {
                description,
                status: Some(200),
                status_range: None,
                content,
                headers: Vec::new(),
            }],
        }
    }

    fn register(_: &mut Registry) {}
}
