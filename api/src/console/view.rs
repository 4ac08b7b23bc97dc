//! What pages are made of. One template renders it all, and escapes every word.

use askama::Template;
use billing::{AccountId, Money, Time};
use poem::http::StatusCode;
use poem::web::Html;
use poem::{IntoResponse, Response};

const CHART_HEIGHT: i64 = 100;

#[derive(Template)]
#[template(path = "console.html")]
pub struct Page {
    pub title: String,
    /// The admin, and their CSRF token.
    pub signed_in: Option<(String, String)>,
    pub sections: Vec<Section>,
}

#[derive(Default)]
pub struct Section {
    pub title: String,
    pub half: bool,
    pub note: String,
    pub facts: Vec<(String, Cell)>,
    pub bars: Vec<Bar>,
    pub headers: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
    pub form: Option<Form>,
    pub buttons: Vec<Cell>,
}

#[derive(Clone, Default)]
pub struct Cell {
    pub text: String,
    pub href: String,
    pub class: String,
}

pub struct Bar {
    pub label: String,
    pub value: String,
    pub height: i64,
    pub is_negative: bool,
}

pub struct Form {
    pub action: String,
    pub method: &'static str,
    pub hidden: Vec<(String, String)>,
    /// Label, name, type and value.
    pub inputs: Vec<(&'static str, &'static str, &'static str, String)>,
    pub submit: String,
}

impl Cell {
    fn is_number(&self) -> bool {
        self.class == "number"
    }
}

impl Page {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), signed_in: None, sections: Vec::new() }
    }

    pub fn with(mut self, section: Section) -> Self {
        self.sections.push(section);
        self
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        self.render().map_or(StatusCode::INTERNAL_SERVER_ERROR.into(), |html| Html(html).into_response())
    }
}

impl Section {
    pub fn note(note: impl Into<String>) -> Self {
        Self { note: note.into(), ..Self::default() }
    }

    pub fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, Cell)>) -> Self {
        Self {
            facts: facts
                .into_iter()
                .filter(|(_, cell)| !cell.text.is_empty())
                .map(|(label, cell)| (label.into(), cell))
                .collect(),
            ..Self::default()
        }
    }

    pub fn table<const N: usize>(
        title: &str,
        headers: [&'static str; N],
        rows: impl IntoIterator<Item = [Cell; N]>,
    ) -> Self {
        let rows: Vec<Vec<Cell>> = rows.into_iter().map(Vec::from).collect();
        let note = if rows.is_empty() { "None." } else { "" }.into();
        Self { title: title.into(), headers: headers.into(), rows, note, ..Self::default() }
    }

    /// Each point is a label, a size, and that size in words.
    pub fn chart(title: &str, points: Vec<(String, i64, String)>) -> Self {
        let highest = points.iter().max_by_key(|(_, size, _)| size.abs());
        let (tallest, note) =
            highest.map_or((1, String::new()), |(_, size, value)| (size.abs().max(1), format!("Highest: {value}")));
        let bar = |(label, size, value): (String, i64, String)| Bar {
            label,
            value,
            height: (size.abs() * CHART_HEIGHT / tallest).max(1),
            is_negative: size < 0,
        };
        Self { title: title.into(), half: true, note, bars: points.into_iter().map(bar).collect(), ..Self::default() }
    }

    pub fn buttons(mut self, buttons: impl IntoIterator<Item = Cell>) -> Self {
        self.buttons.extend(buttons);
        self
    }

    pub fn form(self, form: Form) -> Self {
        Self { form: Some(form), ..self }
    }
}

pub fn text(text: impl ToString) -> Cell {
    Cell { text: text.to_string(), ..Cell::default() }
}

pub fn maybe(value: Option<impl ToString>) -> Cell {
    value.map(text).unwrap_or_default()
}

pub fn code(code: impl ToString) -> Cell {
    Cell { class: "code".into(), ..text(code) }
}

pub fn money(money: Money) -> Cell {
    Cell { class: "number".into(), ..text(money) }
}

pub fn time(time: Time) -> Cell {
    Cell { class: "time".into(), ..text(time.format("%Y-%m-%d %H:%M:%S")) }
}

/// An enum's value, as a badge.
pub fn status(value: impl serde::Serialize) -> Cell {
    let name = serde_json::json!(value).as_str().unwrap_or_default().to_lowercase();
    Cell { class: format!("badge {name}"), ..text(name.replace('_', " ")) }
}

/// `path` is under `/admin`, and never holds a user's text: that goes in the query.
pub fn link(label: impl ToString, path: &str, query: &[(&str, &str)]) -> Cell {
    let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish();
    Cell { href: format!("/admin{path}{}{query}", if query.is_empty() { "" } else { "?" }), ..text(label) }
}

/// A link to the call, payment or job with this ULID.
pub fn record(kind: &str, id: impl ToString) -> Cell {
    Cell { class: "code".into(), ..link(id.to_string(), &format!("/{kind}/{}", id.to_string()), &[]) }
}

pub fn account(id: Option<&AccountId>) -> Cell {
    id.map(|id| link(id, "/accounts", &[("id", id.as_str())])).unwrap_or_default()
}

/// A link to an action's confirmation.
pub fn action(label: &str, name: &str, query: &[(&str, &str)]) -> Cell {
    link(label, &format!("/actions/{name}"), query)
}
