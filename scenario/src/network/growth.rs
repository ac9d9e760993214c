//! Adding one node or link, at a cost that the rest of the network does not add to.
//!
//! The newcomer is resolved like any scenario, in an *excerpt* that holds only it and the nodes that
//! it joins. What is left for here is whether it clashes with the rest, and where it goes among them.
//! Whatever would raise a problem, or change anything else, is left to [`Network::succeed`].

use super::{Census, Interface, Network, Station, Wire, lint::has_neighbours};
use crate::{identity, radio::Radio, validate, *};

/// A node or link with everything about it decided, for [`Network::grow`].
#[derive(Debug, Clone)]
pub struct Addition(Newcomer);

#[derive(Debug, Clone)]
enum Newcomer {
    Node(Box<(Node, Station, Option<Radio>)>),
    Link(Box<(Link, Wire, [Option<Interface>; 2])>),
}

/// Where an addition is in the network that has taken it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Added {
    /// At this position in [`Network::stations`].
    Node(usize),
    /// At this position in [`Network::wires`].
    Link(usize),
}

impl Network {
    /// The lowest number from 1 that no node has.
    pub fn next_node_id(&self) -> NodeId {
        NodeId(self.unbroken_nodes + 1)
    }

    /// What `node` becomes here, if adding it raises no problem and changes nothing else.
    pub fn node_addition(&self, name: &str, node: &Node) -> Option<Addition> {
        let id = node.id.unwrap_or(self.next_node_id());
        let is_free = self.station_position(id).is_none()
            && !self.census().names.contains(&name.to_lowercase())
            && validate::has_room_for_node(&self.scenario, name);
        // A script that is not kept to one radio network may have the newcomer's number.
        let may_move = self.scenario.mobility.iter().any(|own| own.network.is_none());
        if !is_free || may_move {
            return None;
        }
        let node = Node { id: Some(id), ..node.clone() };
        let Self { mut scenario, mut stations, mut radios, .. } =
            self.excerpt([(name.into(), node)], None)?;
        let ((_, node), station) = (scenario.nodes.pop()?, stations.pop()?);
        Some(Addition(Newcomer::Node((node, station, radios.pop()).into())))
    }

    /// What `link` becomes here, if adding it raises no problem and changes nothing else.
    pub fn link_addition(&self, link: &Link) -> Option<Addition> {
        let at = [self.position(&link.ends[0].node)?, self.position(&link.ends[1].node)?];
        let link = self.completed(link, at);
        if !self.stands_alone(&link, at) {
            return None;
        }
        let nodes = at.map(|at| (self.stations[at].name.clone(), self.scenario.nodes[at].clone()));
        let mut excerpt = self.excerpt(nodes, Some(link))?;
        let (link, mut wire) = (excerpt.scenario.links.pop()?, excerpt.wires.pop()?);
        let census = self.census();
        let ports = at.map(|at| &census.ports[at]);
        wire.segment = ports.iter().find_map(|own| own.segment).unwrap_or(self.members.len());
        let joined = ports.iter().find_map(|own| own.live_segment).filter(|_| wire.up);
        wire.live_segment = joined.unwrap_or(census.live_segment_count);
        let mut interfaces = [None, None];
        for (side, end) in link.ends.iter().enumerate() {
            let is_free = |number: &u32| !ports[side].numbers.contains(number);
            let usual = end.named_number().filter(is_free).unwrap_or(ports[side].lowest_free);
            let station = &self.stations[at[side]];
            wire.ends[side] = Attachment {
                station: at[side],
                interface: wire.ends[side].interface.map(|_| station.interfaces.len()),
                number: Some(end.number.unwrap_or(usual)).filter(is_free)?,
            };
            if let Some(own) = excerpt.stations[side].interfaces.pop() {
                let interface = Interface { wire: self.wires.len(), segment: wire.segment, ..own };
                interfaces[side] = Some(Some(interface).filter(|new| !self.clashes(station, new))?);
            }
        }
        let has_one_mtu = census.mtus.get(&wire.segment).is_none_or(|mtu| *mtu == Some(wire.mtu));
        has_one_mtu.then(|| Addition(Newcomer::Link((link, wire, interfaces).into())))
    }

    /// Takes in an addition that was made for this network, or for a copy with the same nodes and links.
    pub fn grow(&mut self, addition: &Addition) -> Added {
        let added = match addition.0.clone() {
            Newcomer::Node(new) => {
                let (node, station, radio) = *new;
                self.census.get_mut().into_iter().for_each(|census| census.count_node(&station));
                self.scenario.nodes.insert(station.name.clone(), node);
                self.station_positions.insert(station.id, self.stations.len());
                self.stations.push(station);
                self.radios.extend(radio);
                Added::Node(self.stations.len() - 1)
            }
            Newcomer::Link(new) => {
                let (link, wire, interfaces) = *new;
                self.scenario.links.push(link);
                self.attach(wire, interfaces);
                Added::Link(self.wires.len() - 1)
            }
        };
        self.pass_taken_ids();
        added
    }

    fn attach(&mut self, wire: Wire, interfaces: [Option<Interface>; 2]) {
        self.members.resize(self.members.len().max(wire.segment + 1), Vec::new());
        for (end, interface) in wire.ends.iter().zip(interfaces) {
            self.members[wire.segment].extend(end.interface.map(|at| (end.station, at)));
            self.stations[end.station].interfaces.extend(interface);
        }
        if let Some(radio) = self.radio_position(&wire) {
            self.radios[radio].wires.push(self.wires.len());
        }
        if let Some(census) = self.census.get_mut() {
            census.count_link(&wire, &self.stations);
        }
        self.wire_positions.insert(wire.id, self.wires.len());
        self.wires.push(wire);
    }

    pub(super) fn pass_taken_ids(&mut self) {
        while self.station_position(self.next_node_id()).is_some() {
            self.unbroken_nodes += 1;
        }
        while self.wire_position(LinkId(self.unbroken_links + 1)).is_some() {
            self.unbroken_links += 1;
        }
    }

    fn census(&self) -> &Census {
        self.census.get_or_init(|| Census::of(self))
    }

    /// Resolves some nodes and a link under this network's settings, if that finds nothing to say.
    fn excerpt(
        &self,
        nodes: impl IntoIterator<Item = (String, Node)>,
        link: Option<Link>,
    ) -> Option<Self> {
        let Scenario { engine, routing, addressing, mtu, offload, .. } = self.scenario;
        let excerpt = Scenario {
            engine,
            routing,
            addressing,
            mtu,
            offload,
            types: self.scenario.types.clone(),
            control: self.scenario.control.clone(),
            hooks: self.scenario.hooks.clone(),
            nodes: nodes.into_iter().collect(),
            links: link.into_iter().collect(),
            ..Scenario::default()
        };
        Self::resolve(excerpt).ok().filter(|excerpt| excerpt.warnings.is_empty())
    }

    /// `link`, between the nodes at `at`, with the number, names and MAC addresses that it leaves out.
    fn completed(&self, link: &Link, at: [usize; 2]) -> Link {
        let mut link = link.clone();
        link.id.get_or_insert(LinkId(self.unbroken_links + 1));
        let ends = link.ends.iter_mut().zip(at.map(|at| &self.stations[at]));
        for (end, station) in ends.filter(|(_, station)| station.kind.runs_programs()) {
            identity::complete(
                end,
                (station.id, station.interfaces.len()),
                |name| station.interfaces.iter().all(|own| own.name != name),
                |mac| !self.census().macs.contains(&mac),
            );
        }
        link
    }

    /// Whether `link` leaves the other links, their addresses, the timeline and mobility as they are.
    fn stands_alone(&self, link: &Link, at: [usize; 2]) -> bool {
        let (scenario, kinds) = (&self.scenario, at.map(|at| self.stations[at].kind));
        let takes_in = |mobility: &Mobility| {
            let is_on_it = |air: &String| link.ends.iter().any(|end| end.node == *air);
            (mobility.script.is_some() || mobility.random_waypoint.is_some())
                && kinds.iter().any(|kind| kind.is_radio())
                && mobility.network.as_ref().is_none_or(is_on_it)
        };
        scenario.addressing == Addressing::Manual
            && self.wires.len() < validate::MAX_LINKS
            && link.id.and_then(|id| self.wire_position(id)).is_none()
            // A link between two switches makes one segment of two.
            && kinds.iter().any(|kind| kind.runs_programs())
            && !kinds.iter().any(|kind| kind.is_outside())
            && !scenario.timeline.iter().any(|cue| cue.fits(link))
            && !scenario.mobility.iter().any(takes_in)
    }

    /// Whether a new interface of `station` has a name, an address or a subnet that is taken.
    fn clashes(&self, station: &Station, new: &Interface) -> bool {
        let shares_subnet = |own: &Interface| {
            let subnets = || own.addresses.iter().filter(|a| has_neighbours(a)).map(|a| a.subnet());
            new.addresses.iter().any(|address| subnets().any(|subnet| subnet == address.subnet()))
        };
        self.census().macs.contains(&new.mac)
            || new.addresses.iter().any(|address| self.census().ips.contains(&address.ip()))
            || station.interfaces.iter().any(|own| own.name == new.name || shares_subnet(own))
    }
}
