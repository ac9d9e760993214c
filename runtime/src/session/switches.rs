//! What a session's switches are doing.

use std::collections::HashMap;

use api::{LearnedAddress, PortRole, PortState, PortView, SwitchView, TreeView};
use fabric::{Learned, SwitchStatus};
use kernel::netlink::Netlink;
use planner::{Device, Key, Resource, Slot};
use scenario::{LinkId, Mac, Network, NodeType};

use super::{Session, Snapshot};
use crate::{Error, Result};

impl Session {
    /// The switches that have VLANs or a spanning tree and run on this machine, without their learned addresses.
    pub fn managed_switches(&self) -> Result<Vec<SwitchView>> {
        let _call = self.admit_call()?;
        let snapshot = self.snapshot();
        snapshot.running()?;
        let nodes = snapshot.network().nodes();
        let is_listed = |&index: &usize| {
            snapshot.network().managed_switch(index).is_some()
                && snapshot.compiled.capabilities.has(nodes[index].id)
        };
        (0..nodes.len()).filter(is_listed).map(|index| snapshot.switch_view(index, false)).collect()
    }

    /// Any one switch, with its learned addresses.
    pub fn switch(&self, name: &str) -> Result<SwitchView> {
        let _call = self.admit_call()?;
        let snapshot = self.snapshot();
        let index = snapshot.node_index(name)?;
        let node = &snapshot.network().nodes()[index];
        if node.kind != NodeType::Switch {
            return Err(Error::NotFound(format!("{name} is a {}, and not a switch", node.kind)));
        }
        if !snapshot.compiled.capabilities.has(node.id) {
            return Err(Error::NotOnCluster("the state of another machine's switch".into()));
        }
        snapshot.switch_view(index, true)
    }
}

impl Snapshot {
    fn switch_view(&self, index: usize, with_addresses: bool) -> Result<SwitchView> {
        let fabric = &self.running()?.fabric;
        let network = self.network();
        let node = &network.nodes()[index];
        let userspace = self.compiled.layout.resources().contains_key(&Key::Bus(node.id));
        let status = if userspace {
            fabric.switch_status(Device::Bridge(node.id).index(), with_addresses)?
        } else if with_addresses {
            let entries = fabric.process().in_network(Netlink::open)?.bridge_entries()?;
            let mut learned = Vec::from_iter(entries.into_iter().map(|own| Learned {
                vlan: own.vlan,
                mac: own.mac,
                port: own.port,
                age: own.age,
            }));
            learned.sort();
            SwitchStatus { tree: None, learned }
        } else {
            SwitchStatus::default()
        };
        let in_tree = status.tree.iter().flat_map(|tree| &tree.ports);
        let in_tree: HashMap<_, _> =
            in_tree.map(|&(port, role, state)| (port, (role, state))).collect();
        let mut links = HashMap::new();
        let mut ports = Vec::new();
        for (at, link) in network.links().iter().enumerate() {
            let Some(side) = link.ends.iter().position(|end| end.node_index == index) else {
                continue;
            };
            let device = self.switch_port(link.id, side).index();
            links.insert(device, link.id);
            let managed = network.managed_switch(index).and_then(|switch| switch.ports.get(&at));
            let vlans = managed.and_then(|port| port.vlans.clone()).unwrap_or_default();
            let other = &network.scenario().links[at].ends[1 - side];
            let (role, state) = in_tree.get(&device).copied().unzip();
            let plain = if link.up { PortState::Forwarding } else { PortState::Discarding };
            ports.push(PortView {
                link: link.id,
                peer: other
                    .interface
                    .iter()
                    .fold(other.node.clone(), |node, name| node + ":" + name),
                untagged: vlans.untagged,
                tagged: vlans.tagged.into_iter().collect(),
                state: state.map_or(plain, port_state),
                role: role.map(port_role),
                cost: role.and(managed).map(|port| port.cost),
            });
        }
        let name_of = |bridge: u64| {
            let is_it = |mac: Mac| mac.0 == bridge.to_be_bytes()[2..];
            let mut switches = network.nodes().iter().filter(|node| node.kind == NodeType::Switch);
            switches.find(|node| is_it(Mac::of_switch(node.id))).map(|node| node.name.clone())
        };
        let identifier = |bridge: u64| format!("{:04x}.{:012x}", bridge >> 48, bridge << 16 >> 16);
        let stp = status.tree.map(|tree| TreeView {
            bridge: identifier(tree.bridge),
            root: identifier(tree.root),
            root_name: name_of(tree.root),
            root_cost: tree.cost,
        });
        let addresses = with_addresses.then(|| addresses(network, &status.learned, &links));
        Ok(SwitchView { name: node.name.clone(), userspace, stp, ports, addresses })
    }

    /// The device by which the switch at the end `side` of `link` knows that link.
    fn switch_port(&self, link: LinkId, side: usize) -> Device {
        let resources = self.compiled.layout.resources();
        let [tap, stub] = [Slot::Bus, Slot::Stub].map(|slot| Device::Link(link, side, slot));
        match resources.get(&tap.maker()) {
            Some(Resource::SwitchPort { .. }) => tap,
            _ if resources.contains_key(&Key::Member(stub)) => stub,
            _ => Device::Link(link, 1 - side, Slot::Port),
        }
    }
}

/// Those of `learned` that have been heard on one of `links`, which has the link of each port.
fn addresses(
    network: &Network,
    learned: &[Learned],
    links: &HashMap<u32, LinkId>,
) -> Vec<LearnedAddress> {
    let interfaces = network.nodes().iter().flat_map(|node| {
        node.interfaces.iter().map(move |interface| (interface.mac.0, (node, interface)))
    });
    let owners: HashMap<_, _> = interfaces.collect();
    let address = |own: &Learned| {
        Some(LearnedAddress {
            vlan: own.vlan,
            mac: Mac(own.mac),
            owner: owners.get(&own.mac).map(|(node, own)| format!("{}:{}", node.name, own.name)),
            link: *links.get(&own.port)?,
            age_seconds: own.age,
        })
    };
    learned.iter().filter_map(address).collect()
}

fn port_state(state: fabric::PortState) -> PortState {
    match state {
        fabric::PortState::Discarding => PortState::Discarding,
        fabric::PortState::Learning => PortState::Learning,
        fabric::PortState::Forwarding => PortState::Forwarding,
    }
}

fn port_role(role: fabric::PortRole) -> PortRole {
    match role {
        fabric::PortRole::Disabled => PortRole::Disabled,
        fabric::PortRole::Root => PortRole::Root,
        fabric::PortRole::Designated => PortRole::Designated,
        fabric::PortRole::Alternate => PortRole::Alternate,
        fabric::PortRole::Backup => PortRole::Backup,
    }
}
