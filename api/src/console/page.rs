use askama::Template;
use poem::web::Html;
use poem::{IntoResponse, Request, Response};

use crate::edge::auth::{Caller, Role, session};
use crate::edge::{ApiError, Result};

const SECTIONS: [(&str, &str); 12] = [
    ("calls", "Calls"),
    ("payments", "Payments"),
    ("offers", "Offers"),
    ("disputes", "Disputes"),
    ("reviews", "Reviews"),
    ("payouts", "Payouts"),
    ("invoices", "Invoices"),
    ("products", "Products"),
    ("reports", "Reports"),
    ("jobs", "Jobs"),
    ("audit", "Audit log"),
    ("team", "Team"),
];

/// The frame around every page's own template.
#[derive(Template)]
#[template(path = "page.html")]
pub struct Page {
    title: String,
    signed_in: Option<SignedIn>,
    body: String,
}

#[derive(Clone)]
pub struct SignedIn {
    pub caller: Caller,
    pub csrf: String,
    path: String,
}

impl SignedIn {
    pub fn of(request: &Request) -> Option<Self> {
        let caller = request.extensions().get::<Result<Caller>>()?.clone().ok().filter(Caller::is_staff)?;
        Some(Self { caller, csrf: session::csrf_token(request), path: request.original_uri().path().into() })
    }

    pub fn may_change(&self) -> bool {
        self.caller.role == Role::Admin
    }

    fn is_in(&self, section: &str) -> bool {
        self.path.split('/').nth(2) == Some(section)
    }
}

/// The body of a page that only says something.
#[derive(Template)]
#[template(path = "note.html")]
pub struct Note(pub String);

impl Page {
    pub fn seen_by(self, signed_in: Option<SignedIn>) -> Self {
        Self { signed_in, ..self }
    }

    pub fn new(title: impl Into<String>, body: impl Template) -> Result<Self> {
        Ok(Self { title: title.into(), signed_in: None, body: body.render().map_err(ApiError::internal)? })
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        self.render().map_or_else(|error| ApiError::internal(error).into_response(), |html| Html(html).into_response())
    }
}
