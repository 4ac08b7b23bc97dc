//! The fields of schemas, spelled so that every generator reads them.

use serde_json::{Map, Value, json};

pub fn tidy(schemas: &mut Value) {
    for schema in schemas.as_object_mut().into_iter().flat_map(Map::values_mut) {
        let required = schema.get("required").and_then(Value::as_array).cloned().unwrap_or_default();
        for (name, field) in schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten() {
            flatten(field);
            if !required.iter().any(|required| required == name) {
                mark_nullable(field);
            }
        }
    }
}

/// poem-openapi puts a description in `allOf`, which some generators take for a second object to inherit from.
fn flatten(field: &mut Value) {
    let Some(Value::Array(parts)) = field.as_object_mut().and_then(|field| field.remove("allOf")) else { return };
    for part in parts {
        match part {
            Value::Object(keys) if !keys.contains_key("$ref") => {
                keys.into_iter().for_each(|(key, value)| field[key] = value)
            }
            reference => field["allOf"] = json!([reference]),
        }
    }
}

/// A field that is not required is sent as null when it has no value, and may be given as null.
/// OpenAPI 3.0 can say so only beside a `type`, and a field without one takes null anyway.
fn mark_nullable(field: &mut Value) {
    if field.get("$ref").is_some() {
        *field = json!({ "allOf": [field.take()] });
    }
    if let Some(named) = field.as_object_mut().and_then(|field| field.remove("allOf")) {
        field["anyOf"] = json!([named[0], { "type": "string", "nullable": true, "enum": [null] }]);
    } else if let Some(first) = field.pointer_mut("/anyOf/0") {
        first["nullable"] = true.into();
    } else if field.get("type").is_some() {
        field["nullable"] = true.into();
    }
}
