//! A valid scenario with nothing left to assign, indexed for the code that runs it.

mod allocations;
mod growth;
mod interfaces;
mod lint;
mod name_servers;
mod partitions;
mod radios;
mod small_mtu;
mod spectrum;
mod stacked;

use std::{
    collections::{HashMap, HashSet},
    fmt::Write,
    path::PathBuf,
    sync::{Arc, OnceLock},
};

use indexmap::{IndexMap, IndexSet};

use self::allocations::AllocationIndex;
pub use self::{
    growth::{Added, Addition},
    interfaces::{Interface, InterfaceKind},
};
use crate::{
    addressing, identity, loops,
    radio::Radio,
    segments::Segments,
    spectrum::Spectrum,
    switching::{self, ManagedSwitches},
    validate::validate,
    *,
};

/// A scenario that is known to be valid and complete.
#[derive(Debug, Clone, Default)]
pub struct Network {
    scenario: Scenario,
    nodes: Vec<ResolvedNode>,
    node_indexes: HashMap<NodeId, usize>,
    links: Vec<ResolvedLink>,
    link_indexes: HashMap<LinkId, usize>,
    radios: Vec<Radio>,
    spectrum: Arc<Spectrum>,
    managed_switches: ManagedSwitches,
    /// Some link has VLANs or is in a bond.
    has_vlans_or_bonds: bool,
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
    allocations: OnceLock<AllocationIndex>,
}

/// A node with everything about it decided.
#[derive(Debug, Clone)]
pub struct ResolvedNode {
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
    /// Its kernel settings, its type's included.
    pub sysctl: Sysctls,
    /// Its interfaces, in link order. A switch has none.
    pub interfaces: Vec<Interface>,
}

/// A link with everything about it decided.
#[derive(Debug, Clone)]
pub struct ResolvedLink {
    /// Its number.
    pub id: LinkId,
    /// What it joins.
    pub ends: [ResolvedEnd; 2],
    /// What happens to the frames that each end sends.
    pub directions: [Impairment; 2],
    /// The file of the packet trace that each direction plays.
    pub packet_traces: [Option<PathBuf>; 2],
    /// The largest IP packet, in bytes.
    pub mtu: u32,
    /// Whether each end's interface offloads checksums and segmentation.
    pub offload: [bool; 2],
    /// The broadcast domain that it would be in if there were no VLANs.
    pub segment: usize,
    /// The same, with radio networks and the links that are down taken out.
    pub(crate) live_segment: usize,
    /// The end that is at a radio network.
    pub radio_side: Option<usize>,
    /// The timeline sets its options.
    pub varies: bool,
    /// The timeline sets its rate or another option of its bottleneck, or plays a trace that may.
    pub rate_varies: bool,
    /// Whether it has carrier.
    pub up: bool,
    /// What computed routing counts for it.
    pub cost: u16,
    /// It is one veth pair between its two nodes, with nothing in the fabric.
    pub is_direct: bool,
}

impl ResolvedLink {
    /// For a link to a radio network, the end that has the radio.
    pub fn member(&self) -> Option<ResolvedEnd> {
        self.radio_side.map(|side| self.ends[1 - side])
    }

    /// Takes on the options of `link`.
    fn tune(&mut self, link: &Link, scenario: &Scenario) {
        let defaults = scenario.link_defaults();
        let directions = link.directions().map(|options| options.or(&defaults));
        self.mtu = scenario.mtu_of(link);
        self.directions = Impairment::of(&directions, self.mtu);
        self.offload = directions.each_ref().map(|options| options.offload == Some(true));
        self.packet_traces = directions.map(|options| options.packet_trace?.0);
    }
}

/// Where one end of a link is.
#[derive(Debug, Clone, Copy)]
pub struct ResolvedEnd {
    /// The node's position in [`Network::nodes`].
    pub node_index: usize,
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
            if node.kind.yields_to_custom() {
                let is_namesake = |name: &&String| NodeType::from_word(name) == Some(*node.kind);
                node.kind.custom = scenario.types.keys().find(is_namesake).cloned();
            }
            let custom = node.kind.custom.as_ref().and_then(|name| scenario.types.get(name));
            node.kind.base = custom.map_or(node.kind.base, |custom| custom.base);
        }
        let warnings = validate(&scenario);
        if warnings.iter().any(Problem::is_error) {
            return Err(warnings);
        }
        let refuse = |problem| [warnings.clone(), vec![problem]].concat();
        let switches = switching::managed_switches(&scenario);
        loops::check(&scenario, &switches).map_err(refuse)?;
        let segment_of = Segments::new(&scenario, &switches, |_| true);
        // Access points relay their stations' frames, so their network is to routes what a switch is.
        let served: HashSet<&str> =
            scenario.links.iter().filter_map(|link| scenario.served_by(link)).collect();
        let is_radio =
            |end: &End| scenario.nodes[&end.node].kind.is_radio() && !served.contains(&*end.node);
        let is_cut = |link: &Link| link.down || link.ends.iter().any(is_radio);
        let live_segment_of = Segments::new(&scenario, &switches, |link| !is_cut(link));
        let before = identity::predecessors(&scenario, &self.scenario);
        identity::assign(&mut scenario, &self.scenario, &before);
        if scenario.addressing == Addressing::Auto {
            addressing::assign(&mut scenario, &segment_of, &before).map_err(refuse)?;
        }
        Control::check_room(&scenario).map_err(refuse)?;
        let timeline_links = scenario.timeline_links().map_err(refuse)?;
        let numbers = identity::end_numbers(&scenario, |link| {
            let at = self.link_index(link.id?)?;
            let is_same =
                |side: usize| self.scenario.links[at].ends[side].node == link.ends[side].node;
            (is_same(0) && is_same(1)).then(|| self.links[at].ends.map(|end| end.number))
        });
        let mut network = Self::index(
            scenario,
            [&segment_of, &live_segment_of],
            timeline_links,
            warnings.clone(),
        );
        network.managed_switches = switches;
        stacked::check(&network).map_err(refuse)?;
        let ends = network.links.iter_mut().flat_map(|resolved_link| &mut resolved_link.ends);
        for (end, number) in ends.zip(numbers.into_iter().flatten()) {
            end.number = number;
        }
        network.resolve_spectrum();
        Ok(network)
    }

    fn index(
        scenario: Scenario,
        segments: [&Segments; 2],
        timeline_links: Vec<Option<usize>>,
        warnings: Vec<Problem>,
    ) -> Self {
        const ASSIGNED: &str = "validated and assigned before indexing";
        let resolved_node = |(name, node): (&String, &Node)| {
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
            ResolvedNode {
                id: node.id.expect(ASSIGNED),
                name: name.clone(),
                kind: *node.kind,
                services: IndexSet::<String>::from_iter(listed).into_iter().collect(),
                configure,
                sysctl: custom
                    .iter()
                    .flat_map(|custom| custom.sysctl.clone())
                    .chain(node.sysctl.clone())
                    .collect(),
                interfaces: Vec::new(),
            }
        };
        let mut nodes: Vec<ResolvedNode> = scenario.nodes.iter().map(resolved_node).collect();
        let mut members = vec![Vec::new(); segments[0].count()];
        let mut links = Vec::with_capacity(scenario.links.len());
        let bonds = switching::bonds(&scenario);
        for (link, &segment) in scenario.links.iter().zip(&segments[0].of_links) {
            let ends = [0, 1].map(|side| {
                let node_index =
                    scenario.nodes.get_index_of(&link.ends[side].node).expect(ASSIGNED);
                let own = &mut nodes[node_index].interfaces;
                let first = own.len();
                for interface in
                    interfaces::of_end(&scenario, (links.len(), side), segments, &bonds)
                {
                    members[interface.segment].push((node_index, own.len()));
                    own.push(interface);
                }
                let interface = (own.len() > first).then_some(first);
                ResolvedEnd { node_index, interface, number: 0 }
            });
            let mut resolved_link = ResolvedLink {
                id: link.id.expect(ASSIGNED),
                ends,
                directions: Default::default(),
                packet_traces: Default::default(),
                mtu: 0,
                offload: Default::default(),
                segment,
                live_segment: segments[1].of_links[links.len()],
                radio_side: ends.iter().position(|end| nodes[end.node_index].kind.is_radio()),
                varies: false,
                rate_varies: false,
                up: !link.down,
                cost: link.cost.unwrap_or(1),
                is_direct: link.direct,
            };
            resolved_link.tune(link, &scenario);
            links.push(resolved_link);
        }
        for (entry, &link) in scenario.timeline.iter().zip(&timeline_links) {
            let Some(resolved_link) = link.map(|link| &mut links[link]) else { continue };
            resolved_link.varies |= entry.set.is_some() || entry.trace.is_some();
            resolved_link.rate_varies |= entry.set.as_ref().is_some_and(|set| {
                set.rate.is_some()
                    || set.packet_trace.is_some()
                    || set.aqm.is_some()
                    || set.police.is_some()
            }) || entry.trace.is_some();
        }
        let link_indexes =
            links.iter().enumerate().map(|(at, resolved_link)| (resolved_link.id, at)).collect();
        let node_indexes = nodes.iter().enumerate().map(|(at, s)| (s.id, at)).collect();
        let radios = radios::radios(&scenario, &links);
        let mut network = Self {
            has_vlans_or_bonds: scenario.links.iter().any(Link::has_vlans_or_bond),
            scenario,
            nodes,
            node_indexes,
            links,
            link_indexes,
            radios,
            timeline_links,
            members,
            warnings,
            ..Self::default()
        };
        network.pass_taken_ids();
        network.warnings.extend(lint::lint(&network));
        network.warnings.extend(network.unaddressed_name_servers());
        network
    }

    /// The scenario with every assigned value written out. Resolving it again changes nothing.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The nodes, in the scenario's order.
    pub fn nodes(&self) -> &[ResolvedNode] {
        &self.nodes
    }

    /// The links, in the scenario's order.
    pub fn links(&self) -> &[ResolvedLink] {
        &self.links
    }

    /// The position of the node numbered `id` in [`Network::nodes`].
    pub fn node_index_by_id(&self, id: NodeId) -> Option<usize> {
        self.node_indexes.get(&id).copied()
    }

    /// The position of the link numbered `id` in [`Network::links`].
    pub fn link_index(&self, id: LinkId) -> Option<usize> {
        self.link_indexes.get(&id).copied()
    }

    /// The radio networks, in the scenario's order.
    pub fn radios(&self) -> &[Radio] {
        &self.radios
    }

    /// The radios that have a physical layer. They have built-in curves and slots in place of their files, until
    /// [`Network::read_radio_files`].
    pub fn spectrum(&self) -> &Arc<Spectrum> {
        &self.spectrum
    }

    /// The position in [`Network::radios`] of the network that `link` is a radio on.
    pub fn radio_index(&self, link: &ResolvedLink) -> Option<usize> {
        let node = Some(link.ends[link.radio_side?].node_index);
        self.radios.binary_search_by_key(&node, |radio| self.node_index_by_id(radio.id)).ok()
    }

    /// What the link at `index` becomes as `link`, if that changes its options and nothing that
    /// the rest of the network depends on, warnings included. Otherwise use [`Network::succeed`].
    pub fn retuned(&self, index: usize, link: &Link) -> Option<ResolvedLink> {
        let old = &self.scenario.links[index];
        let mut resolved_link = self.links[index].clone();
        resolved_link.tune(link, &self.scenario);
        let rest =
            |link: &Link| (link.id, link.down, link.cost, link.direct, self.scenario.mtu_of(link));
        let is_sound = |link| validate::link_options(&self.scenario, link).is_empty();
        // A new trace has to be read first.
        let has_same_traces = resolved_link.packet_traces == self.links[index].packet_traces;
        (rest(old) == rest(link)
            && (&old.ends, &old.bond, &old.radio) == (&link.ends, &link.bond, &link.radio)
            && has_same_traces
            && is_sound(old)
            && is_sound(link))
        .then_some(resolved_link)
    }

    /// Puts in a link for which [`Network::retuned`] has given a link.
    pub fn retune(&mut self, index: usize, link: Link) {
        self.links[index].tune(&link, &self.scenario);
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
    pub fn node(&self, name: &str) -> Option<&ResolvedNode> {
        self.node_index(name).map(|index| &self.nodes[index])
    }

    /// The position of the node called `name` in [`Network::nodes`].
    pub fn node_index(&self, name: &str) -> Option<usize> {
        self.scenario.nodes.get_index_of(name)
    }

    /// No path between two nodes has more hops than this.
    pub fn most_hops(&self) -> usize {
        self.members.len() + self.radios.iter().map(|radio| radio.links.len()).sum::<usize>()
    }

    /// The interfaces on a broadcast domain: each node's position, and the interface's in that node.
    pub fn members(&self, segment: usize) -> &[(usize, usize)] {
        &self.members[segment]
    }

    /// The interfaces on a broadcast domain, each with its node.
    pub fn segment(&self, segment: usize) -> impl Iterator<Item = (&ResolvedNode, &Interface)> {
        self.members[segment]
            .iter()
            .map(|&(node, interface)| (&self.nodes[node], &self.nodes[node].interfaces[interface]))
    }

    /// Lines for /etc/hosts. They are in link order, so a new link's come last.
    pub fn host_names(&self) -> String {
        self.links.iter().map(|link| self.host_names_on(link)).collect()
    }

    /// Those for the ends of `link`: a router's first address of each family, and all of any other
    /// node's, since a neighbour may be able to reach only one of those.
    pub fn host_names_on(&self, link: &ResolvedLink) -> String {
        let mut lines = String::new();
        for end in link.ends {
            let node = &self.nodes[end.node_index];
            let is_named = |address: &&Address| {
                if node.kind.is_router() {
                    node.addresses(address.family()).next() == Some(**address)
                } else {
                    !address.is_link_local()
                }
            };
            let addresses = self.interfaces_at(end).iter().flat_map(|own| &own.addresses);
            for address in addresses.filter(is_named) {
                let _ = writeln!(lines, "{}\t{}", address.ip(), node.name);
            }
        }
        lines
    }
}

impl ResolvedNode {
    /// Its kernel settings for the interface called `wanted`, or with `None` all that are for no interface.
    pub fn sysctl_of(&self, wanted: Option<&str>) -> Sysctls {
        let fits = |name: &str| match SysctlScope::of(name) {
            SysctlScope::Interface { interface, .. } => wanted == Some(interface),
            _ => wanted.is_none(),
        };
        let own = self.sysctl.iter().filter(|(name, _)| fits(name));
        own.map(|(name, value)| (name.clone(), value.clone())).collect()
    }
    /// Its addresses of one family that other links can reach, in link order.
    pub fn addresses(&self, family: Family) -> impl Iterator<Item = Address> {
        let all = self.interfaces.iter().flat_map(|interface| &interface.addresses).copied();
        all.filter(move |address| address.family() == family && !address.is_link_local())
    }
}
