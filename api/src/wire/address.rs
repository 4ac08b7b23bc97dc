use billing::{Error, Result};
use poem_openapi::registry::MetaSchema;
use poem_openapi::types::{ParseError, ParseFromJSON, ParseResult, ToJSON};
use serde_json::Value;

use super::{inline, schema_type};

const CHARACTERS_MAX: usize = 500;
/// The fields of Stripe's address object, by the line that they are printed on.
const LINES: [&[&str]; 4] = [&["line1"], &["line2"], &["postal_code", "city", "state"], &["country"]];

/// A postal address: lines of text, or an object with Stripe's fields.
pub struct Address(Value);

schema_type!(Address, "address", {
    let fields = LINES.concat().into_iter().map(|field| (field, inline(MetaSchema::new("string"))));
    let object = MetaSchema { properties: fields.collect(), ..MetaSchema::new("object") };
    inline(MetaSchema { any_of: vec![inline(MetaSchema::new("string")), inline(object)], ..MetaSchema::ANY })
});

impl Address {
    pub fn text(&self) -> Result<String> {
        let known = LINES.concat();
        // Unknown names are ignored, but an address of nothing else would silently become none.
        let fits = |fields: &serde_json::Map<String, Value>| {
            let given: Vec<_> = known.iter().filter_map(|name| fields.get(*name)).collect();
            (fields.is_empty() || !given.is_empty()) && given.iter().all(|value| value.is_string() || value.is_null())
        };
        let lines: Vec<String> = match &self.0 {
            Value::String(text) => text.split(['\r', '\n']).map(str::to_owned).collect(),
            Value::Object(fields) if fits(fields) => LINES
                .map(|line| line.iter().filter_map(|field| fields.get(*field)?.as_str()).collect::<Vec<_>>().join(" "))
                .into(),
            _ => {
                return Err(Error::invalid(
                    "address",
                    format!("must be text, or an object with the text fields {}", known.join(", ")),
                ));
            }
        };
        let lines: Vec<&str> = lines.iter().map(|line| line.trim()).filter(|line| !line.is_empty()).collect();
        if lines.len() > 8
            || lines.concat().chars().count() > CHARACTERS_MAX
            || lines.concat().chars().any(char::is_control)
        {
            return Err(Error::invalid(
                "address",
                format!("must be at most 8 lines and {CHARACTERS_MAX} characters, without control characters"),
            ));
        }
        Ok(lines.join("\n"))
    }
}

impl ParseFromJSON for Address {
    fn parse_from_json(value: Option<Value>) -> ParseResult<Self> {
        value.map(Self).ok_or_else(ParseError::expected_input)
    }
}

impl ToJSON for Address {
    fn to_json(&self) -> Option<Value> {
        Some(self.0.clone())
    }
}
