use billing::Slice;
use jobs::events::{self, EventId, EventType};
use poem_openapi::param::Query;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};
use serde_json::Value;

use crate::edge::auth::Service;
use crate::edge::{ApiError, Result, State};
use crate::routes::Tag;
use crate::wire::{Choice, Count, Timestamp};

#[derive(Object)]
struct Event {
    id: String,
    #[oai(rename = "type")]
    kind: String,
    timestamp: Timestamp,
    data: Value,
}

#[derive(Object)]
struct EventList {
    data: Vec<Event>,
    has_more: bool,
}

pub struct EventRoutes;

#[OpenApi(tag = "Tag::Events")]
impl EventRoutes {
    /// List events, oldest first
    ///
    /// For the service. Poll with `after` set to the last id that you have seen, and none is missed.
    #[oai(path = "/v1/events", method = "get", operation_id = "listEvents")]
    async fn list(
        &self,
        _caller: Service,
        app: State<'_>,
        after: Query<Option<String>>,
        #[oai(name = "type")] kind: Query<Option<Choice<EventType>>>,
        /// By default the largest page, which is 100 unless set otherwise.
        limit: Query<Option<Count>>,
        /// The same as `after`, which it beats.
        starting_after: Query<Option<String>>,
    ) -> Result<Json<EventList>> {
        let field = if starting_after.is_some() { "starting_after" } else { "after" };
        let after = starting_after.0.or(after.0).map(|id| id.parse::<EventId>()).transpose();
        let after = after.map_err(|_| ApiError::invalid(field, "must be an event's id"))?;
        let limit =
            if limit.is_some() { app.config.limits.rows("limit", limit.0)? } else { app.config.limits.page_rows };
        let found =
            events::read(&app.db, after, kind.0.map(|kind| kind.0), limit + 1).await.map_err(|error| match error {
                billing::Error::Invalid { problem, .. } => billing::Error::invalid(field, problem),
                other => other,
            })?;
        let found = Slice { limit, offset: 0, after: None }.cut(found, 0);
        let data = found.rows.into_iter().map(|event| Event {
            id: event.id.to_string(),
            kind: event.kind,
            timestamp: Timestamp(event.timestamp),
            data: event.data,
        });
        Ok(Json(EventList { data: data.collect(), has_more: found.has_more }))
    }
}
