use billing::reports::{self, FoundType};
use poem_openapi::param::Query;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{ApiError, Result, State};
use crate::routes::Tag;
use crate::wire::{Choice, Name};

#[derive(Object)]
struct Found {
    #[oai(rename = "type")]
    kind: Choice<FoundType>,
    id: String,
    label: String,
}

#[derive(Object)]
struct SearchResults {
    /// At most 100.
    data: Vec<Found>,
}

pub struct SearchRoutes;

#[OpenApi(tag = "Tag::BackOffice")]
impl SearchRoutes {
    /// Find a person or a record
    ///
    /// For an admin or support. A refund and an invoice lead to their payment.
    #[oai(path = "/v1/admin/search", method = "get", operation_id = "search")]
    async fn search(
        &self,
        _caller: Admin,
        app: State<'_>,
        /// Required: a part of a name or an e-mail address, taken literally and in any case, or any id or `reference`.
        q: Query<Option<Name>>,
    ) -> Result<Json<SearchResults>> {
        let found = reports::find(&app.db, &q.0.ok_or_else(|| ApiError::invalid("q", "is required"))?.0).await?;
        let data = found.into_iter().map(|found| Found { kind: found.kind.into(), id: found.id, label: found.label });
        Ok(Json(SearchResults { data: data.collect() }))
    }
}
