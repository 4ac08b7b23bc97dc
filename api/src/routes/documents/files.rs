//! Serves stored files.

use std::collections::HashMap;

use futures::TryStreamExt;
use jobs::documents::Format;
use poem::http::header;
use poem::web::{Path, Query};
use poem::{Body, Response, handler};

use crate::edge::{ApiError, App, Result, State};

/// A signed link to a file in a local folder.
#[handler]
pub async fn download(
    app: State<'_>,
    Path(path): Path<String>,
    Query(query): Query<HashMap<String, String>>,
) -> Result<Response> {
    let given = |name| query.get(name).map_or("", String::as_str);
    app.storage
        .check_link(&path, given("expires"), given("signature"), chrono::Utc::now().timestamp())
        .map_err(ApiError::forbidden)?;
    send(&app, &path).await
}

/// Paths are made of ids and dates, so the name is safe in a header.
pub async fn send(app: &App, path: &str) -> Result<Response> {
    let file = app.storage.get(path).await.map_err(|error| match error {
        object_store::Error::NotFound { .. } => billing::Error::NotFound("file").into(),
        error => ApiError::unavailable("storage", error),
    })?;
    Ok(Response::builder()
        .content_type(Format::content_type_of(path))
        .header(
            header::CONTENT_DISPOSITION,
            format!("attachment; filename=\"{}\"", path.rsplit('/').next().unwrap_or(path)),
        )
        .header(header::CONTENT_LENGTH, file.meta.size)
        .body(Body::from_bytes_stream(file.into_stream().map_err(std::io::Error::other))))
}
