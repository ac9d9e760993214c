//! Network partitions.

use std::{collections::HashSet, fmt};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Scenario;

/// Two groups of nodes between which no packet passes.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Partition)]
pub struct NetworkPartition {
    /// The nodes of one group.
    pub from: Vec<String>,
    /// The nodes of the other. With none: all other nodes that run programs.
    #[serde(default)]
    pub to: Vec<String>,
    /// Cuts only what `from` sends to `to`.
    #[serde(default)]
    pub one_way: bool,
}

impl NetworkPartition {
    /// The nodes that it names.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.from.iter().chain(&self.to)
    }

    /// Why its groups could not be cut apart in `scenario`, which has every node that it names.
    pub(crate) fn refusal(&self, scenario: &Scenario) -> Option<String> {
        if self.from.is_empty() {
            return Some("a partition needs a node in `from`".into());
        }
        let from: HashSet<&String> = self.from.iter().collect();
        if let Some(name) = self.to.iter().find(|name| from.contains(name)) {
            return Some(format!("{name} is on both sides of the partition"));
        }
        let mut physical = scenario.nodes.iter().filter(|(_, node)| node.physical);
        let (name, _) = physical
            .find(|(name, _)| self.to.is_empty() || self.names().any(|own| own == *name))?;
        Some(format!(
            "{name} is physical, so a partition cannot cut all of its ways to other nodes"
        ))
    }
}

/// Shows it as in `between a, b and c`.
impl fmt::Display for NetworkPartition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let from = self.from.join(", ");
        let to = if self.to.is_empty() { "all others".into() } else { self.to.join(", ") };
        if self.one_way {
            write!(f, "one way from {from} to {to}")
        } else {
            write!(f, "between {from} and {to}")
        }
    }
}
