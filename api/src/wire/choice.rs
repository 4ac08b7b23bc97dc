use poem_openapi::registry::Registry;
use poem_openapi::types::{ParseError, ParseFromParameter, ParseResult};

use super::schema_type;

/// An enum in a query, in either letter case. Its error lists the choices.
pub struct Choice<T>(pub T);

schema_type!(@<T: ParseFromParameter> Choice<T>, T::name(), T::schema_ref(), register: T::register);

impl<T: ParseFromParameter> ParseFromParameter for Choice<T> {
    fn parse_from_parameter(text: &str) -> ParseResult<Self> {
        let spellings = [text.trim().to_lowercase(), text.trim().to_uppercase()];
        spellings.iter().find_map(|text| T::parse_from_parameter(text).ok()).map(Self).ok_or_else(|| {
            let mut registry = Registry::new();
            T::register(&mut registry);
            let choices = registry.schemas.values().flat_map(|schema| &schema.enum_items);
            ParseError::custom(super::body::one_of(choices))
        })
    }
}
