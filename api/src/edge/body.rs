//! JSON bodies. poem-openapi's errors do not say which field is wrong, so a body is first checked
//! against its own schema, and tidied where people's input differs harmlessly.

use poem::{Request, RequestBody};
use poem_openapi::registry::{MetaMediaType, MetaRequest, MetaSchema, MetaSchemaRef, Registry};
use poem_openapi::types::ParseFromJSON;
use poem_openapi::{ApiExtractor, ApiExtractorType, ExtractParamOptions};
use serde_json::{Map, Value};

use crate::edge::{ApiError, Result};
use crate::wire::{check_format, one_of};

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// One that is not `REQUIRED` has only optional fields, and may be left out altogether.
pub struct Body<T, const REQUIRED: bool = true>(pub T);

impl<'a, T: ParseFromJSON, const REQUIRED: bool> ApiExtractor<'a> for Body<T, REQUIRED> {
    const TYPES: &'static [ApiExtractorType] = &[ApiExtractorType::RequestObject];
    type ParamType = ();
    type ParamRawType = ();

    fn register(registry: &mut Registry) {
        T::register(registry);
    }

    fn request_meta() -> Option<MetaRequest> {
        let content = vec![MetaMediaType { content_type: "application/json", schema: T::schema_ref() }];
        Some(MetaRequest { description: None, content, required: REQUIRED })
    }

    async fn from_request(_: &'a Request, body: &mut RequestBody, _: ExtractParamOptions<()>) -> poem::Result<Self> {
        let mut value = read(&body.take()?.into_bytes().await?)?;
        if value.is_null() && !REQUIRED {
            value = Map::new().into();
        }
        refuse_nul(&value, "")?;
        let mut known = Registry::new();
        T::register(&mut known);
        check(&known, &T::schema_ref(), &mut value, "")?;
        Ok(Self(T::parse_from_json(Some(value)).map_err(|error| invalid("", error.message()))?))
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<Value> {
    let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes).trim_ascii();
    if bytes.is_empty() {
        return Ok(Map::new().into());
    }
    let text = str::from_utf8(bytes).ok().filter(|text| !text.contains('\0'));
    let text = text.ok_or_else(|| invalid("", "must be JSON in UTF-8, and is in another encoding"))?;
    serde_json::from_str(text).map_err(|error| invalid("", format!("is not valid JSON: {error}")))
}

/// PostgreSQL cannot store it.
fn refuse_nul(value: &Value, path: &str) -> Result<()> {
    match value {
        Value::String(text) if text.contains('\0') => Err(invalid(path, "must not contain NUL")),
        Value::Array(items) => items.iter().try_for_each(|item| refuse_nul(item, path)),
        Value::Object(fields) if fields.keys().any(|name| name.contains('\0')) => {
            Err(invalid(path, "has a key with NUL"))
        }
        Value::Object(fields) => fields.iter().try_for_each(|(name, field)| refuse_nul(field, &join(path, name))),
        _ => Ok(()),
    }
}

fn check(known: &Registry, schema: &MetaSchemaRef, value: &mut Value, path: &str) -> Result<()> {
    let schema = match schema {
        MetaSchemaRef::Inline(schema) => schema,
        MetaSchemaRef::Reference(name) => known.schemas.get(name).ok_or_else(|| ApiError::internal(name))?,
    };
    schema.all_of.iter().try_for_each(|part| check(known, part, value, path))?;
    match (schema.ty, value) {
        ("object", Value::Object(fields)) => check_object(known, schema, fields, path),
        ("array", Value::Array(items)) => check_array(known, schema, items, path),
        ("string", Value::String(text)) => check_string(schema, text).map_err(|problem| invalid(path, problem)),
        ("integer", value) => check_integer(schema, value).map_err(|problem| invalid(path, problem)),
        ("boolean", Value::Bool(_)) | ("", _) => Ok(()),
        ("boolean", _) => Err(invalid(path, "must be true or false")),
        (expected, _) => Err(invalid(path, format!("must be a JSON {expected}"))),
    }
}

fn check_object(known: &Registry, schema: &MetaSchema, fields: &mut Map<String, Value>, path: &str) -> Result<()> {
    for (name, field_schema) in &schema.properties {
        let (path, required) = (join(path, name), schema.required.contains(name));
        // Forms send an optional field that was left blank as an empty string.
        let is_given = |value: &&mut Value| {
            !value.is_null() && (required || value.as_str().is_none_or(|text| !text.trim().is_empty()))
        };
        match fields.get_mut(*name).filter(is_given) {
            Some(value) => check(known, field_schema, value, &path)?,
            None if required => return Err(invalid(&path, "is required")),
            None => drop(fields.remove(*name)),
        }
    }
    if let Some(each) = &schema.additional_properties {
        fields.iter_mut().try_for_each(|(name, value)| check(known, each, value, &join(path, name)))?;
    }
    match schema.max_properties {
        Some(most) if fields.len() > most => Err(invalid(path, format!("holds at most {most} pairs"))),
        _ => Ok(()),
    }
}

fn check_array(known: &Registry, schema: &MetaSchema, items: &mut [Value], path: &str) -> Result<()> {
    if let Some(most) = schema.max_items.filter(|most| items.len() > *most) {
        return Err(invalid(path, format!("holds at most {most} items")));
    }
    let Some(each) = &schema.items else { return Ok(()) };
    items.iter_mut().enumerate().try_for_each(|(index, item)| check(known, each, item, &format!("{path}[{index}]")))
}

fn check_string(schema: &MetaSchema, text: &mut String) -> Result<(), String> {
    if !schema.enum_items.is_empty() {
        let choice =
            schema.enum_items.iter().filter_map(Value::as_str).find(|choice| choice.eq_ignore_ascii_case(text.trim()));
        *text = choice.ok_or_else(|| one_of(schema.enum_items.iter().filter_map(Value::as_str)))?.to_owned();
    }
    match (schema.format.and_then(|format| check_format(format, text)), schema.max_length) {
        (Some(verdict), _) => verdict,
        (None, Some(most)) if text.len() > most => Err(format!("must be at most {most} bytes long")),
        _ => Ok(()),
    }
}

fn check_integer(schema: &MetaSchema, value: &mut Value) -> Result<(), String> {
    let digits = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned());
    let whole = digits.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'));
    let least = schema.minimum.map_or(i32::MIN.into(), |bound| bound as i64);
    let most = schema.maximum.map_or(i32::MAX.into(), |bound| bound as i64);
    let number = whole
        .map_or(digits.as_str(), |(whole, _)| whole)
        .parse::<i64>()
        .ok()
        .filter(|number| (least..=most).contains(number));
    *value = number.ok_or_else(|| format!("must be a whole number from {least} to {most}"))?.into();
    Ok(())
}

pub(super) fn join(path: &str, name: &str) -> String {
    if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") }
}

fn invalid(path: &str, problem: impl std::fmt::Display) -> ApiError {
    ApiError::invalid(if path.is_empty() { "body" } else { path }, problem)
}
