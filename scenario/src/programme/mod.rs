//! What happens as scenario time passes: mobility, the timeline and link traces.
//!
//! [`Programme::new`] is given the files that a scenario names. A
//! [`Playback`] says what is due next, and has no clock of its own.

mod files;
mod playback;
mod player;
mod script;
mod series;
mod trace;
mod walker;

use std::{collections::HashSet, path::PathBuf, sync::Arc};

pub use self::{
    files::Files,
    playback::{Beat, Playback},
    player::{Bookmark, Player, PlayerState, Transition},
    script::{Itinerary, Order, Script},
    series::{Action, LinkChange, Series},
    trace::{Row, Trace},
    walker::Walker,
};
use self::{files::Loader, walker::Course};
use crate::{Mobility, Network, NodeId, Path, Position, Problem, Time};

/// A scenario's mobility and timeline, ready to play.
#[derive(Debug, Clone, Default)]
pub struct Programme {
    /// The entries of `mobility`, less any that were skipped.
    pub movers: Vec<Arc<Mover>>,
    /// The entries of the timeline, less any that were skipped.
    pub timeline: Vec<Series>,
    moved: HashSet<NodeId>,
    duration: Option<Time>,
}

/// One entry of `mobility`.
#[derive(Debug)]
pub struct Mover {
    /// What it is called.
    pub name: String,
    /// What the scenario says of it.
    pub settings: Mobility,
    /// The nodes that it moves.
    pub walkers: Vec<(NodeId, Walker)>,
    /// When the last of them comes to rest, if ever.
    pub length: Option<Time>,
}

impl Programme {
    /// The mobility and timeline of `network`. An entry whose file is missing is an error, or with
    /// `skip_missing` a warning.
    pub fn new(
        network: &Network,
        files: &mut dyn Files,
        skip_missing: bool,
    ) -> (Self, Vec<Problem>) {
        let scenario = network.scenario();
        let mut loader = Loader { files, skip_missing, problems: Vec::new() };
        let mut movers = Vec::new();
        for (index, settings) in scenario.mobility.iter().enumerate() {
            let (path, mut settings) = (Path::to("mobility").join(index), settings.clone());
            if settings.network.is_some() {
                settings.files().for_each(|(_, file)| loader.files.locate(file));
            }
            let is_missing = |(key, file): &(_, &mut PathBuf)| !loader.exists(path.join(key), file);
            if settings.files().filter(is_missing).count() > 0 {
                continue;
            }
            let walkers = match &settings.script {
                Some(file) => {
                    let Some(script) = loader.script(path.join("script"), file) else { continue };
                    scripted(network, &settings, &script, &path, &mut loader.problems)
                }
                None => wandering(network, &settings),
            };
            if walkers.is_empty() {
                let (message, hint) = ("this moves no node", "say which, with `map` or `nodes`");
                loader.problems.push(Problem::warning(path, message, hint));
            }
            let lengths = walkers.iter().map(|(_, walker)| walker.clone().length());
            let length = lengths.collect::<Option<Vec<_>>>().map(|all| all.into_iter().max());
            let (name, length) = (settings.name(index), length.map(Option::unwrap_or_default));
            movers.push(Arc::new(Mover { name, settings, walkers, length }));
        }
        let entries = 0..scenario.timeline.len();
        let timeline =
            entries.filter_map(|index| Series::of(network, index, &mut loader)).collect();
        let moved = movers.iter().flat_map(|mover| &mover.walkers).map(|(node, _)| *node).collect();
        let programme = Self { movers, timeline, moved, duration: scenario.duration };
        (programme, loader.problems)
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
        let automatic = self.movers.iter().filter(|mover| !mover.settings.manual);
        automatic.flat_map(|mover| mover.starts()).collect()
    }
}

impl Mover {
    fn starts(&self) -> impl Iterator<Item = (NodeId, Position)> {
        self.walkers.iter().map(|(node, walker)| (*node, walker.start()))
    }

    /// Whether their settings differ at most in which nodes they name.
    fn plays_like(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|mover| Mobility {
            map: Default::default(),
            nodes: None,
            ..mover.settings.clone()
        });
        own == theirs
    }

    fn shares_a_node(&self, other: &Self) -> bool {
        let own: HashSet<NodeId> = self.walkers.iter().map(|(node, _)| *node).collect();
        other.walkers.iter().any(|(node, _)| own.contains(node))
    }
}

/// The positions of the nodes that have a radio on `only`, or with `None` on any radio network.
fn members(network: &Network, only: Option<&String>) -> HashSet<usize> {
    let only = only.and_then(|name| network.station(name)).map(|station| station.id);
    let radios = network.radios().iter().filter(|radio| only.is_none_or(|id| id == radio.id));
    let wires = radios.flat_map(|radio| &radio.wires);
    wires.filter_map(|&wire| Some(network.wires()[wire].member()?.station)).collect()
}

fn scripted(
    network: &Network,
    settings: &Mobility,
    script: &Arc<Script>,
    path: &Path,
    problems: &mut Vec<Problem>,
) -> Vec<(NodeId, Walker)> {
    let stations = network.stations();
    let allowed = settings.network.as_ref().map(|name| members(network, Some(name)));
    let mapped: HashSet<usize> =
        settings.map.values().flatten().filter_map(|name| network.position(name)).collect();
    let (mut walkers, mut unknown) = (Vec::new(), Vec::new());
    for &number in script.nodes.keys() {
        let at = match settings.map.get(&number) {
            Some(None) => continue,
            Some(Some(name)) => network.position(name),
            None => number
                .checked_add_signed(settings.offset)
                .and_then(|id| network.station_position(NodeId(id)))
                .filter(|at| !mapped.contains(at) && !stations[*at].kind.is_radio()),
        };
        match at.filter(|at| allowed.as_ref().is_none_or(|allowed| allowed.contains(at))) {
            Some(at) => {
                let course = Course::Script(script.clone(), number);
                let position = network.scenario().nodes[at].position;
                walkers.push((stations[at].id, Walker::new(course, position)));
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
    walkers
}

fn wandering(network: &Network, settings: &Mobility) -> Vec<(NodeId, Walker)> {
    let (scenario, stations) = (network.scenario(), network.stations());
    let mut nodes: Vec<usize> = match &settings.nodes {
        Some(names) => names.iter().filter_map(|name| network.position(name)).collect(),
        None => members(network, settings.network.as_ref()).into_iter().collect(),
    };
    nodes.retain(|&at| settings.nodes.is_some() || stations[at].kind.runs_programs());
    nodes.sort_unstable();
    let walker = |at: usize| {
        let course = Course::Random(settings.random_waypoint?, scenario.seed, stations[at].id);
        Some((stations[at].id, Walker::new(course, scenario.nodes[at].position)))
    };
    nodes.into_iter().filter_map(walker).collect()
}
