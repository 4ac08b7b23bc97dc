//! Every event that a test leaves behind must be what the spec says, and no more.

use std::sync::LazyLock;

use super::{Value, text};

static SPEC: LazyLock<Value> = LazyLock::new(|| include_str!("../../openapi/openapi.json").parse().unwrap());

pub fn event_faults(kind: &str, data: &Value) -> Vec<String> {
    let schema = resolve(&SPEC["components"]["schemas"]["Event"]["discriminator"]["mapping"][kind]);
    faults(&schema["properties"]["data"], data, kind)
}

fn resolve(path: &Value) -> &'static Value {
    SPEC.pointer(text(path).trim_start_matches('#')).unwrap_or(&Value::Null)
}

fn faults(schema: &Value, value: &Value, at: &str) -> Vec<String> {
    if let Some(choices) = schema["anyOf"].as_array() {
        return choices.iter().map(|choice| faults(choice, value, at)).min_by_key(Vec::len).unwrap();
    }
    if value.is_null() && schema["nullable"] == true {
        return Vec::new();
    }
    if let Some(path) = schema.get("$ref").or(schema.pointer("/allOf/0/$ref")) {
        return faults(resolve(path), value, at);
    }
    let fits = match (schema["type"].as_str(), value) {
        (Some("object"), Value::Object(fields)) => {
            let missing =
                schema["required"].as_array().into_iter().flatten().map(text).filter(|name| !fields.contains_key(name));
            let of = |name| schema["properties"].get(name).unwrap_or(&schema["additionalProperties"]);
            let wrong = fields.iter().flat_map(|(name, field)| faults(of(name), field, &format!("{at}.{name}")));
            return missing.map(|name| format!("{at} lacks {name}")).chain(wrong).collect();
        }
        (Some("array"), Value::Array(items)) => {
            return items.iter().flat_map(|item| faults(&schema["items"], item, at)).collect();
        }
        (Some("string"), Value::String(_)) => schema["enum"].as_array().is_none_or(|choices| choices.contains(value)),
        (Some("integer"), _) => value.is_i64(),
        (Some("number"), Value::Number(_)) | (Some("boolean"), Value::Bool(_)) => true,
        _ => false,
    };
    if fits { Vec::new() } else { vec![format!("{at} is {value}, which the spec does not allow")] }
}
