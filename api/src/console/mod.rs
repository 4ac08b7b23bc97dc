//! The admin console: pages rendered by the server, without any script.

mod accounts;
mod actions;
mod jobs;
mod overview;
mod records;
mod session;
mod view;

use std::collections::HashMap;
use std::sync::Arc;

use poem::http::{HeaderValue, StatusCode, header};
use poem::{Endpoint, EndpointExt, FromRequest, IntoResponse, Request, RequestBody, Response, Route, get, post};

use self::view::{Page, Section};
use crate::edge::auth::{Caller, Role};
use crate::edge::{ApiError, App, Result};

const POLICY: &str =
    "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'";
const ROWS: i64 = 50;

pub(crate) fn routes() -> impl Endpoint {
    let style = poem::endpoint::make_sync(|_| {
        include_str!("../../templates/console.css")
            .with_content_type("text/css")
            .with_header("Cache-Control", "max-age=600")
    });
    Route::new()
        .at("/", get(overview::show))
        .at("/console.css", get(style))
        .at("/sign-in", get(session::follow_link).post(session::sign_in))
        .at("/sign-out", post(session::sign_out))
        .at("/search", get(records::search))
        .at("/calls", get(records::list_calls))
        .at("/calls/:id", get(records::show_call))
        .at("/payments/:id", get(records::show_payment))
        .at("/accounts", get(accounts::show))
        .at("/jobs", get(jobs::list))
        .at("/jobs/:id", get(jobs::show))
        .at("/audit", get(overview::audit))
        .at("/actions/:action", get(actions::confirm).post(actions::perform))
        .around(|routes, request| async move {
            let mut response = routes.call(request).await.unwrap_or_else(|error| problem(ApiError::from_poem(error)));
            response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
            response.headers_mut().insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
            Ok(response)
        })
}

fn problem(error: ApiError) -> Response {
    let page = match error.status {
        StatusCode::UNAUTHORIZED => session::sign_in_page(&error.message),
        status => Page::new(status.canonical_reason().unwrap_or("Error")).with(Section::note(error.message)),
    };
    page.with_status(error.status).into_response()
}

/// A request by a signed-in admin, with its query or form. A form's CSRF token has been checked.
struct Visit {
    app: Arc<App>,
    caller: Caller,
    csrf: String,
    fields: HashMap<String, String>,
}

impl<'a> FromRequest<'a> for Visit {
    async fn from_request(request: &'a Request, body: &mut RequestBody) -> poem::Result<Self> {
        let app = request.data::<Arc<App>>().cloned().ok_or_else(|| ApiError::internal("the console has no state"))?;
        let caller =
            request.extensions().get::<Result<Caller>>().cloned().unwrap_or(Err(ApiError::unauthorized("")))?;
        if caller.role != Role::Admin {
            return Err(ApiError::forbidden("The console is for admins.").into());
        }
        let (form, query) = (body.take()?.into_bytes().await?, request.uri().query().unwrap_or_default());
        let is_form = request.method() == poem::http::Method::POST;
        let fields = url::form_urlencoded::parse(if is_form { &form } else { query.as_bytes() }).into_owned();
        let visit = Self {
            app,
            caller,
            csrf: crate::edge::auth::session::csrf_token(request),
            fields: fields.filter(|(_, value)| !value.contains('\0')).collect(),
        };
        if is_form && !crate::edge::auth::same_secret(&visit.csrf.clone().into(), visit.get("csrf")) {
            return Err(ApiError::forbidden(
                "This form is out of date, or came from another site. Reload it and try again.",
            )
            .into());
        }
        Ok(visit)
    }
}

impl Visit {
    /// A field, or nothing but an empty string.
    fn get(&self, name: &str) -> &str {
        self.fields.get(name).map_or("", String::as_str)
    }

    fn parse<T: std::str::FromStr<Err: std::fmt::Display>>(&self, name: &str) -> Result<T> {
        self.get(name).parse().map_err(|problem| ApiError::invalid(name, problem))
    }

    fn currency(&self) -> Result<billing::Currency> {
        if self.get("currency").trim().is_empty() { Ok(billing::Currency::USD) } else { self.parse("currency") }
    }

    fn rows(&self) -> billing::Page {
        billing::Page { limit: ROWS, offset: self.get("skip").parse::<u32>().unwrap_or(0).into() }
    }

    /// The link to the next rows, if this page is full.
    fn older(&self, path: &str, shown: usize) -> Option<view::Cell> {
        let skip = (self.rows().offset + ROWS).to_string();
        let kept =
            self.fields.iter().filter(|(name, _)| *name != "skip").map(|(name, value)| (name.as_str(), value.as_str()));
        (shown as i64 == ROWS)
            .then(|| view::link("Older", path, &kept.chain([("skip", skip.as_str())]).collect::<Vec<_>>()))
    }

    fn page(&self, title: impl Into<String>) -> Page {
        Page { signed_in: Some((self.caller.account.to_string(), self.csrf.clone())), ..Page::new(title) }
    }
}
