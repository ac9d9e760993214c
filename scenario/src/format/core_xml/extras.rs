//! What CORE's XML has no place for. Each node, each link and the root may have an attribute with a
//! JSON merge patch (RFC 7386), which turns what CORE's part says into the whole.

use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};

use super::{Element, Reader};
use crate::{Path, Problem, Scenario};

pub(super) const ATTRIBUTE: &str = "ferrocore";

/// What a patch is for.
pub(super) enum Owner {
    Node(String),
    Link(usize),
    Root,
}

/// The patch that turns `from` into `to`, unless they are the same.
pub(super) fn patch<T: Serialize>(from: &T, to: &T) -> Option<String> {
    difference(&json!(from), &json!(to)).map(|patch| patch.to_string())
}

fn difference(from: &Value, to: &Value) -> Option<Value> {
    let (Value::Object(from), Value::Object(to)) = (from, to) else {
        return (from != to).then(|| to.clone());
    };
    let gone =
        from.keys().filter(|key| !to.contains_key(*key)).map(|key| (key.clone(), Value::Null));
    let changed = to.iter().filter_map(|(key, new)| {
        Some((key.clone(), difference(from.get(key).unwrap_or(&Value::Null), new)?))
    });
    Some(gone.chain(changed).collect::<Map<_, _>>())
        .filter(|patch| !patch.is_empty())
        .map(Value::Object)
}

fn merge(value: &mut Value, patch: Value) {
    match (value, patch) {
        (Value::Object(own), Value::Object(patch)) => {
            for (key, part) in patch {
                match part {
                    Value::Null => drop(own.shift_remove(&key)),
                    part => merge(own.entry(key).or_insert(Value::Null), part),
                }
            }
        }
        (value, patch) => *value = patch,
    }
}

fn apply<T: Serialize + DeserializeOwned>(own: &mut T, patch: &str) -> serde_json::Result<()> {
    let mut value = json!(own);
    merge(&mut value, serde_json::from_str(patch)?);
    serde_json::from_value(value).map(|patched| *own = patched)
}

impl Reader {
    /// Notes the patch of `element`, if it has one.
    pub(super) fn note_extras(&mut self, owner: Owner, element: Element) {
        let offset = self.start + element.range().start;
        self.extras.extend(element.attribute(ATTRIBUTE).map(|patch| (owner, patch.into(), offset)));
    }

    pub(super) fn extras(&mut self, root: Element) {
        self.note_extras(Owner::Root, root);
        for (owner, patch, offset) in std::mem::take(&mut self.extras) {
            let scenario = &mut self.scenario;
            let outcome = match owner {
                Owner::Node(name) => apply(&mut scenario.nodes[&name], &patch),
                Owner::Link(index) => apply(&mut scenario.links[index], &patch),
                Owner::Root => {
                    let mut settings = scenario.settings();
                    apply(&mut settings, &patch).map(|()| {
                        let Scenario { nodes, links, .. } = std::mem::take(scenario);
                        *scenario = Scenario { nodes, links, ..settings };
                    })
                }
            };
            if let Err(why) = outcome {
                let message = format!("the `{ATTRIBUTE}` attribute is not usable: {why}");
                let problem =
                    Problem::error(Path::default(), message, "remove it, or upgrade Ferrocore");
                self.findings.push((problem, Some(offset)));
            }
        }
    }
}
