//! Strings with a meaning. Each has a `format` in the spec, by which a body's check finds it.

use billing::{AccountId, Currency, Time, Ulid};
use chrono::NaiveDate;
use chrono_tz::Tz;
use poem_openapi::registry::MetaSchema;
use poem_openapi::types::{ParseError, ParseFromJSON, ParseFromParameter, ParseResult, ToJSON};
use serde_json::Value;
use url::Url;

use super::{inline, schema_type};

macro_rules! text_types {
    ($($(#[$doc:meta])* $name:ident($inner:ty) = $format:literal, $longest:literal, $parse:expr;)*) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Debug)]
            pub struct $name(pub $inner);

            impl $name {
                pub fn parse(text: &str) -> Result<Self, String> {
                    if text.trim().chars().count() > $longest {
                        return Err(format!("must be at most {} characters", $longest));
                    }
                    $parse(text).map(Self).map_err(|problem| problem.to_string())
                }
            }

            schema_type!($name, $format, inline(MetaSchema {
                max_length: Some($longest),
                ..MetaSchema::new_with_format("string", $format)
            }));

            impl ParseFromParameter for $name {
                fn parse_from_parameter(text: &str) -> ParseResult<Self> {
                    Self::parse(text).map_err(ParseError::custom)
                }
            }

            impl ParseFromJSON for $name {
                fn parse_from_json(value: Option<Value>) -> ParseResult<Self> {
                    Self::parse_from_parameter(value.as_ref().and_then(Value::as_str).ok_or_else(ParseError::expected_input)?)
                }
            }

            impl ToJSON for $name {
                fn to_json(&self) -> Option<Value> {
                    Some(self.0.to_string().into())
                }
            }
        )*

        /// What is wrong with `text`, if `format` is one of ours.
        pub fn check_format(format: &str, text: &str) -> Option<Result<(), String>> {
            match format {
                $($format => Some($name::parse(text).map(drop)),)*
                _ => None,
            }
        }
    };
}

text_types! {
    Account(AccountId) = "account-id", 255, str::parse::<AccountId>;
    /// ISO 3166-1 alpha-2.
    Country(String) = "country", 32, country;
    CurrencyCode(Currency) = "currency", 32, str::parse::<Currency>;
    Day(NaiveDate) = "date", 10, day;
    Email(String) = "email", 254, email;
    /// One of Holdfast's own.
    Id(Ulid) = "ulid", 26, |text: &str| text.trim().parse::<Ulid>().map_err(|_| "must be an id from this list");
    Moment(Time) = "date-time", 64, moment;
    /// One line of text, trimmed.
    Name(String) = "line", 255, line;
    /// A few sentences.
    Note(String) = "note", 1000, paragraphs;
    /// Many.
    Prose(String) = "prose", 20_000, paragraphs;
    /// The id of something at Stripe. It becomes part of a URL.
    StripeId(String) = "stripe-id", 255, stripe_id;
    WebUrl(Url) = "uri", 2000, web_url;
    Zone(Tz) = "time-zone", 64, zone;
}

impl CurrencyCode {
    pub fn or_usd(given: Option<Self>) -> Currency {
        given.map_or(Currency::USD, |given| given.0)
    }
}

fn country(text: &str) -> Result<String, &'static str> {
    let is_code = text.trim().len() == 2 && text.trim().chars().all(|c| c.is_ascii_alphabetic());
    is_code.then(|| text.trim().to_ascii_uppercase()).ok_or("must be a two-letter country code, such as US")
}

fn line(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" => Err("must not be empty"),
        text if text.chars().any(char::is_control) => Err("must be one line, without control characters"),
        text => Ok(text.to_owned()),
    }
}

fn paragraphs(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" => Err("must not be empty"),
        text if text.chars().any(|c| c.is_control() && !c.is_whitespace()) => Err("must not have control characters"),
        text => Ok(text.replace("\r\n", "\n")),
    }
}

fn email(text: &str) -> Result<String, &'static str> {
    let text = text.trim();
    let is_address = text.split_once('@').is_some_and(|(user, domain)| {
        let is_label = |label: &str| !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || c == '-');
        let is_atom = |atom: &str| {
            !atom.is_empty() && atom.chars().all(|c| c.is_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c))
        };
        user.len() <= 64 && user.split('.').all(is_atom) && domain.contains('.') && domain.split('.').all(is_label)
    });
    is_address.then(|| text.to_owned()).ok_or("must be an e-mail address, such as name@example.com")
}

fn stripe_id(text: &str) -> Result<String, &'static str> {
    let text = text.trim();
    let is_id = text.contains('_') && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    is_id.then(|| text.to_owned()).ok_or("must be a Stripe id: a prefix, an underscore, then letters and digits")
}

fn day(text: &str) -> Result<NaiveDate, &'static str> {
    let is_iso = text.trim().bytes().map(|byte| byte == b'-').eq("0000-00-00".bytes().map(|byte| byte == b'-'));
    text.trim().parse().ok().filter(|_| is_iso).ok_or("must be a date written YYYY-MM-DD")
}

fn moment(text: &str) -> Result<Time, &'static str> {
    let time = chrono::DateTime::parse_from_rfc3339(text.trim()).map(|time| time.to_utc());
    time.map_err(|_| "must be an RFC 3339 time with its offset, such as 2030-01-07T09:05:00Z")
}

fn zone(text: &str) -> Result<Tz, &'static str> {
    let zone = chrono_tz::TZ_VARIANTS.iter().find(|zone| zone.name().eq_ignore_ascii_case(text.trim()));
    zone.copied().ok_or("must be an IANA time zone, such as Europe/Berlin")
}

fn web_url(text: &str) -> Result<Url, &'static str> {
    let url = Url::parse(text.trim()).ok().filter(|url| matches!(url.scheme(), "https" | "http"));
    url.ok_or("must be a URL that starts with https:// or http://")
}
