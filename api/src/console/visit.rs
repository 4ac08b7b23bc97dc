use std::collections::BTreeMap;
use std::sync::Arc;

use askama::Template;
use billing::{AccountId, Choices, Currency, Scope};
use poem::{FromRequest, Request, RequestBody};

use super::page::{Page, SignedIn};
use super::show::Snippet;
use crate::edge::auth::{Caller, same_secret};
use crate::edge::{ApiError, App, Dates, Result, doubt};
use crate::wire::{Day, Zone, one_of};

const ROWS: i64 = 50;

/// A request by a signed-in admin, with its query or form. A form's CSRF token has been checked,
/// and so has whether the database may take its change now.
pub struct Visit {
    pub app: Arc<App>,
    pub caller: Caller,
    pub signed_in: SignedIn,
    fields: BTreeMap<String, String>,
}

impl<'a> FromRequest<'a> for Visit {
    async fn from_request(request: &'a Request, body: &mut RequestBody) -> poem::Result<Self> {
        let app = request.data::<Arc<App>>().cloned().ok_or_else(|| ApiError::internal("the console has no state"))?;
        let caller =
            request.extensions().get::<Result<Caller>>().cloned().unwrap_or(Err(ApiError::unauthorized("")))?;
        let signed_in =
            SignedIn::of(request).ok_or_else(|| ApiError::forbidden("The console is for admins and support."))?;
        let (form, query) = (body.take()?.into_bytes().await?, request.uri().query().unwrap_or_default());
        let is_form = request.method() == poem::http::Method::POST;
        let fields = url::form_urlencoded::parse(if is_form { &form } else { query.as_bytes() }).into_owned();
        let fields = fields.filter(|(_, value)| !value.contains('\0')).collect();
        let visit = Self { app, caller, signed_in, fields };
        if is_form && !same_secret(&visit.signed_in.csrf.clone().into(), visit.get("csrf")) {
            return Err(ApiError::forbidden(
                "This form is out of date, or came from another site. Reload it and try again.",
            )
            .into());
        }
        doubt::admit(&visit.app, request.method(), request.original_uri().path()).await?;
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

    pub fn optional<T, Problem: std::fmt::Display>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, Problem>,
    ) -> Result<Option<T>> {
        self.given(name).map(|text| parse(&text).map_err(|problem| ApiError::invalid(name, problem))).transpose()
    }

    pub fn choice<T: Choices>(&self, name: &str) -> Result<Option<T>> {
        self.optional(name, |word| T::named(word).ok_or_else(|| one_of(T::ALL.iter().map(|choice| choice.word()))))
    }

    pub fn currency(&self) -> Result<Currency> {
        Ok(self.optional("currency", str::parse)?.unwrap_or(Currency::USD))
    }

    pub fn dates(&self) -> Result<Dates> {
        Dates::new(
            self.optional("start_date", Day::parse)?,
            self.optional("end_date", Day::parse)?,
            self.optional("timezone", Zone::parse)?,
        )
    }

    /// What every list can be narrowed by.
    pub fn scope(&self) -> Result<Scope> {
        let (Dates { from, until, .. }, party) =
            (self.dates()?, self.given("account").map(|_| self.parse::<AccountId>("account")));
        Ok(Scope { party: party.transpose()?, currency: self.optional("currency", str::parse)?, from, until })
    }

    /// Gives a field that was left out the value that the page then goes by.
    pub fn default(&mut self, name: &str, value: impl ToString) {
        if self.given(name).is_none() {
            self.fields.insert(name.into(), value.to_string());
        }
    }

    /// All fields but `without`, as they came.
    pub fn fields<'a>(&'a self, without: &'a [&str]) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.fields
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .filter(|(name, _)| !without.contains(name))
    }

    /// A button that leads to `path` with this page's fields, and one of them changed.
    pub fn link(&self, label: &str, path: &str, (name, value): (&str, &str)) -> Snippet {
        Snippet::new("button", label).to(path, &self.fields(&[name]).chain([(name, value)]).collect::<Vec<_>>())
    }

    pub fn rows(&self) -> billing::Page {
        billing::Page { limit: ROWS, offset: self.get("skip").parse::<u32>().unwrap_or(0).into() }
    }

    /// The link to the next rows, if this page is full.
    pub fn older(&self, path: &str, shown: usize) -> Snippet {
        let skip = (self.rows().offset + ROWS).to_string();
        if shown as i64 == ROWS { self.link("More", path, ("skip", &skip)) } else { Snippet::default() }
    }

    pub fn page(&self, title: impl Into<String>, body: impl Template) -> Result<Page> {
        Ok(Page::new(title, body)?.seen_by(Some(self.signed_in.clone())))
    }
}
