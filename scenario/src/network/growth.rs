//! Adding one node or link, at a cost that the rest of the network does not add to.
//!
//! The newcomer is resolved like any scenario, in an *excerpt* that holds only it and the nodes that
//! it joins. What is left for here is whether it clashes with the rest, and where it goes among them.
//! Whatever would raise a problem, or change anything else, is left to [`Network::succeed`].

use super::{
    AllocationIndex, Interface, Network, ResolvedLink, ResolvedNode, allocations::Ports,
    lint::has_neighbours,
};
use crate::{identity, radio::Radio, validate, *};

/// A node or link with everything about it decided, for [`Network::grow`].
#[derive(Debug, Clone)]
pub struct Addition(NewItem);

#[derive(Debug, Clone)]
enum NewItem {
    Node(Box<(Node, ResolvedNode, Option<Radio>)>),
    Link(Box<(Link, ResolvedLink, [Option<Interface>; 2])>),
}

/// Where an addition is in the network that has taken it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Added {
    /// At this position in [`Network::nodes`].
    Node(usize),
    /// At this position in [`Network::links`].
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
        let is_free = self.node_index_by_id(id).is_none()
            && !self.allocations().names.contains(&name.to_lowercase())
            && validate::has_room_for_node(&self.scenario, name);
        // A script that is not kept to one radio network may have the newcomer's number.
        let may_move = self.scenario.mobility.iter().any(|own| own.network.is_none());
        let is_in_spectrum =
            node.jammer.is_some() || (node.kind.is_radio() && !node.kind.has_range());
        if !is_free || may_move || node.stp || is_in_spectrum {
            return None;
        }
        let node = Node { id: Some(id), ..node.clone() };
        let Self { mut scenario, mut nodes, mut radios, .. } =
            self.excerpt([(name.into(), node)], None)?;
        let (_, node) = scenario.nodes.pop()?;
        let resolved_node = nodes.pop()?;
        Some(Addition(NewItem::Node((node, resolved_node, radios.pop()).into())))
    }

    /// What `link` becomes here, if adding it raises no problem and changes nothing else.
    pub fn link_addition(&self, link: &Link) -> Option<Addition> {
        let at = [self.node_index(&link.ends[0].node)?, self.node_index(&link.ends[1].node)?];
        let link = self.completed(link, at);
        if !self.stands_alone(&link, at) {
            return None;
        }
        let nodes = at.map(|at| (self.nodes[at].name.clone(), self.scenario.nodes[at].clone()));
        let mut excerpt = self.excerpt(nodes, Some(link))?;
        let link = excerpt.scenario.links.pop()?;
        let mut resolved_link = excerpt.links.pop()?;
        let allocations = self.allocations();
        let ports = at.map(|at| &allocations.ports[at]);
        resolved_link.segment =
            ports.iter().find_map(|own| own.segment).unwrap_or(self.members.len());
        let joined = ports.iter().find_map(|own| own.live_segment).filter(|_| resolved_link.up);
        resolved_link.live_segment = joined.unwrap_or(allocations.live_segment_count);
        let mut interfaces = [None, None];
        for (side, number) in end_numbers(&link, ports)?.into_iter().enumerate() {
            let node = &self.nodes[at[side]];
            let ResolvedEnd { node_index, interface, .. } = resolved_link.ends[side];
            resolved_link.ends[side] = ResolvedEnd {
                node_index: at[side],
                interface: interface.map(|offset| node.interfaces.len() + offset),
                number,
            };
            if let Some(own) = interface.map(|at| excerpt.nodes[node_index].interfaces[at].clone())
            {
                let interface = Interface {
                    link_index: self.links.len(),
                    segment: resolved_link.segment,
                    live_segment: resolved_link.live_segment,
                    ..own
                };
                interfaces[side] = Some(Some(interface).filter(|new| !self.clashes(node, new))?);
            }
        }
        let has_one_mtu = allocations
            .mtus
            .get(&resolved_link.segment)
            .is_none_or(|mtu| *mtu == Some(resolved_link.mtu));
        has_one_mtu.then(|| Addition(NewItem::Link((link, resolved_link, interfaces).into())))
    }

    /// Takes in an addition that was made for this network, or for a copy with the same nodes and links.
    pub fn grow(&mut self, addition: &Addition) -> Added {
        let added = match addition.0.clone() {
            NewItem::Node(new) => {
                let (node, resolved_node, radio) = *new;
                if let Some(allocations) = self.allocations.get_mut() {
                    allocations.count_node(&resolved_node);
                }
                self.scenario.nodes.insert(resolved_node.name.clone(), node);
                self.node_indexes.insert(resolved_node.id, self.nodes.len());
                self.nodes.push(resolved_node);
                self.radios.extend(radio);
                Added::Node(self.nodes.len() - 1)
            }
            NewItem::Link(new) => {
                let (link, resolved_link, interfaces) = *new;
                self.scenario.links.push(link);
                self.attach(resolved_link, interfaces);
                Added::Link(self.links.len() - 1)
            }
        };
        self.pass_taken_ids();
        added
    }

    fn attach(&mut self, link: ResolvedLink, interfaces: [Option<Interface>; 2]) {
        self.members.resize(self.members.len().max(link.segment + 1), Vec::new());
        for (end, interface) in link.ends.iter().zip(interfaces) {
            self.members[link.segment].extend(end.interface.map(|at| (end.node_index, at)));
            self.nodes[end.node_index].interfaces.extend(interface);
        }
        if let Some(radio) = self.radio_index(&link) {
            self.radios[radio].links.push(self.links.len());
        }
        if let Some(allocations) = self.allocations.get_mut() {
            allocations.count_link(&link, &self.nodes);
        }
        self.link_indexes.insert(link.id, self.links.len());
        self.links.push(link);
    }

    pub(super) fn pass_taken_ids(&mut self) {
        while self.node_index_by_id(self.next_node_id()).is_some() {
            self.unbroken_nodes += 1;
        }
        while self.link_index(LinkId(self.unbroken_links + 1)).is_some() {
            self.unbroken_links += 1;
        }
    }

    fn allocations(&self) -> &AllocationIndex {
        self.allocations.get_or_init(|| AllocationIndex::of(self))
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
        for (side, end) in link.ends.iter_mut().enumerate() {
            let node = &self.nodes[at[side]];
            if !node.kind.runs_programs() {
                continue;
            }
            let follows_first_end = side == 1 && at[0] == at[1];
            identity::complete(
                end,
                (node.id, node.interfaces.len() + usize::from(follows_first_end)),
                |name| node.interfaces.iter().all(|own| own.name != name),
                |mac| !self.allocations().macs.contains(&mac),
            );
        }
        link
    }

    /// Whether `link` leaves the other links, their addresses, the timeline and mobility as they are.
    fn stands_alone(&self, link: &Link, at: [usize; 2]) -> bool {
        let scenario = &self.scenario;
        let kinds = at.map(|at| self.nodes[at].kind);
        let takes_in = |mobility: &Mobility| {
            let is_on_it = |air: &String| link.ends.iter().any(|end| end.node == *air);
            mobility.models().next().is_some()
                && kinds.iter().any(|kind| kind.is_radio())
                && mobility.network.as_ref().is_none_or(is_on_it)
        };
        scenario.addressing == Addressing::Manual
 && self.managed_switches.is_empty()
 && !self.has_vlans_or_bonds
 && !link.has_vlans_or_bond()
            && self.links.len() < validate::MAX_LINKS
            && link.packet_trace.is_none()
            && link.reverse.packet_trace.is_none()
            && link.id.and_then(|id| self.link_index(id)).is_none()
            // A link between two switches makes one segment of two.
            && kinds.iter().any(|kind| kind.runs_programs())
            && !kinds.iter().any(|kind| kind.is_outside() || (kind.is_radio() && !kind.has_range()))
            && !scenario.timeline.iter().any(|entry| entry.fits(link))
            && !scenario.mobility.iter().any(takes_in)
    }

    /// Whether a new interface of `node` has a name, an address or a subnet that is taken.
    fn clashes(&self, node: &ResolvedNode, new: &Interface) -> bool {
        let shares_subnet = |own: &Interface| {
            let subnets = || own.addresses.iter().filter(|a| has_neighbours(a)).map(|a| a.subnet());
            new.addresses.iter().any(|address| subnets().any(|subnet| subnet == address.subnet()))
        };
        self.allocations().macs.contains(&new.mac)
            || new.addresses.iter().any(|address| self.allocations().ips.contains(&address.ip()))
            || node.interfaces.iter().any(|own| own.name == new.name || shares_subnet(own))
    }
}

/// The numbers of a new link's ends among the `ports` of their nodes, unless one that it asks for is taken.
fn end_numbers(link: &Link, ports: [&Ports; 2]) -> Option<[u32; 2]> {
    let is_free = |side: usize, number: u32| !ports[side].numbers.contains(&number);
    let is_one_node = link.ends[0].node == link.ends[1].node;
    let mut numbers = [0, 1].map(|side| {
        let end = &link.ends[side];
        end.number.or(end.named_number().filter(|&number| is_free(side, number)))
    });
    for side in [0, 1] {
        let other = numbers[1 - side].filter(|_| is_one_node);
        let fits = |number: &u32| is_free(side, *number) && other != Some(*number);
        let number = numbers[side].or_else(|| (ports[side].lowest_free..).find(fits));
        numbers[side] = Some(number.filter(fits)?);
    }
    Some([numbers[0]?, numbers[1]?])
}
