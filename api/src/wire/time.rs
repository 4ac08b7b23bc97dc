use billing::Time;
use chrono::SecondsFormat;
use poem_openapi::registry::MetaSchema;
use poem_openapi::types::{ParseError, ParseFromJSON, ParseResult, ToJSON};
use serde_json::Value;

use super::{inline, schema_type};

/// A time in an answer: RFC 3339, in UTC, ending in `Z`.
pub struct Timestamp(pub Time);

schema_type!(Timestamp, "timestamp", inline(MetaSchema::new_with_format("string", "date-time")));

impl ToJSON for Timestamp {
    fn to_json(&self) -> Option<Value> {
        Some(self.0.to_rfc3339_opts(SecondsFormat::AutoSi, true).into())
    }
}

impl ParseFromJSON for Timestamp {
    fn parse_from_json(_: Option<Value>) -> ParseResult<Self> {
        Err(ParseError::custom("appears only in answers"))
    }
}
