//! What moves nodes.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, de};
use utoipa::ToSchema;

use super::{Position, is_default};
use crate::{Time, ValueError};

/// Moves nodes, by an ns-2 `script` or by `random_waypoint`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Mobility {
    /// What to call it when starting or pausing it. Default: its `network`, else its number from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// A radio network. Only its members are moved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network: Option<String>,
    /// An ns-2 movement file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub script: Option<PathBuf>,
    /// For a script: the node that each of its numbers stands for, or null for none.
    #[serde(default, skip_serializing_if = "is_default", deserialize_with = "numbered")]
    pub map: IndexMap<u32, Option<String>>,
    /// For a script: added to a number that is not in `map`, to give a node's id.
    #[serde(default, skip_serializing_if = "is_default")]
    pub offset: i32,
    /// For a script: whether it starts again at its end. Default true.
    #[serde(rename = "loop", default, skip_serializing_if = "Option::is_none")]
    pub loops: Option<bool>,
    /// Each node walks to one random point after another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub random_waypoint: Option<RandomWaypoint>,
    /// For random waypoint: the nodes that walk. Default: those on radio networks that run programs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodes: Option<Vec<String>>,
    /// The time from one update of positions to the next. Default 50ms.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refresh: Option<Time>,
    /// The scenario time at which it starts. Default 0s.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Time>,
    /// It starts only when asked to.
    #[serde(default, skip_serializing_if = "is_default")]
    pub manual: bool,
    /// A bash script that runs on the host at each start, with the argument `run` or `unpause`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub on_start: Option<PathBuf>,
    /// The same for a pause, with the argument `pause`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub on_pause: Option<PathBuf>,
    /// The same for a stop or the end, with the argument `stop`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub on_stop: Option<PathBuf>,
}

/// Reads a map whose keys are numbers. JSON has them in quotes, and the YAML reader reads JSON too.
fn numbered<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<IndexMap<u32, Option<String>>, D::Error> {
    let entry = |(key, node): (String, _)| {
        let message = format!("`{key}` is not a number of the script");
        let refusal = ValueError::new(message, "write {NUMBER: NODE}, such as {0: n1}");
        Ok((key.parse().map_err(|_| de::Error::custom(refusal))?, node))
    };
    IndexMap::<String, Option<String>>::deserialize(input)?.into_iter().map(entry).collect()
}

/// The random waypoint model. Its choices follow from the scenario's seed.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RandomWaypoint {
    /// The far corner of the area. The near one is [0, 0].
    pub area: Position,
    /// The least and the greatest speed, in canvas units per second.
    #[schema(min_items = 2, max_items = 2)]
    pub speed: [f64; 2],
    /// The wait at each point.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pause: Time,
}

impl Mobility {
    /// The `refresh` of one that gives none.
    pub const USUAL_REFRESH: Time = Time::from_nanos(50_000_000);

    /// What it is called, given its position in the scenario's list.
    pub fn name(&self, index: usize) -> String {
        self.name.clone().or_else(|| self.network.clone()).unwrap_or((index + 1).to_string())
    }

    /// The files that it names, each with its key.
    pub fn files(&mut self) -> impl Iterator<Item = (&'static str, &mut PathBuf)> {
        let Self { script, on_start, on_pause, on_stop, .. } = self;
        [("script", script), ("on_start", on_start), ("on_pause", on_pause), ("on_stop", on_stop)]
            .into_iter()
            .filter_map(|(key, path)| Some((key, path.as_mut()?)))
    }

    /// Stops moving the node called `name`, and says whether there is anything left to move.
    pub(super) fn forget(&mut self, name: &str) -> bool {
        for node in self.map.values_mut() {
            let _ = node.take_if(|node| node == name);
        }
        for nodes in self.nodes.iter_mut() {
            nodes.retain(|node| node != name);
        }
        self.network.as_deref() != Some(name) && !self.nodes.as_ref().is_some_and(Vec::is_empty)
    }
}
