//! What the pages of lists share: a form that narrows them, and a way to their next rows.

use askama::Template;
use askama::filters::HtmlSafe;
use billing::Choices;

use super::show::{Snippet, parts};
use super::{Page, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "parts/filters.html")]
pub struct Filters<'a> {
    visit: &'a Visit,
    path: &'static str,
    fields: Vec<Field>,
}

parts!(Filters<'_>);

struct Field {
    label: &'static str,
    name: &'static str,
    /// An input's type.
    kind: &'static str,
    /// For a choice: each value, and how it reads.
    options: Vec<(String, String)>,
}

#[derive(Template)]
#[template(path = "list.html")]
struct List<'a, Table: HtmlSafe> {
    filters: Filters<'a>,
    table: Table,
    more: Snippet,
}

impl<'a> Filters<'a> {
    pub fn new(visit: &'a Visit, path: &'static str) -> Self {
        Self { visit, path, fields: Vec::new() }
    }

    pub fn input(mut self, label: &'static str, name: &'static str, kind: &'static str) -> Self {
        self.fields.push(Field { label, name, kind, options: Vec::new() });
        self
    }

    pub fn select(mut self, label: &'static str, name: &'static str, options: Vec<(String, String)>) -> Self {
        self.fields.push(Field { label, name, kind: "", options });
        self
    }

    pub fn choice<T: Choices>(self, label: &'static str, name: &'static str) -> Self {
        let choices =
            T::ALL.iter().map(|choice| (choice.word().into(), choice.word().to_lowercase().replace('_', " ")));
        self.select(label, name, [(String::new(), "any".into())].into_iter().chain(choices).collect())
    }

    pub fn dates(self) -> Self {
        self.input("From", "start_date", "date").input("To", "end_date", "date")
    }

    /// The fields of [`Visit::scope`].
    pub fn scope(self) -> Self {
        self.input("Account id", "account", "text").input("Currency", "currency", "text").dates()
    }

    /// The whole page, around a table of `rows` rows.
    pub fn over(self, title: &str, rows: usize, table: impl HtmlSafe) -> Result<Page> {
        let visit = self.visit;
        visit.page(title, List { more: visit.older(self.path, rows), filters: self, table })
    }
}
