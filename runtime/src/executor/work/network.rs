//! How a node's interfaces, addresses, routes and kernel settings depart from the plan, as shell commands.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    net::IpAddr,
    sync::{Arc, OnceLock},
};

use kernel::{
    Result,
    netlink::{DeviceNames, Firewall, LinkState, Listed, Netlink},
    sysctl,
};
use planner::{Device, Interface, Layout, NodeSettings, Resource};
use scenario::{Mac, NodeId, Sysctls};
use serde::{Deserialize, Serialize};

use super::{findings::Findings, shell::line};
use crate::executor::{Node, interfaces::locate, node_sysctls};

/// The settings under net/ that are saved. There are too many to read them all as each node starts.
const SYSCTLS: [&str; 20] = [
    "ipv4/conf/all/forwarding",
    "ipv6/conf/all/forwarding",
    "ipv4/conf/all/accept_redirects",
    "ipv4/conf/all/arp_ignore",
    "ipv4/conf/all/proxy_arp",
    "ipv4/conf/all/rp_filter",
    "ipv4/conf/all/send_redirects",
    "ipv4/fib_multipath_hash_policy",
    "ipv4/icmp_echo_ignore_all",
    "ipv4/icmp_echo_ignore_broadcasts",
    "ipv4/ip_default_ttl",
    "ipv4/ip_no_pmtu_disc",
    "ipv4/tcp_congestion_control",
    "ipv4/tcp_ecn",
    "ipv4/tcp_mtu_probing",
    "ipv4/tcp_sack",
    "ipv4/tcp_syncookies",
    "ipv4/tcp_timestamps",
    "ipv4/tcp_window_scaling",
    "ipv6/conf/all/disable_ipv6",
];
/// Those of each interface.
const INTERFACE_SYSCTLS: [(&str, &str); 6] = [
    ("ipv4", "forwarding"),
    ("ipv4", "proxy_arp"),
    ("ipv4", "rp_filter"),
    ("ipv6", "accept_ra"),
    ("ipv6", "disable_ipv6"),
    ("ipv6", "forwarding"),
];

/// The order in which departures are made. They are undone in the opposite one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
enum Stage {
    Devices,
    DeviceSettings,
    Sysctls,
    MissingAddresses,
    Addresses,
    DirectRoutes,
    Routes,
    Rest,
    /// No command makes it, and `make` describes it.
    Unsaved,
}

/// One way in which a node is not as the planner has made it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Departure {
    stage: Stage,
    make: String,
    undo: String,
}

/// What the planner has given one node.
#[derive(Default)]
pub(super) struct Planned<'a> {
    /// Its way to the host is in no plan.
    has_uplink: bool,
    settings: Option<(NodeSettings, &'a Sysctls)>,
    interfaces: Vec<&'a Interface>,
    hardware: BTreeMap<Device, (Mac, u32)>,
}

impl<'a> Planned<'a> {
    pub(super) fn of_each(layout: &'a Layout, nodes: &[Arc<Node>]) -> HashMap<NodeId, Self> {
        let mut all: HashMap<_, _> = nodes.iter().map(|node| (node.id, Self::default())).collect();
        for resource in layout.resources().values() {
            let mut note = |node: NodeId, note: &dyn Fn(&mut Self)| all.get_mut(&node).map(note);
            match resource {
                Resource::Node { id, settings, sysctl, .. } => {
                    note(*id, &|own| own.settings = Some((*settings, sysctl)))
                }
                Resource::Uplink(node) => note(*node, &|own| own.has_uplink = true),
                Resource::Interface(interface) => {
                    note(interface.node, &|own| own.interfaces.push(interface))
                }
                Resource::NodeVeth { port, node, mac, mtu, .. } => {
                    note(*node, &|own| _ = own.hardware.insert(*port, (*mac, *mtu)))
                }
                Resource::Stacked(stacked) => note(stacked.node, &|own| {
                    own.hardware.insert(stacked.device, (stacked.mac, stacked.mtu));
                }),
                Resource::DirectVeth(pair) => [0, 1].map(|side| {
                    note(pair.nodes[side], &|own| {
                        _ = own.hardware.insert(pair.end(side), (pair.macs[side], pair.mtu))
                    })
                })[0],
                _ => None,
            };
        }
        all
    }
}

/// A look at one node, from a thread in its network namespace.
struct Survey<'a> {
    netlink: Netlink,
    planned: &'a Planned<'a>,
    names: DeviceNames,
    /// The planner's interfaces, by the index that each has.
    known: HashMap<u32, &'a Interface>,
    /// Devices that cannot be made again, or that DHCP has configured. What is on them is passed over.
    passed_over: HashSet<u32>,
    found: Vec<Departure>,
}

/// How `node` departs from what has been `planned` for it.
pub(super) fn departures(node: &Node, planned: &Planned) -> Result<Vec<Departure>> {
    let fresh = fresh_sysctls();
    node.process.in_network(|| {
        let mut netlink = Netlink::open()?;
        let links = netlink.links()?;
        let names = links.iter().map(|link| (link.index, link.name.clone())).collect();
        let (known, passed_over, found) = Default::default();
        let mut survey = Survey { netlink, planned, names, known, passed_over, found };
        survey.devices(&links)?;
        survey.sysctls(node.id, &links, fresh);
        survey.addresses()?;
        survey.routes_and_the_rest()?;
        Ok(survey.found)
    })
}

/// The values that a new namespace has.
fn fresh_sysctls() -> &'static HashMap<&'static str, String> {
    static FRESH: OnceLock<HashMap<&str, String>> = OnceLock::new();
    let read = |name: &&'static str| Some((*name, sysctl::get(&format!("net/{name}")).ok()?));
    FRESH.get_or_init(|| {
        kernel::in_new_network(|| Ok(SYSCTLS.iter().filter_map(read).collect())).unwrap_or_default()
    })
}

impl Survey<'_> {
    fn add(&mut self, stage: Stage, make: String, undo: String) {
        self.found.push(Departure { stage, make, undo });
    }

    fn add_unsaved(&mut self, what: String) {
        self.add(Stage::Unsaved, what, String::new());
    }

    fn set_link(&mut self, link: &LinkState, make: &str, undo: &str) {
        let start = line(["ip", "link", "set", "dev", &link.name]);
        self.add(Stage::DeviceSettings, format!("{start} {make}"), format!("{start} {undo}"));
    }

    fn devices(&mut self, links: &[LinkState]) -> Result<()> {
        for &interface in &self.planned.interfaces {
            match locate(&mut self.netlink, interface.port, &interface.name)? {
                Some(link) if link.name == interface.name => {
                    _ = self.known.insert(link.index, interface)
                }
                other => {
                    self.passed_over.extend(other.map(|link| link.index));
                    self.add_unsaved(format!("the removal or renaming of {}", interface.name));
                }
            }
        }
        for device in self.netlink.virtual_devices(&self.names)? {
            let index = device.devices[0];
            if self.known.contains_key(&index) || self.passed_over.contains(&index) {
                continue;
            } else if device.is_complete {
                let undo = line(["ip", "link", "delete", "dev", &device.words[1]]);
                let make = format!("ip link add {}", line(&device.words));
                self.add(Stage::Devices, make, undo);
                continue;
            }
            self.passed_over.insert(index);
            // The kernel gives each namespace a few tunnel devices, which are down.
            if links.iter().any(|link| link.index == index && link.is_up)
                && !self.planned.has_uplink
            {
                self.add_unsaved(format!("the device {}", device.words[1..].join(" ")));
            }
        }
        for link in links {
            if !self.passed_over.contains(&link.index) {
                self.device_settings(link);
            }
        }
        Ok(())
    }

    fn device_settings(&mut self, link: &LinkState) {
        let interface = self.known.get(&link.index).copied();
        let is_in_planned_bond = link.controller.is_some_and(|own| self.known.contains_key(&own));
        let hardware = interface.and_then(|own| self.planned.hardware.get(&own.port));
        if let Some(&(mac, mtu)) = hardware.filter(|_| !is_in_planned_bond) {
            if let Some(now) = link.mac.filter(|now| *now != mac.0) {
                self.set_link(link, &format!("address {}", Mac(now)), &format!("address {mac}"));
            }
            if link.mtu != mtu {
                self.set_link(link, &format!("mtu {}", link.mtu), &format!("mtu {mtu}"));
            }
        }
        let controller =
            link.controller.filter(|own| !is_in_planned_bond && !self.passed_over.contains(own));
        if let Some(name) = controller.and_then(|own| self.names.get(&own)) {
            self.set_link(link, &line(["master", name]), "nomaster");
        }
        let is_meant_up =
            interface.map_or(link.name == "lo", |own| own.carrier || !own.port.is_direct());
        if link.is_up != is_meant_up {
            let word = |is_up| if is_up { "up" } else { "down" };
            self.set_link(link, word(link.is_up), word(is_meant_up));
        }
    }

    fn sysctls(&mut self, node: NodeId, links: &[LinkState], fresh: &HashMap<&str, String>) {
        let Some((settings, given)) = self.planned.settings else { return };
        let read = |name: &str| sysctl::get(&format!("net/{name}")).ok();
        let mut expected = Vec::new();
        for name in SYSCTLS {
            let planned = node_sysctls::planned_value(node, (settings, given), name);
            // The kernel turns this off in a router, and Ferrocore on a radio network.
            let is_off = name.ends_with("accept_redirects")
                && (read(SYSCTLS[0]).is_some_and(|own| own != "0")
                    || self.known.values().any(|own| own.is_radio));
            let usual = if is_off { Some("0".into()) } else { fresh.get(name).cloned() };
            expected.push((name.to_owned(), planned.or(usual)));
        }
        for (family, key) in INTERFACE_SYSCTLS {
            let usual = read(&format!("{family}/conf/default/{key}"));
            for link in links
                .iter()
                .filter(|link| link.name != "lo" && !self.passed_over.contains(&link.index))
            {
                let ending = format!(".{key}");
                let mut given = self.known.get(&link.index).into_iter().flat_map(|own| &own.sysctl);
                let given =
                    given.find(|(name, _)| name.contains(family) && name.ends_with(&ending));
                let value = given.map(|(_, value)| value.0.clone()).or(usual.clone());
                expected.push((format!("{family}/conf/{}/{key}", link.name), value));
            }
        }
        for (name, expected) in expected {
            if let Some((now, expected)) =
                read(&name).zip(expected).filter(|(now, expected)| now != expected)
            {
                let set = |value| {
                    format!("echo {} >{}", line([value]), line([format!("/proc/sys/net/{name}")]))
                };
                self.add(Stage::Sysctls, set(now), set(expected));
            }
        }
    }

    fn addresses(&mut self) -> Result<()> {
        let all = self.netlink.addresses()?;
        let command = |verb, address: String, device: &str| {
            line(["ip", "address", verb, &address, "dev", device])
        };
        let mut known = Vec::from_iter(self.known.clone());
        known.sort_by_key(|(index, _)| *index);
        for (index, interface) in known {
            let is_there =
                |address| all.iter().any(|own| own.index == index && own.address == address);
            let has_ipv6 = sysctl::get(&format!("net/ipv6/conf/{}/disable_ipv6", interface.name))
                .is_ok_and(|own| own == "0");
            let usable =
                interface.addresses.iter().filter(|own| has_ipv6 || own.0.addr().is_ipv4());
            for address in usable.filter(|own| !is_there(own.0)) {
                let [make, undo] = ["delete", "replace"]
                    .map(|verb| command(verb, address.to_string(), &interface.name));
                self.add(Stage::MissingAddresses, make, undo);
            }
        }
        for state in &all {
            let is_planned =
                |own: &&Interface| own.addresses.iter().any(|own| own.0 == state.address);
            let is_automatic = match state.address.addr() {
                IpAddr::V6(ip) if ip.is_unicast_link_local() => {
                    state.address.prefix_len() == 64 && ip.octets()[11..13] == [0xff, 0xfe]
                }
                ip => ip == IpAddr::from([127, 0, 0, 1]) || ip == std::net::Ipv6Addr::LOCALHOST,
            };
            let is_by_hand = state.is_permanent
                && !is_automatic
                && !self.known.get(&state.index).is_some_and(is_planned);
            if let Some(name) = self
                .names
                .get(&state.index)
                .filter(|_| is_by_hand && !self.passed_over.contains(&state.index))
            {
                let [make, undo] = ["replace", "delete"]
                    .map(|verb| command(verb, state.address.to_string(), name));
                self.add(Stage::Addresses, make, undo);
            }
        }
        let leased = all.iter().filter(|own| !own.is_permanent && own.address.addr().is_ipv4());
        self.passed_over.extend(leased.map(|own| own.index));
        Ok(())
    }

    fn add_listed(&mut self, stage: Stage, (object, verb): (&str, &str), listed: &Listed) {
        let start = format!("ip {}{object}", if listed.is_ipv6 { "-6 " } else { "" });
        let words = line(&listed.words);
        if listed.devices.iter().any(|own| self.passed_over.contains(own)) {
            // It comes back with its device or its lease, or else that has been named.
        } else if listed.is_complete {
            self.add(stage, format!("{start} {verb} {words}"), format!("{start} delete {words}"));
        } else {
            self.add_unsaved(format!("the {object} `{words}`, which has further options,"));
        }
    }

    fn routes_and_the_rest(&mut self) -> Result<()> {
        for route in self.netlink.manual_routes(&self.names)? {
            let is_direct = !route.words.iter().any(|word| word == "via");
            self.add_listed(
                if is_direct { Stage::DirectRoutes } else { Stage::Routes },
                ("route", "replace"),
                &route,
            );
        }
        for rule in self.netlink.manual_rules() {
            self.add_listed(Stage::Rest, ("rule", "add"), &rule);
        }
        for neighbor in self.netlink.manual_neighbors(&self.names)? {
            self.add_listed(Stage::Rest, ("neighbor", "replace"), &neighbor);
        }
        for (index, kind) in self.netlink.added_qdiscs()? {
            let name = self.names.get(&index).cloned().unwrap_or_default();
            self.add_unsaved(format!("the {kind} qdisc on {name}"));
        }
        // The rules in a table are saved whole, so all that is needed here is to know that one has gone.
        for (family, name) in Firewall::open().and_then(|mut own| own.tables()).unwrap_or_default()
        {
            if name != Firewall::TABLE {
                self.add(
                    Stage::Rest,
                    String::new(),
                    line(["nft", "delete", "table", family, &name]),
                );
            }
        }
        Ok(())
    }
}

/// Adds the commands that take a node from `before` to `now`.
pub(super) fn find_changes(before: &[Departure], mut now: Vec<Departure>, findings: &mut Findings) {
    let [had, has] = [before, &now[..]].map(|all| all.iter().cloned().collect::<HashSet<_>>());
    let mut gone = Vec::from_iter(before.iter().rev().filter(|own| !has.contains(own)));
    gone.sort_by_key(|own| std::cmp::Reverse(own.stage));
    // A route goes with its interface or its address, and may have been added again since.
    let may_lose_routes = had
        .symmetric_difference(&has)
        .any(|own| own.stage <= Stage::Addresses && own.stage != Stage::Sysctls);
    let is_route = |own: &Departure| [Stage::DirectRoutes, Stage::Routes].contains(&own.stage);
    now.retain(|own| !had.contains(own) || (may_lose_routes && is_route(own)));
    now.sort_by_key(|own| own.stage);
    let (unsaved, new): (Vec<_>, Vec<_>) =
        now.into_iter().partition(|own| own.stage == Stage::Unsaved);
    findings.unsaved.extend(unsaved.into_iter().map(|own| own.make));
    let commands = gone.into_iter().map(|own| &own.undo).chain(new.iter().map(|own| &own.make));
    commands.filter(|own| !own.is_empty()).for_each(|command| findings.add_command(command));
}
