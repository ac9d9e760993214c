//! The JSON Schema of scenario files, for editors.

use serde_json::{Map, Value, json};
use utoipa::{PartialSchema, ToSchema};

use crate::Scenario;

/// The schema as pretty-printed JSON. It comes from the same types as the OpenAPI document.
pub fn json_schema() -> String {
    let mut parts = Vec::new();
    Scenario::schemas(&mut parts);
    parts.sort_by(|a, b| a.0.cmp(&b.0));
    let parts: Map<String, Value> =
        parts.into_iter().map(|(name, schema)| (name, json!(schema))).collect();
    let mut schema = json!(Scenario::schema());
    schema["$schema"] = json!("https://json-schema.org/draft/2020-12/schema");
    schema["title"] = json!("Ferrocore scenario");
    schema["$defs"] = Value::Object(parts);
    format!("{schema:#}\n").replace("#/components/schemas/", "#/$defs/")
}
