//! How one network differs from another, in the user's terms.

use std::{fmt, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::{Added, Link, Network, Node, core_compat::CoreLink};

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
#[derive(Debug, Clone, PartialEq)]
pub struct Difference {
    /// What happened to it.
    pub change: Change,
    /// What it is: `node a`, `link 3 (a, b)`, or a key of the scenario.
    pub subject: String,
    /// The keys that changed.
    pub keys: Vec<String>,
    /// The node or link, for the APIs that send it whole.
    pub item: Option<Arc<Item>>,
}

/// A node or link as it is after a change, or was before its removal.
#[derive(Debug, Clone, PartialEq)]
pub enum Item {
    /// A node, with its name.
    Node(String, Box<Node>),
    /// A link.
    Link(Box<CoreLink>),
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
    /// How the node called `name` has changed, if it has.
    pub fn of_node(name: &str, old: Option<&Node>, new: Option<&Node>) -> Option<Self> {
        let found = compare(|| format!("node {name}"), old, new)?;
        let item = new.or(old).map(|node| Item::Node(name.into(), node.clone().into()).into());
        Some(Self { item, ..found })
    }

    /// How a link has changed, if it has. It is at `index` in `network`.
    pub fn of_link(
        network: &Network,
        index: usize,
        old: Option<&Link>,
        new: Option<&Link>,
    ) -> Option<Self> {
        let link = new.or(old)?;
        let found = compare(|| describe(link), old, new)?;
        Some(Self {
            item: Some(Item::Link(network.core_link_as(index, link).into()).into()),
            ..found
        })
    }

    /// What `network` has gained by an addition.
    pub fn of_addition(network: &Network, added: Added) -> Option<Self> {
        let scenario = network.scenario();
        match added {
            Added::Node(index) => {
                let (name, node) = scenario.nodes.get_index(index)?;
                Self::of_node(name, None, Some(node))
            }
            Added::Link(index) => Self::of_link(network, index, None, scenario.links.get(index)),
        }
    }
}

impl Network {
    /// What it takes to make this network into `new`.
    pub fn differences(&self, new: &Self) -> Vec<Difference> {
        let before = self.scenario();
        let after = new.scenario();
        let mut found = Vec::new();
        let gone = before.nodes.keys().filter(|name| !after.nodes.contains_key(*name));
        for name in gone.chain(after.nodes.keys()) {
            match (before.nodes.get(name), after.nodes.get(name)) {
                // A node with another number or nature starts afresh.
                (Some(a), Some(b))
                    if a.id != b.id || a.kind.runs_programs() != b.kind.runs_programs() =>
                {
                    found.extend(Difference::of_node(name, Some(a), None));
                    found.extend(Difference::of_node(name, None, Some(b)));
                }
                (a, b) => found.extend(Difference::of_node(name, a, b)),
            }
        }
        for (index, link) in before.links.iter().enumerate() {
            if link.id.and_then(|id| new.link_index(id)).is_none() {
                found.extend(Difference::of_link(self, index, Some(link), None));
            }
        }
        for (index, link) in after.links.iter().enumerate() {
            let old = link.id.and_then(|id| self.link_index(id)).map(|at| &before.links[at]);
            found.extend(Difference::of_link(new, index, old, Some(link)));
        }
        let [before, after] = [before, after].map(crate::Scenario::settings);
        found.extend(compare(|| "scenario".into(), Some(&before), Some(&after)));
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
            let old = json!(old);
            let new = json!(new);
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
    Some(Difference { change, subject: subject(), keys, item: None })
}
