//! Moving nodes, and telling of what follows from that.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use api::SignalView;
use kernel::lock;
use scenario::{
    Addition, Network, NodeId, Position, Probability, Routing, Time,
    space::{Contact, Space},
};

use super::{Scheduler, State, TimelineJob};
use crate::{
    Result,
    events::{Contacts, EventKind, NodePosition, RadioContact},
    journal::Entry,
};

impl Scheduler {
    /// Follows an edit from `old` to `new`. A node stays where it is, unless it is new or the edit
    /// has changed its `position`.
    pub(crate) fn reshape(&self, old: &Network, new: &Arc<Network>) -> Result<()> {
        let mut state = lock(&self.state);
        let before = written(old);
        let after = written(new);
        let mut opening: HashMap<NodeId, Position> = HashMap::new();
        if state.played.is_none() {
            opening.extend(state.playback.schedule().opening_positions());
        }
        let space = Space::new(new, |node| {
            let stays = before.get(&node) == after.get(&node);
            state.space.position(node).filter(|_| stays).or(opening.get(&node).copied())
        });
        let positions = || new.nodes().iter().filter_map(|s| Some((s.id, space.position(s.id)?)));
        if !new.radios().is_empty() {
            self.fabric().place(&positions().collect::<Vec<_>>())?;
        }
        let has_moved = |(node, now): &(NodeId, Position)| {
            state.space.position(*node).is_some_and(|then| then != *now)
        };
        let moved: Vec<_> = positions().filter(has_moved).collect();
        let [then, now] = [&state.space, &space].map(|space| BTreeSet::from_iter(space.contacts()));
        let ended =
            then.difference(&now).filter_map(|&c| describe(&state.network, &state.space, c, false));
        let begun = now.difference(&then).filter_map(|&c| describe(new, &space, c, true));
        let contacts: Vec<RadioContact> = ended.chain(begun).collect();
        state.network = new.clone();
        state.space = space;
        self.announce(&state, state.clock.now(), &moved, contacts);
        Ok(())
    }

    /// Follows an addition, once it has been built.
    pub(crate) fn grow(&self, addition: &Addition) {
        let state = &mut *lock(&self.state);
        let added = Arc::make_mut(&mut state.network).grow(addition);
        let begun = state.space.grow(&state.network, added).into_iter();
        let contacts = begun.filter_map(|c| describe(&state.network, &state.space, c, true));
        self.announce(state, state.clock.now(), &[], contacts.collect());
    }

    /// Tells the fabric where a node is, before it gets a radio.
    pub(crate) fn locate(&self, node: NodeId) -> Result<()> {
        let state = lock(&self.state);
        Ok(self.fabric().place(&[(node, state.space.position(node).unwrap_or_default())])?)
    }

    /// Moves nodes now, and gives the contacts that have begun or ended.
    pub(crate) fn move_nodes(&self, moves: &[(NodeId, Position)]) -> Result<Vec<RadioContact>> {
        let mut state = self.caught_up();
        let now = state.clock.now();
        let contacts = self.shift(&mut state, now, moves)?;
        self.callbacks.journal.note(|| Entry::Moved(moves.into()));
        Ok(contacts)
    }

    /// Tells the fabric of `moves`, and of any that it has missed.
    pub(super) fn tell_fabric(
        &self,
        state: &mut State,
        moves: &[(NodeId, Position)],
    ) -> Result<()> {
        if state.network.radios().is_empty() {
            state.is_fabric_behind = false;
            return Ok(());
        }
        let mut places = Vec::new();
        if state.is_fabric_behind {
            let ids = state.network.nodes().iter().map(|node| node.id);
            places.extend(ids.filter_map(|id| Some((id, state.space.position(id)?))));
        }
        places.extend(moves);
        let outcome = self.fabric().place(&places);
        // The fabric may yet act on a request that it has not answered.
        state.is_fabric_behind = outcome.is_err();
        Ok(outcome?)
    }

    /// Moves nodes, unless the fabric cannot be told.
    pub(super) fn shift(
        &self,
        state: &mut State,
        time: Time,
        moves: &[(NodeId, Position)],
    ) -> Result<Vec<RadioContact>> {
        if let Err(error) = self.tell_fabric(state, moves) {
            self.bell.notify_all();
            return Err(error);
        }
        Ok(self.shift_space(state, time, moves))
    }

    /// Moves nodes as the clock says. If the fabric cannot be told now, it is told when it answers again.
    pub(super) fn shift_regardless(
        &self,
        state: &mut State,
        time: Time,
        moves: &[(NodeId, Position)],
    ) -> Result<()> {
        if moves.is_empty() {
            return Ok(());
        }
        let was_behind = state.is_fabric_behind;
        let outcome = self.tell_fabric(state, moves);
        if let Some(error) = outcome.as_ref().err().filter(|_| !was_behind) {
            let message = format!("radios do not follow their nodes' moves for now: {error}");
            (self.callbacks.emit)(EventKind::Alert(message.into()));
        }
        self.shift_space(state, time, moves);
        outcome
    }

    fn shift_space(
        &self,
        state: &mut State,
        time: Time,
        moves: &[(NodeId, Position)],
    ) -> Vec<RadioContact> {
        let changes = state.space.shift(moves).into_iter();
        let describe = |(contact, linked)| describe(&state.network, &state.space, contact, linked);
        let contacts: Vec<RadioContact> = changes.filter_map(describe).collect();
        let is_routed = state.network.scenario().routing == Routing::Computed;
        if is_routed && !contacts.is_empty() && !std::mem::replace(&mut state.awaits_reroute, true)
        {
            (self.callbacks.send)(TimelineJob::Reroute);
        }
        self.announce(state, time, moves, contacts.clone());
        contacts
    }

    fn announce(
        &self,
        state: &State,
        time: Time,
        moves: &[(NodeId, Position)],
        contacts: Vec<RadioContact>,
    ) {
        let named = |&(id, position): &(NodeId, Position)| {
            let node = state.network.nodes()[state.network.node_index_by_id(id)?].name.clone();
            Some(NodePosition { id, node, position })
        };
        if !moves.is_empty() {
            (self.callbacks.emit)(EventKind::Moved {
                time,
                nodes: moves.iter().filter_map(named).collect(),
            });
        }
        if !contacts.is_empty() {
            (self.callbacks.emit)(EventKind::Contacts(Contacts { time, contacts }));
        }
    }

    pub(crate) fn position(&self, node: NodeId) -> Option<Position> {
        lock(&self.state).space.position(node)
    }

    pub(crate) fn contacts(&self) -> Contacts {
        let state = lock(&self.state);
        Contacts { time: state.clock.now(), contacts: contacts(&state.network, &state.space) }
    }

    /// Where everything is now, for routes to be computed from.
    pub(crate) fn space(&self) -> Space {
        let mut state = lock(&self.state);
        state.awaits_reroute = false;
        state.space.clone()
    }

    pub(crate) fn awaits_reroute(&self) -> bool {
        lock(&self.state).awaits_reroute
    }
}

/// Each node's name and `position`.
fn written(network: &Network) -> HashMap<NodeId, (&String, Option<Position>)> {
    let nodes = network.scenario().nodes.iter();
    nodes.filter_map(|(name, node)| Some((node.id?, (name, node.position)))).collect()
}

/// Every contact in `space`.
pub(crate) fn contacts(network: &Network, space: &Space) -> Vec<RadioContact> {
    space.contacts().filter_map(|contact| describe(network, space, contact, true)).collect()
}

fn describe(
    network: &Network,
    space: &Space,
    links: Contact,
    linked: bool,
) -> Option<RadioContact> {
    let [a, b] = links.map(|link| Some(&network.links()[network.link_index(link)?]));
    let a = a?;
    let b = b?;
    let resolved_nodes = network.nodes();
    let [first, second] =
        [a.member()?, b.member()?].map(|member| &resolved_nodes[member.node_index]);
    let air = &resolved_nodes[a.ends[a.radio_side?].node_index];
    Some(RadioContact {
        network: air.name.clone(),
        ids: [first.id, second.id, air.id],
        nodes: [first.name.clone(), second.name.clone()],
        links,
        linked,
        distance: space.position(first.id)?.distance(space.position(second.id)?),
        loss: space.loss(links).filter(|_| linked).unwrap_or(Probability::ALWAYS),
        signals: space.budget(links).map(|(metres, directions)| {
            let view = |[signal, noise]: [f64; 2]| SignalView {
                signal,
                snr: signal - noise,
                ..SignalView::default()
            };
            (metres, directions.map(view))
        }),
    })
}
