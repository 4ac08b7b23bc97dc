//! How every export answers: with the file, or with its job.

use std::marker::PhantomData;

use jobs::Job;
use jobs::documents::Format;
use poem::http::StatusCode;
use poem::{IntoResponse, Response};
use poem_openapi::payload::Json;
use poem_openapi::registry::{MetaMediaType, MetaResponse, MetaResponses, MetaSchema, Registry};
use poem_openapi::types::Type;
use poem_openapi::{ApiResponse, Object};

use crate::edge::{App, Result, wait};
use crate::wire::inline;

#[derive(Object)]
struct ExportStarted {
    /// Once that job has succeeded, its result holds a `download_url`.
    job_id: String,
}

/// What a route's 200 can be.
pub trait Contents: Send {
    const EXTENSIONS: &[&str];

    fn json() -> Option<MetaMediaType> {
        None
    }

    fn register(_: &mut Registry) {}
}

pub struct ExportAnswer<C>(Response, PhantomData<C>);

impl<C> ExportAnswer<C> {
    pub fn new(answer: impl IntoResponse) -> Self {
        Self(answer.into_response(), PhantomData)
    }

    pub async fn of(app: &App, export: &impl Job, prefer: Option<String>) -> Result<Self> {
        if prefer.is_some_and(|prefer| prefer.to_lowercase().contains("respond-async")) {
            let job_id = wait::file::start_export(app, export).await?.to_string();
            return Ok(Self::new(Json(ExportStarted { job_id }).with_status(StatusCode::ACCEPTED)));
        }
        wait::file::export(app, export).await.map(Self::new)
    }
}

impl<C: Contents> IntoResponse for ExportAnswer<C> {
    fn into_response(self) -> Response {
        self.0
    }
}

impl<C: Contents> ApiResponse for ExportAnswer<C> {
    fn meta() -> MetaResponses {
        let files = C::EXTENSIONS.iter().map(|name| MetaMediaType {
            content_type: Format::content_type_of(name),
            schema: inline(MetaSchema::new_with_format("string", "binary")),
        });
        let started = MetaMediaType { content_type: "application/json", schema: ExportStarted::schema_ref() };
        let response = |status, description, content| MetaResponse {
            description,
            status: Some(status),
            status_range: None,
            content,
            headers: Vec::new(),
        };
        let found = response(200, "The file.", C::json().into_iter().chain(files).collect());
        MetaResponses { responses: vec![found, response(202, "Only with `Prefer: respond-async`.", vec![started])] }
    }

    fn register(registry: &mut Registry) {
        ExportStarted::register(registry);
        C::register(registry);
    }
}
