//! How a value appears on any page. A template writes `{{ value.show() }}`, and every word is escaped.

use askama::Template;
use askama::filters::HtmlSafe;
use billing::{AccountId, CallId, Money, PaymentId, Time};
use jobs::JobId;

/// A few words, which may be a link. Without any, it is nothing at all.
#[derive(Default, Template)]
#[template(path = "parts/snippet.html")]
pub struct Snippet {
    text: String,
    class: &'static str,
    pub href: String,
}

impl HtmlSafe for Snippet {}

impl Snippet {
    pub fn new(class: &'static str, text: impl ToString) -> Self {
        Self { text: text.to_string(), class, href: String::new() }
    }

    /// `path` is under `/admin`, and never holds a user's text: that goes in the query.
    pub fn to(self, path: &str, query: &[(&str, &str)]) -> Self {
        let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish();
        Self { href: format!("/admin{path}{}{query}", if query.is_empty() { "" } else { "?" }), ..self }
    }
}

pub trait Show {
    fn show(&self) -> Snippet;
}

impl<T: Show> Show for Option<T> {
    fn show(&self) -> Snippet {
        self.as_ref().map(T::show).unwrap_or_default()
    }
}

impl Show for String {
    fn show(&self) -> Snippet {
        Snippet::new("text", self)
    }
}

impl Show for Money {
    fn show(&self) -> Snippet {
        Snippet::new("money", self)
    }
}

impl Show for Time {
    fn show(&self) -> Snippet {
        Snippet::new("time", self.format("%Y-%m-%d %H:%M:%S"))
    }
}

impl Show for AccountId {
    fn show(&self) -> Snippet {
        Snippet::new("text", self).to("/accounts", &[("id", self.as_str())])
    }
}

macro_rules! records {
    ($($id:ty => $path:literal,)*) => {$(
        impl Show for $id {
            fn show(&self) -> Snippet {
                Snippet::new("code", self).to(&format!("{}/{self}", $path), &[])
            }
        }
    )*};
}

records! {
    CallId => "/calls",
    JobId => "/jobs",
    PaymentId => "/payments",
}
