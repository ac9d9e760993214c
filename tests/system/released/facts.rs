//! Taking a JSON document apart into statements, so that a later one can be said to keep them all.

use std::collections::BTreeSet;

use serde_json::Value;

/// What of a document is a promise.
#[derive(Clone, Copy, PartialEq)]
pub enum Promise {
    /// Each value, in its place.
    Values,
    /// Each field's type.
    Types,
    /// Each value of a schema but its prose, in any order.
    Schema,
}

/// One line for each promise, such as `.nodes[].id is a number`.
pub fn facts(document: &Value, promise: Promise) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    collect(document, promise, "", &mut found);
    found
}

fn collect(value: &Value, promise: Promise, path: &str, found: &mut BTreeSet<String>) {
    match value {
        Value::Object(fields) => {
            for (key, field) in fields {
                let is_prose = ["description", "summary", "title"].contains(&key.as_str());
                if !(promise == Promise::Schema && is_prose && field.is_string()) {
                    collect(field, promise, &format!("{path}.{key}"), found);
                }
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                let place = match promise {
                    Promise::Values => index.to_string(),
                    // Parameters are told apart by their names.
                    Promise::Schema => item["name"].as_str().unwrap_or_default().into(),
                    Promise::Types => String::new(),
                };
                collect(item, promise, &format!("{path}[{place}]"), found);
            }
        }
        Value::String(word) if promise == Promise::Schema && path.ends_with(".enum[]") => {
            found.insert(format!("{path} = {:?}", as_written_in_files(word)));
        }
        _ if promise != Promise::Types => drop(found.insert(format!("{path} = {value}"))),
        Value::Null => {}
        Value::Bool(_) => drop(found.insert(format!("{path} is a boolean"))),
        Value::Number(_) => drop(found.insert(format!("{path} is a number"))),
        Value::String(_) => drop(found.insert(format!("{path} is a string"))),
    }
}

/// The schemas of e4d36cd list keywords by their Rust names, which its files and replies never had.
fn as_written_in_files(keyword: &str) -> String {
    match keyword {
        "V4" => "ipv4".into(),
        "V6" => "ipv6".into(),
        "NonBlocking" => "non-blocking".into(),
        _ => keyword.to_lowercase(),
    }
}

/// What `released` promised and `today` does not keep.
pub fn broken(released: &Value, today: &Value, promise: Promise) -> Vec<String> {
    facts(released, promise).difference(&facts(today, promise)).cloned().collect()
}

/// What a client must send under the schema `today`, and could leave out under `released`.
pub fn newly_required(released: &Value, today: &Value) -> Vec<String> {
    let [before, now] = [released, today].map(|schema| facts(schema, Promise::Schema));
    let is_demand = |fact: &&String| {
        let field_of = fact.split_once(".required[] = ").map(|(owner, _)| owner);
        let parameter_of =
            fact.strip_suffix("].required = true").and_then(|f| f.rsplit_once(".parameters["));
        field_of
            .or(parameter_of.map(|(owner, _)| owner))
            .is_some_and(|owner| before.iter().any(|old| old.starts_with(&format!("{owner}."))))
    };
    now.difference(&before).filter(is_demand).cloned().collect()
}

/// The part of an OpenAPI document that describes requests.
pub fn requests(api: &Value) -> Value {
    let mut kept = serde_json::json!({"paths": api["paths"], "schemas": {}});
    for operations in kept["paths"].as_object_mut().unwrap().values_mut() {
        for operation in operations.as_object_mut().unwrap().values_mut() {
            operation["responses"].take();
        }
    }
    loop {
        let named = facts(&kept, Promise::Schema).into_iter().filter_map(|fact| {
            Some(fact.split_once("#/components/schemas/")?.1.trim_end_matches('"').to_owned())
        });
        let missing: Vec<String> = named.filter(|name| kept["schemas"][name].is_null()).collect();
        if missing.is_empty() {
            return kept;
        }
        for name in missing {
            kept["schemas"][&name] = api["components"]["schemas"][&name].clone();
        }
    }
}

#[test]
fn additions_are_allowed_and_other_changes_are_found() {
    use serde_json::json;
    let old = json!({"nodes": [{"id": 1, "name": "a"}]});
    let grown = json!({"nodes": [{"id": 2, "name": "b", "pid": 7}], "links": []});
    assert_eq!(broken(&old, &grown, Promise::Types), [""; 0]);
    assert_eq!(
        broken(&old, &grown, Promise::Values),
        [".nodes[0].id = 1", ".nodes[0].name = \"a\""]
    );
    assert_eq!(
        broken(&old, &json!({"nodes": [{"id": "1"}]}), Promise::Types),
        [".nodes[].id is a number", ".nodes[].name is a string"]
    );

    let old = json!({"Link": {"description": "A link.", "enum": ["x", "y"], "required": ["ends"]}});
    let new = json!({"Link": {"description": "Two ends.", "enum": ["z", "x"], "required": ["ends", "id"]},
        "Flow": {"required": ["from"]}});
    assert_eq!(broken(&old, &new, Promise::Schema), [".Link.enum[] = \"y\""]);
    assert_eq!(newly_required(&old, &new), [".Link.required[] = \"id\""]);
}
