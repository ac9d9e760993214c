//! What happens as scenario time passes: mobility, the timeline and link traces.
//!
//! [`Schedule::new`] is given the files that a scenario names. A
//! [`Playback`] says what is due next, and has no clock of its own.

mod files;
mod packet_trace;
mod playback;
mod player;
mod script;
mod series;
mod trace;
mod trajectory;

use std::{collections::HashSet, path::PathBuf, sync::Arc};

use self::{files::Loader, trajectory::MovementSource};
pub use self::{
    files::{Files, PacketTraces},
    packet_trace::PacketTrace,
    playback::{Playback, Tick},
    player::{Player, PlayerProgress, PlayerState, Transition},
    script::{Movement, NodeScript, Script},
    series::{Action, LinkChange, Series},
    trace::{Row, Trace},
    trajectory::Trajectory,
};
use crate::{Mobility, Network, NodeId, Path, Position, Problem, Time};

/// A scenario's mobility and timeline, ready to play.
#[derive(Debug, Clone, Default)]
pub struct Schedule {
    /// The entries of `mobility`, less any that were skipped.
    pub mobility: Vec<Arc<MobilityModel>>,
    /// The entries of the timeline, less any that were skipped.
    pub timeline: Vec<Series>,
    /// The packet traces that links play, now or later.
    pub packet_traces: PacketTraces,
    moved: HashSet<NodeId>,
    duration: Option<Time>,
}

/// One entry of `mobility`.
#[derive(Debug)]
pub struct MobilityModel {
    /// What it is called.
    pub name: String,
    /// What the scenario says of it.
    pub settings: Mobility,
    /// The nodes that it moves.
    pub trajectories: Vec<(NodeId, Trajectory)>,
    /// When the last of them comes to rest, if ever.
    pub length: Option<Time>,
}

impl Schedule {
    /// The mobility and timeline of `network`. An entry whose file is missing is an error, or with
    /// `skip_missing` a warning.
    pub fn new(
        network: &Network,
        files: &mut dyn Files,
        skip_missing: bool,
    ) -> (Self, Vec<Problem>) {
        let scenario = network.scenario();
        let mut loader = Loader { files, skip_missing, problems: Vec::new() };
        let mut mobility = Vec::new();
        for (index, settings) in scenario.mobility.iter().enumerate() {
            let path = Path::to("mobility").join(index);
            let mut settings = settings.clone();
            if settings.network.is_some() {
                for (_, file) in settings.files() {
                    loader.files.locate(file);
                }
            }
            let is_missing = |(key, file): &(_, &mut PathBuf)| !loader.exists(path.join(key), file);
            if settings.files().filter(is_missing).count() > 0 {
                continue;
            }
            let trajectories = match &settings.script {
                Some(file) => {
                    let Some(script) = loader.script(path.join("script"), file) else { continue };
                    scripted(network, &settings, &script, &path, &mut loader.problems)
                }
                None => wandering(network, &settings),
            };
            if trajectories.is_empty() {
                let message = "this moves no node";
                let hint = "say which, with `map` or `nodes`";
                loader.problems.push(Problem::warning(path, message, hint));
            }
            let lengths = trajectories.iter().map(|(_, trajectory)| trajectory.clone().length());
            let length = lengths.collect::<Option<Vec<_>>>().map(|all| all.into_iter().max());
            let name = settings.name(index);
            let length = length.map(Option::unwrap_or_default);
            mobility.push(Arc::new(MobilityModel { name, settings, trajectories, length }));
        }
        let entries = 0..scenario.timeline.len();
        let timeline =
            entries.filter_map(|index| Series::of(network, index, &mut loader)).collect();
        let moved =
            mobility.iter().flat_map(|model| &model.trajectories).map(|(node, _)| *node).collect();
        let packet_traces = loader.packet_traces(scenario);
        let schedule =
            Self { mobility, timeline, packet_traces, moved, duration: scenario.duration };
        (schedule, loader.problems)
    }

    /// When the scenario is over: at its `duration`, or else after the last entry of its timeline
    /// that does not repeat for ever.
    pub fn end(&self) -> Option<Time> {
        self.duration.or_else(|| self.timeline.iter().map(Series::end).max())
    }

    /// When its clock stops, if ever.
    pub fn duration(&self) -> Option<Time> {
        self.duration
    }

    /// Whether any mobility moves `node`.
    pub fn moves(&self, node: NodeId) -> bool {
        self.moved.contains(&node)
    }

    /// Where the mobility that starts by itself puts nodes until then.
    pub fn opening_positions(&self) -> Vec<(NodeId, Position)> {
        let automatic = self.mobility.iter().filter(|model| !model.settings.manual);
        automatic.flat_map(|model| model.starts()).collect()
    }
}

impl MobilityModel {
    fn starts(&self) -> impl Iterator<Item = (NodeId, Position)> {
        self.trajectories.iter().map(|(node, trajectory)| (*node, trajectory.start()))
    }

    /// Whether their settings differ at most in which nodes they name.
    fn plays_like(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|model| Mobility {
            map: Default::default(),
            nodes: None,
            ..model.settings.clone()
        });
        own == theirs
    }

    fn shares_a_node(&self, other: &Self) -> bool {
        let own: HashSet<NodeId> = self.trajectories.iter().map(|(node, _)| *node).collect();
        other.trajectories.iter().any(|(node, _)| own.contains(node))
    }
}

/// The positions of the nodes that have a radio on `only`, or with `None` on any radio network.
fn members(network: &Network, only: Option<&String>) -> HashSet<usize> {
    let only = only.and_then(|name| network.node(name)).map(|node| node.id);
    let radios = network.radios().iter().filter(|radio| only.is_none_or(|id| id == radio.id));
    let links = radios.flat_map(|radio| &radio.links);
    links.filter_map(|&link| Some(network.links()[link].member()?.node_index)).collect()
}

fn scripted(
    network: &Network,
    settings: &Mobility,
    script: &Arc<Script>,
    path: &Path,
    problems: &mut Vec<Problem>,
) -> Vec<(NodeId, Trajectory)> {
    let nodes = network.nodes();
    let allowed = settings.network.as_ref().map(|name| members(network, Some(name)));
    let mapped: HashSet<usize> =
        settings.map.values().flatten().filter_map(|name| network.node_index(name)).collect();
    let mut trajectories = Vec::new();
    let mut unknown = Vec::new();
    for &number in script.nodes.keys() {
        let at = match settings.map.get(&number) {
            Some(None) => continue,
            Some(Some(name)) => network.node_index(name),
            None => number
                .checked_add_signed(settings.offset)
                .and_then(|id| network.node_index_by_id(NodeId(id)))
                .filter(|at| !mapped.contains(at) && !nodes[*at].kind.is_radio()),
        };
        match at.filter(|at| allowed.as_ref().is_none_or(|allowed| allowed.contains(at))) {
            Some(at) => {
                let course = MovementSource::Script(script.clone(), number);
                let position = network.scenario().nodes[at].position;
                trajectories.push((nodes[at].id, Trajectory::new(course, position)));
            }
            None => unknown.push(number),
        }
    }
    if let Some(first) = unknown.first() {
        let more =
            if unknown.len() > 1 { format!(" and {} more", unknown.len() - 1) } else { "".into() };
        let place = settings.network.as_ref().map(|name| format!(" on {name}")).unwrap_or_default();
        let hint = match first {
            0 if settings.offset == 0 => "ids count from 1: add `offset: 1`, or a `map`",
            _ => "say which node each number is, with `map`",
        };
        let message = format!("there is no node{place} for the script's number {first}{more}");
        problems.push(Problem::warning(path.join("script"), message, hint));
    }
    trajectories
}

fn wandering(network: &Network, settings: &Mobility) -> Vec<(NodeId, Trajectory)> {
    let scenario = network.scenario();
    let resolved_nodes = network.nodes();
    let mut nodes: Vec<usize> = match &settings.nodes {
        Some(names) => names.iter().filter_map(|name| network.node_index(name)).collect(),
        None => members(network, settings.network.as_ref()).into_iter().collect(),
    };
    nodes.retain(|&at| settings.nodes.is_some() || resolved_nodes[at].kind.runs_programs());
    nodes.sort_unstable();
    let trajectory = |at: usize| {
        let course =
            MovementSource::Random(settings.random_waypoint?, scenario.seed, resolved_nodes[at].id);
        Some((resolved_nodes[at].id, Trajectory::new(course, scenario.nodes[at].position)))
    };
    nodes.into_iter().filter_map(trajectory).collect()
}
