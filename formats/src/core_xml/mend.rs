//! Takes out the values that CORE accepted and our rules do not, with a warning for each.

use std::collections::HashSet;

use scenario::{Path, Problem, validate};
use serde_json::{Value, json};

use super::Importer;

/// A loopback address that is not the one packets leave from, so that none comes back.
const NOWHERE: &str = "127.0.0.2";

impl Importer {
    pub(super) fn mend(&mut self) {
        // Mending one value can uncover the fault of another.
        for _ in 0..3 {
            let errors = validate::errors(&self.scenario);
            if errors.is_empty() {
                return;
            }
            let mut value = json!(self.scenario);
            let mut done = HashSet::new();
            // From the last, so that taking an item out of a list moves none that is yet to come.
            let mend = |error: Problem| {
                let outcome =
                    done.insert(error.path.clone()).then(|| mend(&mut value, &error.path))??;
                Some((error, outcome))
            };
            let mended: Vec<_> = errors.into_iter().rev().filter_map(mend).collect();
            let Ok(scenario) = serde_json::from_value(value) else { return };
            self.scenario = scenario;
            for (error, outcome) in mended.into_iter().rev() {
                let mut places = std::iter::successors(Some(error.path.clone()), Path::parent);
                let offset = places.find_map(|path| self.offsets.get(&path).copied());
                let message = format!("{}, so {outcome}", error.message);
                self.notes.push((Problem { message, ..error.into_warning() }, offset));
            }
        }
    }
}

/// Puts right what is at `path` if it can, and says how.
fn mend(scenario: &mut Value, path: &Path) -> Option<String> {
    let steps: Vec<&str> = path.pointer().split('/').skip(1).collect();
    let mut rename = |pointer: &str, key: &str, name: String| {
        scenario.pointer_mut(pointer)?.as_object_mut()?.insert(key.into(), name.as_str().into());
        Some(format!("it is called {name}"))
    };
    match steps[..] {
        ["hooks", index, "name"] => {
            rename(&format!("/hooks/{index}"), "name", format!("hook-{index}.sh"))
        }
        // An rj45 whose interface cannot be had. The start will say that there is none of this name.
        ["nodes", name] | ["nodes", name, "interface"] => {
            let pointer = format!("/nodes/{name}");
            let node = scenario.pointer_mut(&pointer).filter(|node| node["type"] == "rj45")?;
            node["interface"] = format!("unset{}", node["id"]).into();
            Some(format!("{name} has no interface of the host's"))
        }
        // Its link stays, since the node at the other end has an interface on it.
        ["nodes", name, "remote"] => {
            scenario.pointer_mut(&format!("/nodes/{name}"))?["remote"] = NOWHERE.into();
            Some(format!("it leads to {NOWHERE}, where nothing answers"))
        }
        ["links", _] | ["links", _, "ends", _] | ["nodes" | "links"] => None,
        ["control", _, "subnet" | "number"] => remove(scenario, &path.parent()?),
        ["links", _, "ends", _, "interface"] => {
            remove(scenario, path).map(|_| "it gets the next free name".into())
        }
        _ => remove(scenario, path),
    }
}

fn remove(scenario: &mut Value, path: &Path) -> Option<String> {
    let (parent, key) = path.pointer().rsplit_once('/')?;
    match scenario.pointer_mut(parent)? {
        Value::Object(map) => map.shift_remove(key)?,
        Value::Array(list) => list.remove(key.parse().ok().filter(|&at| at < list.len())?),
        _ => return None,
    };
    Some("it is passed over".into())
}
