//! What happens as scenario time passes: mobility, the timeline and link traces.
//!
//! [`Schedule::new`] is given the files that a scenario names. A
//! [`Playback`] says what is due next, and has no clock of its own.

mod assignment;
mod files;
mod orbit;
mod packet_trace;
mod playback;
mod player;
mod random_models;
mod script;
mod series;
mod trace;
mod track;
mod trajectory;
mod walk;

use std::{collections::HashSet, path::PathBuf, sync::Arc};

use self::files::Loader;
pub use self::{
    files::{Files, PacketTraces},
    orbit::Satellite,
    packet_trace::PacketTrace,
    playback::{Playback, Tick},
    player::{Player, PlayerProgress, PlayerState, Transition},
    script::{Movement, NodeScript, Script},
    series::{Action, LinkChange, Series},
    trace::{Row, Trace},
    track::{Place, Track, unix_time},
    trajectory::Trajectory,
};
use crate::{Mobility, Network, NodeId, Path, Position, Problem, Time};

/// A scenario's mobility and timeline, ready to play.
#[derive(Debug, Clone, Default)]
pub struct Schedule {
    /// The entries of `mobility`, less any that were skipped.
    pub mobility: Vec<Arc<MobilityModel>>,
    /// The entries of the timeline, less any that were skipped, and then the starts of the flows.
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
            let Some(trajectories) =
                assignment::trajectories(network, &settings, &path, &mut loader)
            else {
                continue;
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
        let entries = entries.filter_map(|index| Series::of(network, index, &mut loader));
        let flows = || scenario.flows.iter().filter(|flow| !flow.manual);
        let timeline = entries.chain(flows().map(Series::of_flow)).collect();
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
