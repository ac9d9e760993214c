//! What happens at given scenario times.

use std::{collections::HashMap, path::PathBuf};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Check, Link, LinkOptions, NetworkPartition, Position, RadioOptions, Scenario, keywords,
    split_place,
};
use crate::{Path, Problem, Time};

/// One entry of the timeline: a time, and one thing to do.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Cue)]
pub struct TimelineEntry {
    /// The scenario time at which it first happens. Default 0s.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Time>,
    /// It happens again at this interval.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub every: Option<Time>,
    /// The last time at which it may happen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Time>,
    /// The link to change, by its two nodes. `NODE:INTERFACE` picks among parallel links.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 2, max_items = 2)]
    pub link: Option<[String; 2]>,
    /// The options to set on the link.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub set: Option<LinkOptions>,
    /// A CSV file of times and the options to set on the link at each.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub trace: Option<PathBuf>,
    /// Sets them only for what this node, or `NODE:INTERFACE`, sends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// Takes the link down, or brings it up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub down: Option<bool>,
    /// The settings to give the radio that the link is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub radio: Option<RadioOptions>,
    /// The node to move.
    #[serde(rename = "move", default, skip_serializing_if = "Option::is_none")]
    pub moves: Option<String>,
    /// Where to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<Position>,
    /// The node that runs the command or has the service.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// A shell command. With no `node` it runs on the host, as a hook does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<String>,
    /// The command is ended, and fails, after this long.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout: Option<Time>,
    /// The service to start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<String>,
    /// The service to stop.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stop: Option<String>,
    /// The service to restart, or with no `node` the node to start afresh.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restart: Option<String>,
    /// The groups of nodes to cut apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partition: Option<NetworkPartition>,
    /// `true` ends every partition.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heal: Option<bool>,
    /// The node whose processes to freeze.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pause: Option<String>,
    /// The paused node to let go on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resume: Option<String>,
    /// The node to end as a power cut would.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kill: Option<String>,
    /// What to verify.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
}

keywords! {
    /// What can be done to a running node as a whole.
    NodeAction {
        /// Freezes its processes.
        Pause = "pause",
        /// Lets them go on.
        Resume = "resume",
        /// Ends it as a power cut would.
        Kill = "kill",
        /// Starts it afresh.
        Restart = "restart",
    }
}

impl TimelineEntry {
    /// The service that it acts on, after the key that says how.
    pub fn service(&self) -> Option<(&'static str, &str)> {
        [("start", &self.start), ("stop", &self.stop), ("restart", &self.restart)]
            .into_iter()
            .find_map(|(key, service)| Some((key, service.as_deref()?)))
            .filter(|_| self.node_action().is_none())
    }

    /// What it does to a node as a whole, and that node.
    pub fn node_action(&self) -> Option<(NodeAction, &str)> {
        let restart = self.restart.as_ref().filter(|_| self.node.is_none());
        let nodes = [self.pause.as_ref(), self.resume.as_ref(), self.kill.as_ref(), restart];
        NodeAction::ALL.iter().zip(nodes).find_map(|(action, node)| Some((*action, node?.as_str())))
    }

    /// The key by which it partitions, heals, or acts on a node as a whole, if it does.
    pub fn fault_key(&self) -> Option<&'static str> {
        let of_node = self.node_action().map(|(action, _)| action.word());
        of_node.or(self.partition.as_ref().map(|_| "partition")).or(self.heal.map(|_| "heal"))
    }

    /// Whether it names the node called `name`.
    pub(super) fn names(&self, name: &str) -> bool {
        let ends = self.link.iter().flatten().map(|place| split_place(place).0);
        let parted = self.partition.iter().flat_map(NetworkPartition::names);
        let heard = self.radio.iter().flat_map(|radio| radio.path_loss.keys());
        let others = self.moves.iter().chain(&self.node).chain(parted).chain(heard);
        let others = others.map(String::as_str);
        let others = others.chain(self.node_action().map(|(_, node)| node));
        ends.chain(others).any(|node| node == name)
            || self.check.as_ref().is_some_and(|check| check.names(name))
    }

    /// Whether its `link` fits `link`.
    pub(crate) fn fits(&self, link: &Link) -> bool {
        let [a, b] = &link.ends;
        self.link
            .as_ref()
            .is_some_and(|[x, y]| (a.is_at(x) && b.is_at(y)) || (a.is_at(y) && b.is_at(x)))
    }
}

impl Scenario {
    /// For each entry of the timeline, the position of its link. Interfaces must have their names.
    pub(crate) fn timeline_links(&self) -> Result<Vec<Option<usize>>, Problem> {
        let mut between: HashMap<[&str; 2], Vec<usize>> = HashMap::new();
        for (index, link) in self.links.iter().enumerate().filter(|_| !self.timeline.is_empty()) {
            let [a, b] = link.ends.each_ref().map(|end| end.node.as_str());
            between.entry([a, b]).or_default().push(index);
            if a != b {
                between.entry([b, a]).or_default().push(index);
            }
        }
        let find = |(index, entry): (usize, &TimelineEntry)| {
            let Some([a, b]) = &entry.link else { return Ok(None) };
            let candidates = between.get(&[a, b].map(|place| split_place(place).0));
            let mut found =
                candidates.into_iter().flatten().filter(|&&i| entry.fits(&self.links[i]));
            let (message, hint) = match (found.next(), found.next()) {
                (Some(&only), None) => {
                    return self.check_link_change(index, &self.links[only]).map(|()| Some(only));
                }
                (None, _) => (format!("there is no link between {a} and {b}"), "name its two ends"),
                _ => {
                    (format!("{a} and {b} have several links"), "write NODE:INTERFACE for one end")
                }
            };
            Err(Problem::error(Path::to("timeline").join(index).join("link"), message, hint))
        };
        self.timeline.iter().enumerate().map(find).collect()
    }

    /// Whether the timeline's entry at `index` can be done to `link`, which it names.
    fn check_link_change(&self, index: usize, link: &Link) -> Result<(), Problem> {
        let entry = &self.timeline[index];
        let path = Path::to("timeline").join(index);
        if let Some(Err(message)) = entry.from.as_ref().map(|from| link.side_at(from)) {
            return Err(Problem::error(path.join("from"), message, "name one end of the link"));
        }
        if !link.direct {
            return Ok(());
        }
        let set = entry.set.clone().unwrap_or_default();
        let uneven_mtu = set.mtu.and(entry.from.as_ref()).map(|_| "mtu");
        match entry.trace.as_ref().map(|_| "trace").or(self.impairing(&set).next()).or(uneven_mtu) {
            Some(key) => Err(Link::refuse_for_direct(path, key)),
            None => Ok(()),
        }
    }
}
