//! Serves stored files.

use std::collections::HashMap;

use poem::web::{Path, Query};
use poem::{Response, handler};

use crate::edge::{ApiError, Result, State, wait};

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
    wait::file::send(&app, &path).await
}
