use askama::Template;
use poem::web::Html;
use poem::{IntoResponse, Response};

use crate::edge::{ApiError, Result};

/// The frame around every page's own template.
#[derive(Template)]
#[template(path = "page.html")]
pub struct Page {
    title: String,
    /// The admin, and their CSRF token.
    pub signed_in: Option<(String, String)>,
    body: String,
}

/// The body of a page that only says something.
#[derive(Template)]
#[template(path = "note.html")]
pub struct Note(pub String);

impl Page {
    pub fn new(title: impl Into<String>, body: impl Template) -> Result<Self> {
        Ok(Self { title: title.into(), signed_in: None, body: body.render().map_err(ApiError::internal)? })
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        self.render().map_or_else(|error| ApiError::internal(error).into_response(), |html| Html(html).into_response())
    }
}
