use std::collections::HashMap;
use std::sync::Arc;

use askama::Template;
use poem::{FromRequest, Request, RequestBody};

use super::page::Page;
use super::show::Snippet;
use crate::edge::auth::{Caller, same_secret, session};
use crate::edge::{ApiError, App, Result};

const ROWS: i64 = 50;

/// A request by a signed-in admin, with its query or form. A form's CSRF token has been checked.
pub struct Visit {
    pub app: Arc<App>,
    pub caller: Caller,
    pub csrf: String,
    fields: HashMap<String, String>,
}

impl<'a> FromRequest<'a> for Visit {
    async fn from_request(request: &'a Request, body: &mut RequestBody) -> poem::Result<Self> {
        let app = request.data::<Arc<App>>().cloned().ok_or_else(|| ApiError::internal("the console has no state"))?;
        let caller =
            request.extensions().get::<Result<Caller>>().cloned().unwrap_or(Err(ApiError::unauthorized("")))?;
        if !caller.is_staff() {
            return Err(ApiError::forbidden("The console is for admins and support.").into());
        }
        let (form, query) = (body.take()?.into_bytes().await?, request.uri().query().unwrap_or_default());
        let is_form = request.method() == poem::http::Method::POST;
        let fields = url::form_urlencoded::parse(if is_form { &form } else { query.as_bytes() }).into_owned();
        let fields = fields.filter(|(_, value)| !value.contains('\0')).collect();
        let visit = Self { app, caller, csrf: session::csrf_token(request), fields };
        if is_form && !same_secret(&visit.csrf.clone().into(), visit.get("csrf")) {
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
    pub fn get(&self, name: &str) -> &str {
        self.fields.get(name).map_or("", String::as_str)
    }

    pub fn given(&self, name: &str) -> Option<String> {
        Some(self.get(name).trim().to_owned()).filter(|value| !value.is_empty())
    }

    pub fn parse<T: std::str::FromStr<Err: std::fmt::Display>>(&self, name: &str) -> Result<T> {
        self.get(name).parse().map_err(|problem| ApiError::invalid(name, problem))
    }

    pub fn currency(&self) -> Result<billing::Currency> {
        self.given("currency").map_or(Ok(billing::Currency::USD), |_| self.parse("currency"))
    }

    pub fn rows(&self) -> billing::Page {
        billing::Page { limit: ROWS, offset: self.get("skip").parse::<u32>().unwrap_or(0).into() }
    }

    /// The link to the next rows, if this page is full.
    pub fn older(&self, path: &str, shown: usize) -> Snippet {
        let skip = (self.rows().offset + ROWS).to_string();
        let kept =
            self.fields.iter().filter(|(name, _)| *name != "skip").map(|(name, value)| (name.as_str(), value.as_str()));
        let query: Vec<_> = kept.chain([("skip", skip.as_str())]).collect();
        if shown as i64 == ROWS { Snippet::new("button", "Older").to(path, &query) } else { Snippet::default() }
    }

    pub fn page(&self, title: impl Into<String>, body: impl Template) -> Result<Page> {
        let mut page = Page::new(title, body)?;
        page.signed_in = Some((self.caller.account.to_string(), self.csrf.clone()));
        Ok(page)
    }
}
