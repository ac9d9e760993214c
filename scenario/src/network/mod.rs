//! A valid scenario with nothing left to assign, indexed for the code that runs it.

mod census;
mod growth;
mod lint;
mod radios;
mod small_mtu;

use std::{collections::HashMap, fmt::Write, sync::OnceLock};

use indexmap::{IndexMap, IndexSet};

use self::census::Census;
pub use self::growth::{Added, Addition};
use crate::{addressing, identity, radio::Radio, segments::segments, validate::validate, *};

/// A scenario that is known to be valid and complete.
#[derive(Debug, Clone, Default)]
pub struct Network {
    scenario: Scenario,
    stations: Vec<Station>,
    station_positions: HashMap<NodeId, usize>,
    wires: Vec<Wire>,
    wire_positions: HashMap<LinkId, usize>,
    radios: Vec<Radio>,
    /// For each entry of the timeline, the position of its link.
    pub(crate) timeline_links: Vec<Option<usize>>,
    /// The (node, interface) positions on each segment.
    members: Vec<Vec<(usize, usize)>>,
    warnings: Vec<Problem>,
    /// Every node number from 1 to this is taken, and the next is not.
    unbroken_nodes: u32,
    /// The same for links.
    unbroken_links: u32,
    /// Taken when an addition first needs it.
    census: OnceLock<Census>,
}

/// A node with everything about it decided.
#[derive(Debug, Clone)]
pub struct Station {
    /// Its number.
    pub id: NodeId,
    /// Its name.
    pub name: String,
    /// What it is.
    pub kind: NodeType,
    /// The services that it lists.
    pub services: Vec<String>,
    /// How they differ from the standard ones, its type's changes included.
    pub configure: IndexMap<String, Overrides>,
    /// Its interfaces, in link order. A switch has none.
    pub interfaces: Vec<Interface>,
}

/// A network interface inside a node.
#[derive(Debug, Clone)]
pub struct Interface {
    /// Its name.
    pub name: String,
    /// Its Ethernet address.
    pub mac: Mac,
    /// Its IP addresses.
    pub addresses: Vec<Address>,
    /// The position of its link in [`Network::wires`].
    pub wire: usize,
    /// The broadcast domain that it is on.
    pub segment: usize,
}

/// A link with everything about it decided.
#[derive(Debug, Clone)]
pub struct Wire {
    /// Its number.
    pub id: LinkId,
    /// What it joins.
    pub ends: [Attachment; 2],
    /// What happens to the frames that each end sends.
    pub directions: [Impairment; 2],
    /// The largest IP packet, in bytes.
    pub mtu: u32,
    /// Whether each end's interface offloads checksums and segmentation.
    pub offload: [bool; 2],
    /// The broadcast domain that it is in.
    pub segment: usize,
    /// The same, with radio networks and the links that are down taken out.
    pub(crate) live_segment: usize,
    /// The end that is at a radio network.
    pub radio_side: Option<usize>,
    /// The timeline sets its options.
    pub varies: bool,
    /// The timeline sets its rate, or plays a trace that may.
    pub rate_varies: bool,
    /// Whether it has carrier.
    pub up: bool,
    /// What computed routing counts for it.
    pub cost: u16,
}

impl Wire {
    /// For a link to a radio network, the end that has the radio.
    pub fn member(&self) -> Option<Attachment> {
        self.radio_side.map(|side| self.ends[1 - side])
    }

    /// Takes on the options of `link`.
    fn tune(&mut self, link: &Link, scenario: &Scenario) {
        let directions = link.directions().map(|options| options.or(scenario.link_defaults()));
        self.mtu = scenario.mtu_of(link);
        self.directions = Impairment::of(directions, self.mtu);
        self.offload = directions.map(|options| options.offload == Some(true));
    }
}

/// Where one end of a link is.
#[derive(Debug, Clone, Copy)]
pub struct Attachment {
    /// The node's position in [`Network::stations`].
    pub station: usize,
    /// The position among that node's interfaces, unless it is a switch.
    pub interface: Option<usize>,
    /// The number by which CORE's clients know it. An edit elsewhere does not change it.
    pub number: u32,
}

impl Network {
    /// Validates `scenario` and assigns what it leaves out. A refusal lists warnings too.
    pub fn resolve(scenario: Scenario) -> Result<Self, Vec<Problem>> {
        Self::default().succeed(scenario)
    }

    /// Like [`Network::resolve`], but what `scenario` shares with this network keeps the numbers,
    /// names and addresses that it has here.
    pub fn succeed(&self, mut scenario: Scenario) -> Result<Self, Vec<Problem>> {
        for node in scenario.nodes.values_mut() {
            let custom = node.kind.custom.as_ref().and_then(|name| scenario.types.get(name));
            node.kind.base = custom.map_or(node.kind.base, |custom| custom.base);
        }
        let warnings = validate(&scenario);
        if warnings.iter().any(Problem::is_error) {
            return Err(warnings);
        }
        let refuse = |problem| [warnings.clone(), vec![problem]].concat();
        let segment_of = segments(&scenario, |_| true).map_err(refuse)?;
        let is_radio = |end: &End| scenario.nodes[&end.node].kind.is_radio();
        let is_cut = |link: &Link| link.down || link.ends.iter().any(is_radio);
        let live_segment_of = segments(&scenario, |link| !is_cut(link)).map_err(refuse)?;
        let before = identity::predecessors(&scenario, &self.scenario);
        identity::assign(&mut scenario, &self.scenario, &before);
        if scenario.addressing == Addressing::Auto {
            addressing::assign(&mut scenario, &segment_of, &before).map_err(refuse)?;
        }
        Control::check_room(&scenario).map_err(refuse)?;
        let timeline_links = scenario.timeline_links().map_err(refuse)?;
        let numbers = identity::end_numbers(&scenario, |link| {
            let at = self.wire_position(link.id?)?;
            let is_same =
                |side: usize| self.scenario.links[at].ends[side].node == link.ends[side].node;
            (is_same(0) && is_same(1)).then(|| self.wires[at].ends.map(|end| end.number))
        });
        let mut network =
            Self::index(scenario, [&segment_of, &live_segment_of], timeline_links, warnings);
        let ends = network.wires.iter_mut().flat_map(|wire| &mut wire.ends);
        ends.zip(numbers.into_iter().flatten()).for_each(|(end, number)| end.number = number);
        Ok(network)
    }

    fn index(
        scenario: Scenario,
        [segment_of, live_segment_of]: [&[usize]; 2],
        timeline_links: Vec<Option<usize>>,
        warnings: Vec<Problem>,
    ) -> Self {
        const ASSIGNED: &str = "validated and assigned before indexing";
        let station = |(name, node): (&String, &Node)| {
            let defaults = match scenario.routing {
                Routing::Services => node.kind.default_services(),
                Routing::Computed | Routing::None => &[],
            };
            let defaults = || defaults.iter().map(|name| name.to_string()).collect();
            let custom = node.kind.custom.as_ref().map(|name| &scenario.types[name]);
            let listed =
                node.services.clone().or_else(|| custom?.services.clone()).unwrap_or_else(defaults);
            let mut configure = custom.map(|custom| custom.configure.clone()).unwrap_or_default();
            for (service, own) in &node.configure {
                configure.insert(
                    service.clone(),
                    configure.get(service).map_or_else(|| own.clone(), |base| own.over(base)),
                );
            }
            Station {
                id: node.id.expect(ASSIGNED),
                name: name.clone(),
                kind: *node.kind,
                services: IndexSet::<String>::from_iter(listed).into_iter().collect(),
                configure,
                interfaces: Vec::new(),
            }
        };
        let mut stations: Vec<Station> = scenario.nodes.iter().map(station).collect();
        let mut members = vec![Vec::new(); segment_of.iter().max().map_or(0, |last| last + 1)];
        let mut wires = Vec::with_capacity(scenario.links.len());
        for (link, &segment) in scenario.links.iter().zip(segment_of) {
            let ends = link.ends.each_ref().map(|end| {
                let station = scenario.nodes.get_index_of(&end.node).expect(ASSIGNED);
                let interfaces = &mut stations[station].interfaces;
                let interface = end.interface.clone().map(|name| {
                    members[segment].push((station, interfaces.len()));
                    interfaces.push(Interface {
                        name,
                        mac: end.mac.expect(ASSIGNED),
                        addresses: end.addresses.clone().unwrap_or_default(),
                        wire: wires.len(),
                        segment,
                    });
                    interfaces.len() - 1
                });
                Attachment { station, interface, number: 0 }
            });
            let mut wire = Wire {
                id: link.id.expect(ASSIGNED),
                ends,
                directions: Default::default(),
                mtu: 0,
                offload: Default::default(),
                segment,
                live_segment: live_segment_of[wires.len()],
                radio_side: ends.iter().position(|end| stations[end.station].kind.is_radio()),
                varies: false,
                rate_varies: false,
                up: !link.down,
                cost: link.cost.unwrap_or(1),
            };
            wire.tune(link, &scenario);
            wires.push(wire);
        }
        for (cue, &link) in scenario.timeline.iter().zip(&timeline_links) {
            let Some(wire) = link.map(|link| &mut wires[link]) else { continue };
            wire.varies |= cue.set.is_some() || cue.trace.is_some();
            wire.rate_varies |=
                cue.set.is_some_and(|set| set.rate.is_some()) || cue.trace.is_some();
        }
        let wire_positions = wires.iter().enumerate().map(|(at, wire)| (wire.id, at)).collect();
        let station_positions = stations.iter().enumerate().map(|(at, s)| (s.id, at)).collect();
        let radios = radios::radios(&scenario, &wires);
        let mut network = Self {
            scenario,
            stations,
            station_positions,
            wires,
            wire_positions,
            radios,
            timeline_links,
            members,
            warnings,
            ..Self::default()
        };
        network.pass_taken_ids();
        network.warnings.extend(lint::lint(&network));
        network
    }

    /// The scenario with every assigned value written out. Resolving it again changes nothing.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The nodes, in the scenario's order.
    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    /// The links, in the scenario's order.
    pub fn wires(&self) -> &[Wire] {
        &self.wires
    }

    /// The position of the node numbered `id` in [`Network::stations`].
    pub fn station_position(&self, id: NodeId) -> Option<usize> {
        self.station_positions.get(&id).copied()
    }

    /// The position of the link numbered `id` in [`Network::wires`].
    pub fn wire_position(&self, id: LinkId) -> Option<usize> {
        self.wire_positions.get(&id).copied()
    }

    /// The radio networks, in the scenario's order.
    pub fn radios(&self) -> &[Radio] {
        &self.radios
    }

    /// The position in [`Network::radios`] of the network that `wire` is a radio on.
    pub fn radio_position(&self, wire: &Wire) -> Option<usize> {
        let station = Some(wire.ends[wire.radio_side?].station);
        self.radios.binary_search_by_key(&station, |radio| self.station_position(radio.id)).ok()
    }

    /// What the link at `index` becomes as `link`, if that changes its options and nothing that
    /// the rest of the network depends on, warnings included. Otherwise use [`Network::succeed`].
    pub fn retuned(&self, index: usize, link: &Link) -> Option<Wire> {
        let (old, mut wire) = (&self.scenario.links[index], self.wires[index].clone());
        wire.tune(link, &self.scenario);
        let rest = |link: &Link| (link.id, link.down, link.cost, self.scenario.mtu_of(link));
        let is_sound = |link| validate::link_options(&self.scenario, link).is_empty();
        (rest(old) == rest(link) && old.ends == link.ends && is_sound(old) && is_sound(link))
            .then_some(wire)
    }

    /// Puts in a link for which [`Network::retuned`] has given a wire.
    pub fn retune(&mut self, index: usize, link: Link) {
        self.wires[index].tune(&link, &self.scenario);
        self.scenario.links[index] = link;
    }

    /// Changes where the node at `index` starts. Nothing else here depends on that.
    pub fn place(&mut self, index: usize, position: Position) {
        self.scenario.nodes[index].position = Some(position);
    }

    /// What may not work as meant.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The node called `name`.
    pub fn station(&self, name: &str) -> Option<&Station> {
        self.position(name).map(|index| &self.stations[index])
    }

    /// The position of the node called `name` in [`Network::stations`].
    pub fn position(&self, name: &str) -> Option<usize> {
        self.scenario.nodes.get_index_of(name)
    }

    /// No path between two nodes has more hops than this.
    pub fn most_hops(&self) -> usize {
        self.members.len() + self.radios.iter().map(|radio| radio.wires.len()).sum::<usize>()
    }

    /// The interfaces on a broadcast domain: each node's position, and the interface's in that node.
    pub fn members(&self, segment: usize) -> &[(usize, usize)] {
        &self.members[segment]
    }

    /// The interfaces on a broadcast domain, each with its node.
    pub fn segment(&self, segment: usize) -> impl Iterator<Item = (&Station, &Interface)> {
        self.members[segment].iter().map(|&(station, interface)| {
            (&self.stations[station], &self.stations[station].interfaces[interface])
        })
    }

    /// Lines for /etc/hosts. They are in link order, so a new link's come last.
    pub fn host_names(&self) -> String {
        self.wires.iter().map(|wire| self.host_names_on(wire)).collect()
    }

    /// Those for the ends of `wire`: a router's first address of each family, and all of any other
    /// node's, since a neighbour may be able to reach only one of those.
    pub fn host_names_on(&self, wire: &Wire) -> String {
        let mut lines = String::new();
        for end in wire.ends {
            let (station, Some(at)) = (&self.stations[end.station], end.interface) else {
                continue;
            };
            let is_named = |address: &&Address| match station.kind.is_router() {
                true => station.addresses(address.family()).next() == Some(**address),
                false => !address.is_link_local(),
            };
            for address in station.interfaces[at].addresses.iter().filter(is_named) {
                let _ = writeln!(lines, "{}\t{}", address.ip(), station.name);
            }
        }
        lines
    }
}

impl Station {
    /// Its addresses of one family that other links can reach, in link order.
    pub fn addresses(&self, family: Family) -> impl Iterator<Item = Address> {
        let all = self.interfaces.iter().flat_map(|interface| &interface.addresses).copied();
        all.filter(move |address| address.family() == family && !address.is_link_local())
    }
}
