use foundation::Choices;
use poem_openapi::registry::{MetaSchema, MetaSchemaRef, Registry};
use poem_openapi::types::{ParseError, ParseFromJSON, ParseFromParameter, ParseResult, ToJSON};
use serde_json::Value;

use super::schema_type;

/// An enum on the wire. It is read in either letter case, and its error lists the choices.
#[derive(Clone, Copy)]
pub struct Choice<T>(pub T);

schema_type!(@<T: Choices> Choice<T>, T::NAME, MetaSchemaRef::Reference(T::NAME.into()), register: register::<T>);

fn register<T: Choices>(registry: &mut Registry) {
    registry.create_schema::<T, _>(T::NAME.into(), |_| MetaSchema {
        enum_items: T::ALL.iter().map(|choice| choice.word().into()).collect(),
        ..MetaSchema::new("string")
    });
}

pub fn one_of<'a>(choices: impl Iterator<Item = &'a str>) -> String {
    format!("must be one of {}", choices.collect::<Vec<_>>().join(", "))
}

impl<T: Choices> ParseFromParameter for Choice<T> {
    fn parse_from_parameter(text: &str) -> ParseResult<Self> {
        T::named(text).map(Self).ok_or_else(|| ParseError::custom(one_of(T::ALL.iter().map(|choice| choice.word()))))
    }
}

impl<T: Choices> ParseFromJSON for Choice<T> {
    fn parse_from_json(value: Option<Value>) -> ParseResult<Self> {
        Self::parse_from_parameter(value.as_ref().and_then(Value::as_str).ok_or_else(ParseError::expected_input)?)
    }
}

impl<T: Choices> ToJSON for Choice<T> {
    fn to_json(&self) -> Option<Value> {
        Some(self.0.word().into())
    }
}

impl<T> From<T> for Choice<T> {
    fn from(choice: T) -> Self {
        Self(choice)
    }
}
