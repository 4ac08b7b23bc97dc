//! Events in the spec: one union on `type`.

use jobs::events;
use serde_json::{Map, Value, json};

const DESCRIPTION: &str = "Later releases add types, so pass over one that you do not know.";

/// Replaces the plain `Event` that the route declares.
pub fn describe(schemas: &mut Value) {
    let (types, named) = events::schemas();
    for (name, mut schema) in named {
        // An enum that the routes use too is the same one.
        if schemas.get(&name).is_none() {
            simplify(&mut schema);
            schemas[name] = schema;
        }
    }
    let (envelope, mut mapping) = (schemas["Event"].take(), Map::new());
    for (kind, data) in types {
        let (name, mut schema) = (format!("{kind:?}Event"), envelope.clone());
        schema["title"] = name.as_str().into();
        schema["properties"]["type"] = json!({ "type": "string", "enum": [kind] });
        schema["properties"]["data"] = data;
        mapping.insert(kind.name().into(), format!("#/components/schemas/{name}").into());
        schemas[name] = schema;
    }
    schemas["Event"] = json!({
        "description": DESCRIPTION,
        "oneOf": mapping.values().map(|path| json!({ "$ref": path })).collect::<Vec<_>>(),
        "discriminator": { "propertyName": "type", "mapping": mapping },
    });
}

/// schemars writes an optional reference as "it or null". The rest of the spec marks it nullable.
fn simplify(schema: &mut Value) {
    let fields = schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten();
    for (_, field) in fields.filter(|(_, field)| field.get("anyOf").is_some()) {
        *field = field["anyOf"][0].take();
    }
}
