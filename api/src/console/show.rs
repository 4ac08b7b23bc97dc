//! How a value appears on any page. A template writes `{{ value.show() }}`, and every word is escaped.

use askama::Template;
use billing::ledger::{Book, Side};
use billing::{AccountId, CallId, Money, OfferId, PaymentId, PayoutId, Tax, Time, accounts};
use jobs::JobId;

/// A few words, which may be a link. Without any, it is nothing at all.
#[derive(Default, Template)]
#[template(path = "parts/snippet.html")]
pub struct Snippet {
    text: String,
    class: &'static str,
    pub href: String,
}

/// Templates that are parts of others. Each has escaped its own words.
macro_rules! parts {
    ($($part:ty),*) => {
        $(impl askama::filters::HtmlSafe for $part {})*
    };
}
pub(super) use parts;

parts!(Snippet);

/// The names of a page's people. One without a name goes by the account's id.
pub struct Names(Vec<(AccountId, String)>);

impl Names {
    pub async fn read(db: &sqlx::PgPool, people: Vec<Option<&AccountId>>) -> billing::Result<Self> {
        Ok(Self(accounts::names(db, &people.into_iter().flatten().collect::<Vec<_>>()).await?))
    }

    pub fn of(&self, account: &AccountId) -> Snippet {
        let name = self.0.iter().find(|(id, _)| id == account).map_or(account.as_str(), |(_, name)| name);
        Snippet { text: name.into(), ..account.show() }
    }

    pub fn of_any(&self, account: &Option<AccountId>) -> Snippet {
        account.as_ref().map(|account| self.of(account)).unwrap_or_default()
    }

    /// Whose money it is.
    pub fn of_side(&self, side: &Side) -> Snippet {
        match (&side.account, side.book) {
            (Some(account), _) => self.of(account),
            (None, Book::Fees) => Snippet::new("text", "The platform's fee"),
            (None, Book::Sales) => Snippet::new("text", "The platform"),
            (None, book) => Snippet::new("text", format!("The {}", billing::Choices::word(book))),
        }
    }
}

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

impl Show for Tax {
    fn show(&self) -> Snippet {
        Snippet::new("text", self)
    }
}

impl Show for Time {
    fn show(&self) -> Snippet {
        Snippet::new("time", self.format("%Y-%m-%d %H:%M"))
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
    OfferId => "/offers",
    PaymentId => "/payments",
    PayoutId => "/payouts",
}
