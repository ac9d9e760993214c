//! What moves nodes.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, de};
use utoipa::ToSchema;

use super::{Position, is_default, keywords};
use crate::{Probability, Time, ValueError};

/// Moves nodes, by one file or one model.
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
    /// For a script or a track: whether it starts again at its end. Default true.
    #[serde(rename = "loop", default, skip_serializing_if = "Option::is_none")]
    pub loops: Option<bool>,
    /// Each node walks to one random point after another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub random_waypoint: Option<RandomWaypoint>,
    /// Each node's speed and direction drift about their means.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gauss_markov: Option<GaussMarkov>,
    /// Each node follows the streets of a grid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub manhattan: Option<Manhattan>,
    /// The nodes stay near one point, which walks to one random place after another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<Group>,
    /// A GPX or CSV file of times and places.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub track: Option<PathBuf>,
    /// A file of satellites' two-line elements.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub tle: Option<PathBuf>,
    /// For `tle`: the date and time at its start, as in 2026-03-20T12:00:00Z. Default: the file's latest epoch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub epoch: Option<String>,
    /// The nodes are a constellation of satellites in circular orbits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub walker: Option<Walker>,
    /// The nodes that move, except by a script. Default: those that a file names, or else all on radio networks that run programs.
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

/// The Gauss-Markov model. A node turns back at the area's edge.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct GaussMarkov {
    /// The far corner of the area. The near one is [0, 0].
    pub area: Position,
    /// The mean speed, in canvas units per second.
    pub speed: f64,
    /// The standard deviation of the speed. Default: a quarter of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub speed_deviation: Option<f64>,
    /// The standard deviation of the direction, in degrees. Default 30.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direction_deviation: Option<f64>,
    /// How much each step keeps of the last, from 0 for nothing to 1 for all. Default 0.75.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub memory: Option<f64>,
    /// The time from one choice of speed and direction to the next. Default 1s.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<Time>,
}

/// The Manhattan grid model.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Manhattan {
    /// The far corner of the grid. The near one is [0, 0].
    pub area: Position,
    /// The blocks from west to east, and from north to south.
    #[schema(min_items = 2, max_items = 2)]
    pub blocks: [u32; 2],
    /// The least and the greatest speed along a block, in canvas units per second.
    #[schema(min_items = 2, max_items = 2)]
    pub speed: [f64; 2],
    /// The chance of turning at a crossing. Default 50%.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turn: Option<Probability>,
    /// The wait at each crossing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pause: Time,
}

/// The reference point group model.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = GroupMobility)]
pub struct Group {
    /// The far corner of the area. The near one is [0, 0].
    pub area: Position,
    /// The least and the greatest speed of the group, in canvas units per second.
    #[schema(min_items = 2, max_items = 2)]
    pub speed: [f64; 2],
    /// The furthest that a node is from the group's point.
    pub radius: f64,
    /// The group's wait at each place.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pause: Time,
}

keywords! {
    /// How the planes of a constellation are spread.
    #[derive(Default)]
    WalkerPattern {
        /// Over 360 degrees.
        #[default]
        Delta = "delta",
        /// Over 180 degrees, as polar orbits are.
        Star = "star",
    }
}

/// A Walker constellation. Its nodes fill one plane after another.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Walker {
    /// The number of orbital planes.
    pub planes: u32,
    /// Their inclination, in degrees.
    pub inclination: f64,
    /// Metres above the Earth.
    pub altitude: f64,
    /// Each plane's satellites are ahead of the last's by this many times 360 degrees over the number of all.
    #[serde(default, skip_serializing_if = "is_default")]
    pub phasing: u32,
    /// How the planes are spread. Default delta.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pattern: WalkerPattern,
}

impl Mobility {
    /// The `refresh` of one that gives none.
    pub const USUAL_REFRESH: Time = Time::from_nanos(50_000_000);

    /// What it is called, given its position in the scenario's list.
    pub fn name(&self, index: usize) -> String {
        self.name.clone().or_else(|| self.network.clone()).unwrap_or((index + 1).to_string())
    }

    /// The keys of the files and models that it has. A valid entry has one at most.
    pub fn models(&self) -> impl Iterator<Item = &'static str> {
        let given = [
            ("script", self.script.is_some()),
            ("random_waypoint", self.random_waypoint.is_some()),
            ("gauss_markov", self.gauss_markov.is_some()),
            ("manhattan", self.manhattan.is_some()),
            ("group", self.group.is_some()),
            ("track", self.track.is_some()),
            ("tle", self.tle.is_some()),
            ("walker", self.walker.is_some()),
        ];
        given.into_iter().filter_map(|(key, is_given)| is_given.then_some(key))
    }

    /// The files that it names, each with its key.
    pub fn files(&mut self) -> impl Iterator<Item = (&'static str, &mut PathBuf)> {
        let Self { script, track, tle, on_start, on_pause, on_stop, .. } = self;
        [("script", script), ("track", track), ("tle", tle)]
            .into_iter()
            .chain([("on_start", on_start), ("on_pause", on_pause), ("on_stop", on_stop)])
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
