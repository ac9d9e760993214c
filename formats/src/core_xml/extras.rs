//! What CORE's XML has no place for. Each node, each link and the root may have an attribute with a
//! JSON merge patch (RFC 7386), which turns what CORE's part says into the whole. Beyond that
//! RFC, an object patches a list's items by position, so a patch repeats no more than it must.

use std::collections::HashMap;

use scenario::{NodeId, Path, Problem, Scenario};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};

use super::{Element, Importer};

pub(super) const ATTRIBUTE: &str = "ferrocore";
/// The root's attribute with the nodes' numbers in order, since CORE lists devices and networks apart.
pub(super) const ORDER: &str = "ferrocore_order";

/// What a patch is for.
pub(super) enum Owner {
    Node(String),
    Link(usize),
    Root,
}

/// Whether `element`, or one inside it, has a patch.
pub(super) fn are_in(element: Element) -> bool {
    element.raw(ATTRIBUTE).is_some() || element.children.iter().any(are_in)
}

/// The patch that turns `from` into `to`, unless they are the same.
pub(super) fn patch<T: Serialize>(from: &T, to: &T) -> Option<String> {
    let patch = difference(&json!(from), &json!(to))?.to_string();
    // JSON escapes the other characters that XML cannot hold.
    Some(patch.replace('\u{fffe}', r"\ufffe").replace('\u{ffff}', r"\uffff"))
}

fn difference(from: &Value, to: &Value) -> Option<Value> {
    match (from, to) {
        _ if from == to => None,
        (Value::Object(from), Value::Object(to)) => Some(by_key(from, to)),
        (Value::Array(old), Value::Array(new))
            if old.len() == new.len() && new.iter().any(Value::is_object) =>
        {
            let item = |(at, (old, new)): (usize, _)| Some((at.to_string(), difference(old, new)?));
            let patch = Value::Object(old.iter().zip(new).enumerate().filter_map(item).collect());
            // A null removes, so a list that gains one is given whole.
            let mut patched = from.clone();
            merge(&mut patched, patch.clone());
            Some(if patched == *to { patch } else { to.clone() })
        }
        _ => Some(to.clone()),
    }
}

fn by_key(from: &Map<String, Value>, to: &Map<String, Value>) -> Value {
    let gone =
        from.keys().filter(|key| !to.contains_key(*key)).map(|key| (key.clone(), Value::Null));
    let changed = to.iter().filter_map(|(key, new)| {
        Some((key.clone(), difference(from.get(key).unwrap_or(&Value::Null), new)?))
    });
    Value::Object(gone.chain(changed).collect())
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
        (Value::Array(own), Value::Object(patch))
            if patch.keys().all(|key| key.parse().is_ok_and(|at: usize| at < own.len())) =>
        {
            for (key, part) in patch {
                merge(&mut own[key.parse::<usize>().unwrap_or_default()], part);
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

impl Importer {
    /// Notes the patch of `element`, if it has one.
    pub(super) fn note_extras(&mut self, owner: Owner, element: Element) {
        let offset = element.offset;
        self.extras.extend(element.raw(ATTRIBUTE).map(|patch| (owner, patch.into(), offset)));
    }

    pub(super) fn extras(&mut self, root: Element) {
        if let Some(order) = root.raw(ORDER) {
            let ranks: HashMap<u32, usize> =
                order.split_whitespace().filter_map(|id| id.parse().ok()).zip(0..).collect();
            let rank = |id: Option<NodeId>| ranks.get(&id?.0).copied();
            self.scenario.nodes.sort_by_cached_key(|_, node| rank(node.id).unwrap_or(usize::MAX));
        }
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
                self.notes.push((problem, Some(offset)));
            }
        }
    }
}
