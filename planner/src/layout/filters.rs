//! The filters that keep the groups of a network partition apart.
//!
//! Each node's ports drop what the nodes that it is cut from send to it. They also drop what it sends to them,
//! which a router in between might otherwise disguise by translating its source.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
};

use kernel::netlink::{DropRule, Stations};
use scenario::{Network, NetworkPartition, NodeId};

use super::Layout;
use crate::{Device, Filter, Key, Resource};

/// The rules for the frames on their way to one node, and for those that come from it.
#[derive(Default)]
struct NodeRules {
    arriving: Vec<DropRule>,
    leaving: Vec<DropRule>,
}

impl Layout {
    /// Gives it the filters for `partitions`, in place of those that it has. `found` has the addresses that
    /// nodes have now, which count beside those that this layout gives them.
    pub fn set_filters(
        &mut self,
        network: &Network,
        partitions: &[NetworkPartition],
        found: HashMap<NodeId, Stations>,
    ) {
        self.resources.retain(|key, _| !matches!(key, Key::Filter(_)));
        let rules = node_rules(network, partitions, self.with_planned_addresses(found));
        let mut filters = BTreeMap::new();
        let interfaces = self.resources.values().filter_map(|resource| match resource {
            Resource::Interface(interface) if !interface.port.is_stacked() => {
                Some((interface.port, interface.node))
            }
            _ => None,
        });
        let nodes: BTreeMap<Device, NodeId> = interfaces.collect();
        for (&port, node) in &nodes {
            let Some(NodeRules { arriving, leaving }) = rules.get(node) else { continue };
            let mut add = |device: Device, ingress: &[DropRule], egress: &[DropRule]| {
                let Some(&node) = nodes.get(&device) else { return };
                let empty = Filter { device, node, ingress: Vec::new(), egress: Vec::new() };
                let filter = filters.entry(device).or_insert(empty);
                filter.ingress.extend_from_slice(ingress);
                filter.egress.extend_from_slice(egress);
            };
            match port {
                // A drop on the way out of a node would be an error for the program that sends.
                Device::Link(link, side, slot) if port.is_direct() => {
                    add(port, arriving, &[]);
                    add(Device::Link(link, 1 - side, slot), leaving, &[]);
                }
                _ => add(port, leaving, arriving),
            }
        }
        for filter in filters.into_values() {
            self.insert(Resource::Filter(filter));
        }
    }

    fn with_planned_addresses(
        &self,
        mut stations: HashMap<NodeId, Stations>,
    ) -> HashMap<NodeId, Stations> {
        for resource in self.resources.values() {
            let macs = match resource {
                Resource::NodeVeth { node, mac, .. } => vec![(*node, *mac)],
                Resource::Stacked(own) => vec![(own.node, own.mac)],
                Resource::DirectVeth(pair) => pair.nodes.into_iter().zip(pair.macs).collect(),
                Resource::Interface(interface) => {
                    let own = stations.entry(interface.node).or_default();
                    own.ips.extend(interface.addresses.iter().map(|address| address.ip()));
                    continue;
                }
                _ => continue,
            };
            for (node, mac) in macs {
                let own = stations.entry(node).or_default();
                own.macs.push(mac.0);
                own.ips.push(mac.link_local().into());
            }
        }
        stations
    }
}

/// The addresses of all of `nodes`, in order and each once.
fn together(nodes: &[NodeId], stations: &HashMap<NodeId, Stations>) -> Arc<Stations> {
    let all = || nodes.iter().filter_map(|node| stations.get(node));
    let macs = BTreeSet::from_iter(all().flat_map(|own| own.macs.iter().copied()));
    let ips = BTreeSet::from_iter(all().flat_map(|own| own.ips.iter().copied()));
    Arc::new(Stations { macs: macs.into_iter().collect(), ips: ips.into_iter().collect() })
}

fn node_rules(
    network: &Network,
    partitions: &[NetworkPartition],
    stations: HashMap<NodeId, Stations>,
) -> HashMap<NodeId, NodeRules> {
    let mut rules = HashMap::<NodeId, NodeRules>::new();
    for partition in partitions {
        let ids =
            |group: Vec<usize>| Vec::from_iter(group.iter().map(|&at| network.nodes()[at].id));
        let groups = partition.groups(network).map(ids);
        for (side, group) in groups.iter().enumerate() {
            let others = together(&groups[1 - side], &stations);
            for &node in group {
                let own = together(&[node], &stations);
                let rules = rules.entry(node).or_default();
                if side == 0 || !partition.one_way {
                    let (from, to) = (own.clone(), others.clone());
                    rules.leaving.push(DropRule { from, to, drops_multicast: false });
                }
                if side == 1 || !partition.one_way {
                    let from = others.clone();
                    rules.arriving.push(DropRule { from, to: own, drops_multicast: true });
                }
            }
        }
    }
    rules
}
