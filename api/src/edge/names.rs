//! Reads `Currency` and `pay_for` as the names that the spec has, and tells the caller of those that it lacks.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use poem::Request;
use poem::http::HeaderValue;
use serde_json::{Map, Value};
use url::form_urlencoded;

use super::body::{self, join};
use crate::edge::{ApiError, Result};

/// What is inside these is the caller's own.
const FREE_FORM: [&str; 2] = ["metadata", "customData"];
const LISTED_MAX: usize = 20;
const LONGEST_LISTED: usize = 100;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.');

/// The OpenAPI document.
pub struct Names(pub Value);

/// The value of a request's `Holdfast-Ignored`, once it is known.
#[derive(Clone, Default)]
pub struct Ignored(pub Arc<OnceLock<HeaderValue>>);

impl Names {
    /// Respells the query and the body, and returns the body. Unknown names stay where they are.
    pub fn correct(&self, request: &mut Request, body: Bytes, ignored: &Ignored) -> Result<Bytes> {
        let Some(operation) = self.operation(request) else { return Ok(body) };
        let mut unknown = BTreeSet::new();
        correct_query(request, operation, &mut unknown)?;
        // The route says what is wrong with a body that is not JSON.
        let mut json = body::read(&body).unwrap_or_default();
        let schema = &operation["requestBody"]["content"]["application/json"]["schema"];
        let has_changed = self.correct_value(schema, &mut json, "", &mut unknown)?;
        if let Some(list) = listed(&unknown) {
            let _ = ignored.0.set(list);
        }
        let body = if has_changed { json.to_string().into() } else { body };
        request.set_body(body.clone());
        Ok(body)
    }

    fn operation(&self, request: &Request) -> Option<&Value> {
        let (path, method) = (request.uri().path(), request.method().as_str().to_lowercase());
        let fits = |template: &str| {
            template.matches('/').count() == path.matches('/').count()
                && template.split('/').zip(path.split('/')).all(|(part, given)| part == given || part.starts_with('{'))
        };
        let routes = self.0["paths"].as_object()?.iter().filter(|(template, _)| fits(template));
        routes.min_by_key(|(template, _)| template.matches('{').count())?.1.get(method)
    }

    /// Returns whether it changed anything.
    fn correct_value(
        &self,
        schema: &Value,
        value: &mut Value,
        path: &str,
        unknown: &mut BTreeSet<String>,
    ) -> Result<bool> {
        let (forms, mut has_changed) = (self.forms(schema), false);
        match value {
            Value::Array(items) => {
                let Some(each) = forms.iter().find_map(|form| form.get("items")) else { return Ok(false) };
                for item in items {
                    has_changed |= self.correct_value(each, item, path, unknown)?;
                }
            }
            Value::Object(fields) => {
                let known: Vec<_> = forms.iter().filter_map(|form| form["properties"].as_object()).flatten().collect();
                if known.is_empty() && !path.is_empty() {
                    return Ok(false);
                }
                let mut corrected = Map::new();
                for (given, mut field) in std::mem::take(fields) {
                    let Some((name, schema)) =
                        meant(&given, known.iter().map(|(name, schema)| (name.as_str(), *schema)))
                    else {
                        unknown.insert(join(path, &given));
                        corrected.insert(given, field);
                        continue;
                    };
                    has_changed |= name != given;
                    if !FREE_FORM.contains(&name) {
                        has_changed |= self.correct_value(schema, &mut field, &join(path, name), unknown)?;
                    }
                    match corrected.entry(name).or_insert(Value::Null) {
                        earlier if earlier.is_null() => *earlier = field,
                        earlier if *earlier == field || field.is_null() => {}
                        _ => return Err(given_twice(&join(path, name))),
                    }
                }
                *fields = corrected;
            }
            _ => {}
        }
        Ok(has_changed)
    }

    /// A schema, and all that it refers to or is made of.
    fn forms<'a>(&'a self, schema: &'a Value) -> Vec<&'a Value> {
        let named = schema["$ref"].as_str().and_then(|path| self.0.pointer(path.trim_start_matches('#')));
        let parts = ["allOf", "anyOf"].into_iter().filter_map(|kind| schema[kind].as_array()).flatten();
        parts.chain(named).flat_map(|part| self.forms(part)).chain([schema]).collect()
    }
}

fn correct_query(request: &mut Request, operation: &Value, unknown: &mut BTreeSet<String>) -> Result<()> {
    let Some(query) = request.uri().query() else { return Ok(()) };
    let parameters =
        operation["parameters"].as_array().into_iter().flatten().filter(|parameter| parameter["in"] == "query");
    let known: Vec<_> = parameters.filter_map(|parameter| Some((parameter["name"].as_str()?, ()))).collect();
    let (mut corrected, mut firsts) = (form_urlencoded::Serializer::new(String::new()), Vec::<(_, _, _)>::new());
    for (given, value) in form_urlencoded::parse(query.as_bytes()) {
        let Some((name, ())) = meant(&given, known.iter().copied()) else {
            corrected.append_pair(&given, &value);
            unknown.insert(given.into());
            continue;
        };
        match firsts.iter().find(|(first, ..)| *first == name) {
            Some((_, spelling, first)) if *spelling != given && *first != value => return Err(given_twice(name)),
            Some((_, spelling, _)) if *spelling != given => continue,
            Some(_) => {}
            None => firsts.push((name, given, value.clone())),
        }
        corrected.append_pair(name, &value);
    }
    let uri = format!("{}?{}", request.uri().path(), corrected.finish());
    *request.uri_mut() = uri.parse().map_err(|error| ApiError::invalid("query", error))?;
    Ok(())
}

/// Where two known names are alike, as `accountId` and `account_id` are, the one with as many separators.
fn meant<'a, T>(given: &str, known: impl Iterator<Item = (&'a str, T)>) -> Option<(&'a str, T)> {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes().filter(|byte| !b"_-".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    let alike = known.filter(|(name, _)| letters(name).eq(letters(given)));
    alike.min_by_key(|(name, _)| (*name != given, name.len().abs_diff(given.len())))
}

fn given_twice(name: &str) -> ApiError {
    ApiError::invalid(name, "is given under two spellings, with different values")
}

fn listed(names: &BTreeSet<String>) -> Option<HeaderValue> {
    let escaped = |name: &String| {
        let characters = name.chars().map(|c| utf8_percent_encode(&c.to_string(), ESCAPED).to_string());
        let mut length = 0;
        characters
            .take_while(|escaped| {
                length += escaped.len();
                length <= LONGEST_LISTED
            })
            .collect::<String>()
    };
    let list = names.iter().take(LISTED_MAX).map(escaped).collect::<Vec<_>>().join(", ");
    HeaderValue::from_str(&list).ok().filter(|_| !list.is_empty())
}
