//! What happens at given scenario times.

use std::{collections::HashMap, path::PathBuf};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Check, End, Link, LinkOptions, Position, Scenario};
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
    /// Sets them only for what this node sends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// Takes the link down, or brings it up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub down: Option<bool>,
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
    /// The service to restart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restart: Option<String>,
    /// What to verify.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
}

impl TimelineEntry {
    /// The service that it acts on, after the key that says how.
    pub fn service(&self) -> Option<(&'static str, &str)> {
        [("start", &self.start), ("stop", &self.stop), ("restart", &self.restart)]
            .into_iter()
            .find_map(|(key, service)| Some((key, service.as_deref()?)))
    }

    /// Whether it names the node called `name`.
    pub(super) fn names(&self, name: &str) -> bool {
        let ends = self.link.iter().flatten().map(|place| split_place(place).0);
        let others = self.moves.iter().chain(&self.node).map(String::as_str);
        ends.chain(others).any(|node| node == name)
            || self.check.as_ref().is_some_and(|check| check.names(name))
    }

    /// Whether its `link` fits `link`.
    pub(crate) fn fits(&self, link: &Link) -> bool {
        let is = |end: &End, place: &String| {
            let (node, interface) = split_place(place);
            end.node == node && interface.is_none_or(|name| end.interface.as_deref() == Some(name))
        };
        let [a, b] = &link.ends;
        self.link.as_ref().is_some_and(|[x, y]| (is(a, x) && is(b, y)) || (is(a, y) && is(b, x)))
    }
}

/// Reads `NODE` or `NODE:INTERFACE`.
pub fn split_place(place: &str) -> (&str, Option<&str>) {
    place.split_once(':').map_or((place, None), |(node, interface)| (node, Some(interface)))
}

impl Scenario {
    /// For each entry of the timeline, the position of its link. Interfaces must have their names.
    pub(crate) fn timeline_links(&self) -> Result<Vec<Option<usize>>, Problem> {
        let mut between: HashMap<[&str; 2], Vec<usize>> = HashMap::new();
        for (index, link) in self.links.iter().enumerate().filter(|_| !self.timeline.is_empty()) {
            let [a, b] = link.ends.each_ref().map(|end| end.node.as_str());
            for key in [[a, b], [b, a]] {
                between.entry(key).or_default().push(index);
            }
        }
        let find = |(index, entry): (usize, &TimelineEntry)| {
            let Some([a, b]) = &entry.link else { return Ok(None) };
            let candidates = between.get(&[a, b].map(|place| split_place(place).0));
            let mut found =
                candidates.into_iter().flatten().filter(|&&i| entry.fits(&self.links[i]));
            let (message, hint) = match (found.next(), found.next()) {
                (Some(&only), None) => return Ok(Some(only)),
                (None, _) => (format!("there is no link between {a} and {b}"), "name its two ends"),
                _ => {
                    (format!("{a} and {b} have several links"), "write NODE:INTERFACE for one end")
                }
            };
            Err(Problem::error(Path::to("timeline").join(index).join("link"), message, hint))
        };
        self.timeline.iter().enumerate().map(find).collect()
    }
}
