//! One entry of the timeline, as the series of moments at which it acts.

use std::sync::Arc;

use super::{files::Loader, trace::Trace};
use crate::{
    Check, Engine, Flow, LinkId, LinkOptions, Network, NetworkPartition, NodeAction, NodeId, Path,
    Position, Problem, RadioOptions, Rate, Time, command_title,
};

/// A change to some of a link's settings.
#[derive(Debug, Clone, PartialEq)]
pub struct LinkChange {
    /// The link.
    pub link: LinkId,
    /// The options to set.
    pub set: Box<LinkOptions>,
    /// Sets them only for what this end sends.
    pub sender: Option<usize>,
    /// Takes the link down, or brings it up.
    pub down: Option<bool>,
    /// The settings to give the radio that it is.
    pub radio: Option<Box<RadioOptions>>,
}

/// One thing to do.
#[derive(Debug, Clone, PartialEq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Action {
    /// Changes a link.
    Link(LinkChange),
    /// Moves a node.
    Move(NodeId, Position),
    /// Runs a shell command in `node` or on the host. `entry` is its position in the timeline.
    Run { entry: usize, node: Option<String>, command: String, timeout: Option<Time> },
    /// Stops a node's service, starts it, or both.
    Service { node: String, service: String, stops: bool, starts: bool },
    /// Cuts two groups of nodes apart.
    Partition(NetworkPartition),
    /// Ends every partition.
    Heal,
    /// Does something to the node with this name as a whole.
    Node(NodeAction, String),
    /// Verifies something.
    Check(Box<Check>),
    /// Starts the flow with this name.
    Flow(String),
}

/// An entry of the timeline. Its moments are numbered from 0, through every row of every repeat.
#[derive(Debug, Clone)]
pub struct Series {
    /// What reports call it.
    pub title: Arc<str>,
    action: Action,
    at: Time,
    every: Option<Time>,
    until: Option<Time>,
    trace: Option<Arc<Trace>>,
}

impl Series {
    /// The entry at `index`, unless something is wrong with its trace.
    pub(super) fn of(network: &Network, index: usize, loader: &mut Loader) -> Option<Self> {
        let entry = &network.scenario().timeline[index];
        let path = Path::to("timeline").join(index);
        let trace = match &entry.trace {
            Some(file) if !loader.exists(path.join("trace"), file) => return None,
            Some(file) => Some(loader.read(&path.join("trace"), |files| files.trace(file))?),
            None => None,
        };
        let mut rows = trace.iter().flat_map(|trace| &trace.0);
        if network.scenario().engine == Engine::Netem
            && rows.any(|row| row.rate == Some(Rate::OUTAGE))
        {
            let message = "the trace has a rate of 0, and netem cannot do an outage";
            loader.problems.push(Problem::error(path.join("trace"), message, "use `engine: auto`"));
            return None;
        }
        let length = trace.as_ref().and_then(|trace| trace.0.last()).map(|row| row.time);
        if let Some(length) =
            length.filter(|&length| entry.every.is_some_and(|every| every < length))
        {
            let message = format!("the trace lasts {length}, which is longer than `every`");
            loader.problems.push(Problem::error(
                path.join("every"),
                message,
                "repeat it less often",
            ));
            return None;
        }
        let (title, action) = action(network, index)?;
        let at = entry.at.unwrap_or_default();
        let every = entry.every;
        let until = entry.until;
        Some(Self { title: title.into(), action, at, every, until, trace })
    }

    /// The start of `flow`.
    pub(super) fn of_flow(flow: &Flow) -> Self {
        let title = format!("start flow {}", flow.name).into();
        let at = flow.at.unwrap_or_default();
        Self {
            title,
            action: Action::Flow(flow.name.clone()),
            at,
            every: None,
            until: None,
            trace: None,
        }
    }

    /// Whether its moments are the rows of a trace.
    pub fn is_trace(&self) -> bool {
        self.trace.is_some()
    }

    fn rows(&self) -> u64 {
        self.trace.as_ref().map_or(1, |trace| trace.0.len() as u64)
    }

    /// The time of a moment, if there is such a moment.
    pub(super) fn time(&self, moment: u64) -> Option<Time> {
        let repeat = moment / self.rows();
        let row = (moment % self.rows()) as usize;
        let start = if repeat == 0 { 0 } else { self.every?.nanos().checked_mul(repeat)? };
        let offset = self.trace.as_ref().map_or(Time::ZERO, |trace| trace.0[row].time);
        let time = self.at.nanos().checked_add(start)?.checked_add(offset.nanos())?;
        Some(Time::from_nanos(time)).filter(|&time| self.until.is_none_or(|until| time <= until))
    }

    /// What to do at a moment.
    pub(super) fn action(&self, moment: u64) -> Action {
        match (&self.action, &self.trace) {
            (Action::Link(change), Some(trace)) => Action::Link(LinkChange {
                set: trace.0[(moment % self.rows()) as usize].options().into(),
                ..change.clone()
            }),
            (action, _) => action.clone(),
        }
    }

    /// How many of its moments are at or before `time`.
    pub(super) fn moments_by(&self, time: Time) -> u64 {
        let mut low = 0;
        let mut high = u64::MAX;
        while low < high {
            let middle = low + (high - low) / 2;
            match self.time(middle) {
                Some(due) if due <= time => low = middle + 1,
                _ => high = middle,
            }
        }
        low
    }

    /// The time of its last moment, or if it repeats for ever, of the last in its first round.
    pub(super) fn end(&self) -> Time {
        let moments = self.until.map_or(self.rows(), |until| self.moments_by(until));
        moments.checked_sub(1).and_then(|last| self.time(last)).unwrap_or(self.at)
    }
}

/// What the entry at `index` of a valid scenario's timeline does, and its title.
fn action(network: &Network, index: usize) -> Option<(String, Action)> {
    let entry = &network.scenario().timeline[index];
    let links = &network.scenario().links;
    if let (Some([a, b]), Some(at)) = (&entry.link, network.timeline_links[index]) {
        let sender = entry.from.as_ref().and_then(|from| links[at].side_at(from).ok());
        let set = entry.set.clone().unwrap_or_default().into();
        let down = entry.down;
        let what = [
            entry.set.as_ref().map(|set| set.to_string()),
            down.map(|down| if down { "down" } else { "up" }.into()),
            entry.radio.as_ref().map(|radio| radio.to_string()),
            entry.trace.as_ref().and_then(|file| Some(file.file_name()?.display().to_string())),
        ];
        let what = what.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let change = LinkChange {
            link: links[at].id?,
            set,
            sender,
            down,
            radio: entry.radio.clone().map(Box::new),
        };
        Some((format!("link {a} {b}: {what}"), Action::Link(change)))
    } else if let (Some(node), Some(to)) = (&entry.moves, entry.to) {
        Some((format!("move {node} to {to}"), Action::Move(network.node(node)?.id, to)))
    } else if let Some(command) = entry.run.clone() {
        let node = entry.node.clone();
        let timeout = entry.timeout;
        let title = command_title(node.as_deref(), Some(&command));
        Some((title, Action::Run { entry: index, node, command, timeout }))
    } else if let (Some((verb, service)), Some(node)) = (entry.service(), entry.node.clone()) {
        let title = format!("{node}: {verb} {service}");
        let stops = verb != "start";
        let starts = verb != "stop";
        Some((title, Action::Service { node, service: service.into(), stops, starts }))
    } else if let Some((action, node)) = entry.node_action() {
        Some((format!("{action} {node}"), Action::Node(action, node.into())))
    } else if let Some(partition) = entry.partition.clone() {
        Some((format!("partition {partition}"), Action::Partition(partition)))
    } else if entry.heal.is_some() {
        Some(("heal".into(), Action::Heal))
    } else {
        entry.check.clone().map(|check| (check.title(), Action::Check(check.into())))
    }
}
