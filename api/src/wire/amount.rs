//! Amounts in major units. Their digits go from text to integers and back, never through a float.

use billing::{Bps, Currency, Error, Money, Result};
use poem_openapi::registry::MetaSchema;
use poem_openapi::types::{ParseError, ParseFromJSON, ParseResult, ToJSON};
use serde_json::Value;

use super::{inline, schema_type};

/// An amount as it was sent: a number or a numeric string, whose currency is not known yet.
pub struct Amount(String);

schema_type!(Amount, "amount", {
    let text = MetaSchema { pattern: Some(r"^-?[0-9]+(\.[0-9]+)?$".into()), ..MetaSchema::new("string") };
    inline(MetaSchema { any_of: vec![inline(MetaSchema::new("number")), inline(text)], ..MetaSchema::ANY })
});

impl Amount {
    pub fn money(&self, field: &str, currency: Currency) -> Result<Money> {
        Money::parse(&self.0, currency).map_err(|problem| Error::invalid(field, problem))
    }
}

impl ParseFromJSON for Amount {
    /// Takes anything, so that [`Amount::money`] can name the field in its error.
    fn parse_from_json(value: Option<Value>) -> ParseResult<Self> {
        match value.ok_or_else(ParseError::expected_input)? {
            Value::String(text) => Ok(Self(text)),
            other => Ok(Self(other.to_string())),
        }
    }
}

impl ToJSON for Amount {
    fn to_json(&self) -> Option<Value> {
        Some(self.0.as_str().into())
    }
}

/// Checks a number of basis points.
pub fn bps(field: &str, value: i32) -> Result<Bps> {
    Bps::new(value).map_err(|problem| Error::invalid(field, problem))
}

/// An amount in an answer: a JSON number with all of its currency's decimals, such as `30.00`.
pub struct Major(pub Money);

schema_type!(Major, "major", inline(MetaSchema::new("number")));

impl ToJSON for Major {
    fn to_json(&self) -> Option<Value> {
        Some(self.0.to_json())
    }
}

impl ParseFromJSON for Major {
    fn parse_from_json(_: Option<Value>) -> ParseResult<Self> {
        Err(ParseError::custom("appears only in answers"))
    }
}
