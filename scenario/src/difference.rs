//! How one network differs from another, in the user's terms.

use std::{collections::HashMap, fmt};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::{Link, Network};

/// What happened to something.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    /// It is new.
    Add,
    /// It stays, with other settings.
    Change,
    /// It is gone.
    Remove,
}

/// One thing that differs.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Difference {
    /// What happened to it.
    pub change: Change,
    /// What it is: `node a`, `link 3 (a, b)`, or a key of the scenario.
    pub subject: String,
    /// The keys that changed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub keys: Vec<String>,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.change {
            Change::Add => write!(f, "+ {}", self.subject),
            Change::Change => write!(f, "~ {}: {}", self.subject, self.keys.join(", ")),
            Change::Remove => write!(f, "- {}", self.subject),
        }
    }
}

impl Difference {
    /// How one link has changed, if it has.
    pub fn of_link(old: &Link, new: &Link) -> Option<Self> {
        compare(|| describe(new), Some(old), Some(new))
    }
}

impl Network {
    /// What it takes to make this network into `new`.
    pub fn differences(&self, new: &Self) -> Vec<Difference> {
        let (old, new) = (self.scenario(), new.scenario());
        let mut found = Vec::new();
        let names =
            old.nodes.keys().filter(|name| !new.nodes.contains_key(*name)).chain(new.nodes.keys());
        for name in names {
            match (old.nodes.get(name), new.nodes.get(name)) {
                // A node with another number or nature starts afresh.
                (Some(a), Some(b))
                    if a.id != b.id || a.kind.runs_programs() != b.kind.runs_programs() =>
                {
                    found.extend(
                        [(Some(a), None), (None, Some(b))]
                            .into_iter()
                            .filter_map(|(a, b)| compare(|| format!("node {name}"), a, b)),
                    );
                }
                (a, b) => found.extend(compare(|| format!("node {name}"), a, b)),
            }
        }
        let [before, after] = [old, new]
            .map(|s| s.links.iter().map(|link| (link.id, link)).collect::<HashMap<_, _>>());
        for link in old.links.iter().filter(|link| !after.contains_key(&link.id)).chain(&new.links)
        {
            found.extend(compare(|| describe(link), before.get(&link.id), after.get(&link.id)));
        }
        let [old, new] = [old, new].map(crate::Scenario::settings);
        found.extend(compare(|| "scenario".into(), Some(&old), Some(&new)));
        found
    }
}

fn describe(link: &Link) -> String {
    format!("link {} ({}, {})", link.id.map_or(0, |id| id.0), link.ends[0].node, link.ends[1].node)
}

fn compare<T: Serialize + PartialEq>(
    subject: impl Fn() -> String,
    old: Option<&T>,
    new: Option<&T>,
) -> Option<Difference> {
    let (change, keys) = match (old, new) {
        _ if old == new => return None,
        (None, _) => (Change::Add, Vec::new()),
        (_, None) => (Change::Remove, Vec::new()),
        (Some(old), Some(new)) => {
            let (old, new) = (json!(old), json!(new));
            let keys = |value: &Value| {
                value
                    .as_object()
                    .into_iter()
                    .flat_map(|map| map.keys().cloned())
                    .collect::<Vec<_>>()
            };
            let gone = keys(&old).into_iter().filter(|key| new.get(key).is_none());
            (
                Change::Change,
                keys(&new).into_iter().filter(|key| old[key] != new[key]).chain(gone).collect(),
            )
        }
    };
    Some(Difference { change, subject: subject(), keys })
}
