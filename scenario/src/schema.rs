//! The JSON Schema of scenario files, for editors.

use serde_json::{Map, Value, json};
use utoipa::{PartialSchema, ToSchema};

use crate::Scenario;

/// The schema as pretty-printed JSON. It comes from the same types as the OpenAPI document. With
/// `admits_parameters`, a reference to a parameter can also stand where a number or a keyword does.
pub fn json_schema(admits_parameters: bool) -> String {
    let mut parts = Vec::new();
    Scenario::schemas(&mut parts);
    parts.sort_by(|a, b| a.0.cmp(&b.0));
    let parts: Map<String, Value> =
        parts.into_iter().map(|(name, schema)| (name, json!(schema))).collect();
    let mut schema = json!(Scenario::schema());
    schema["$schema"] = json!("https://json-schema.org/draft/2020-12/schema");
    schema["title"] = json!("Ferrocore scenario");
    schema["$defs"] = Value::Object(parts);
    if admits_parameters {
        admit_parameters(&mut schema);
    }
    schema["properties"]["parameters"] = json!({
        "type": "object",
        "description": "Each parameter's default. `${{ name }}` in any value stands for it.",
        "additionalProperties": {"type": ["string", "number", "boolean"]},
    });
    format!("{schema:#}\n").replace("#/components/schemas/", "#/$defs/")
}

/// Lets a reference to a parameter stand wherever a number, a truth value or a keyword does.
fn admit_parameters(schema: &mut Value) {
    const REFERENCE: &str = r"\$\{\{";
    let Value::Object(keys) = schema else {
        return schema.as_array_mut().into_iter().flatten().for_each(admit_parameters);
    };
    keys.values_mut().for_each(admit_parameters);
    let mut types = match keys.get("type") {
        Some(Value::Array(types)) => types.clone(),
        other => Vec::from_iter(other.cloned()),
    };
    let has = |name: &str| types.contains(&json!(name));
    if let Some(words) = keys.shift_remove("enum") {
        keys.insert("anyOf".into(), json!([{"enum": words}, {"pattern": REFERENCE}]));
    } else if ["integer", "number", "boolean"].into_iter().any(has) && !has("string") {
        types.push(json!("string"));
        keys.extend([("type".into(), types.into()), ("pattern".into(), json!(REFERENCE))]);
    }
}
