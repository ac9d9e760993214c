//! The parts of a running network: the things that are made, changed and removed one at a time.

use std::sync::Arc;

use fabric::Relay;
use kernel::netlink::Netem;
use scenario::{Address, LinkId, Mac, NodeId};

use super::{Device, Routes, Slot};

/// The order in which parts are made. A part needs only parts of earlier stages.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// The table of node names.
    Names,
    /// Nodes and bridges.
    Nodes,
    /// veth pairs and TAP devices.
    Devices,
    /// netem, and the ports of bridges.
    Attachments,
    /// Interfaces get their addresses and come up.
    Interfaces,
    /// Carriers and IPv6 addresses become usable.
    Settle,
    /// The ways out of impaired links.
    Exits,
    /// Frames start to flow. Until now the reports that each interface multicasts as it comes up
    /// have gone nowhere; on a large switch, flooding them would cost more than all the rest.
    Traffic,
    /// Computed routes.
    Routes,
    /// Services.
    Services,
}

impl Stage {
    /// What to call it in a progress report.
    pub fn label(self) -> &'static str {
        match self {
            Self::Names | Self::Nodes => "nodes",
            Self::Devices | Self::Attachments | Self::Exits | Self::Traffic => "links",
            Self::Interfaces | Self::Settle => "addresses",
            Self::Routes => "routes",
            Self::Services => "services",
        }
    }
}

/// A part's identity, which stays while its settings change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[expect(missing_docs, reason = "each is described at its `Part`")]
pub enum Key {
    Names,
    Node(NodeId),
    Bridge(NodeId),
    Port(Device),
    Middle(LinkId),
    Netem(Device),
    Member(Device),
    Interface(Device),
    Redirect(Device),
    Open(NodeId),
    Routes(NodeId),
    Services(NodeId),
}

impl Key {
    /// When the part is made.
    pub fn stage(self) -> Stage {
        match self {
            Self::Names => Stage::Names,
            Self::Node(_) | Self::Bridge(_) => Stage::Nodes,
            Self::Port(_) | Self::Middle(_) => Stage::Devices,
            Self::Netem(_) | Self::Member(_) => Stage::Attachments,
            Self::Interface(_) => Stage::Interfaces,
            Self::Redirect(Device::Link(_, _, Slot::Middle)) => Stage::Exits,
            Self::Redirect(_) | Self::Open(_) => Stage::Traffic,
            Self::Routes(_) => Stage::Routes,
            Self::Services(_) => Stage::Services,
        }
    }

    /// The link that the part belongs to.
    pub fn link(self) -> Option<LinkId> {
        match self {
            Self::Middle(link) => Some(link),
            Self::Port(d)
            | Self::Netem(d)
            | Self::Member(d)
            | Self::Interface(d)
            | Self::Redirect(d) => d.link(),
            _ => None,
        }
    }

    /// The node that the part belongs to.
    pub fn node(self) -> Option<NodeId> {
        match self {
            Self::Node(n)
            | Self::Bridge(n)
            | Self::Open(n)
            | Self::Routes(n)
            | Self::Services(n) => Some(n),
            _ => None,
        }
    }
}

/// The kernel settings that depend on what a node is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NodeSettings {
    /// It forwards packets.
    pub forwards: bool,
    /// It asks IPv6 routers for addresses, because the scenario does not give them all.
    pub solicits: bool,
}

/// The node's side of a cable.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Interface {
    /// The fabric's side.
    pub port: Device,
    /// The node.
    pub node: NodeId,
    /// Its name in the node.
    pub name: String,
    /// Its IP addresses.
    pub addresses: Vec<Address>,
    /// Whether its MTU allows IPv6.
    pub ipv6: bool,
    /// Checksum and segmentation offload.
    pub offload: bool,
    /// It cuts super-packets into frames, because netem would count each as one packet.
    pub segments: bool,
}

/// One thing in the kernel, or in a node.
#[derive(Debug, Clone, PartialEq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Part {
    /// The lines that name the nodes in each one's /etc/hosts.
    Names(Arc<str>),
    /// A node's namespaces and first process.
    Node { id: NodeId, name: String, settings: NodeSettings },
    /// A switch's bridge, down.
    Bridge(NodeId),
    /// A veth pair from `port` in the fabric to the interface `name` in `node`.
    Cable { port: Device, node: NodeId, name: String, mac: Mac, mtu: u32 },
    /// A veth pair inside the fabric, whose second end `segments` as [`Interface::segments`] says.
    Pair { ends: [Device; 2], mtu: u32, segments: bool },
    /// Two TAP devices and the user-space engine between them.
    Relay { relay: Relay, mtu: u32 },
    /// netem on what `device` sends.
    Netem { device: Device, netem: Netem },
    /// `device` is a port of the bridge of `switch`.
    Member { device: Device, switch: NodeId },
    /// A cable's end in its node is configured and up.
    Interface(Interface),
    /// What `from` receives, `to` sends.
    Redirect { from: Device, to: Device },
    /// A switch's bridge is up.
    Open(NodeId),
    /// A node's computed routes.
    Routes(Routes),
    /// The services `names` run in `node`.
    Services { node: NodeId, names: Vec<String> },
}

impl Part {
    /// Its identity.
    pub fn key(&self) -> Key {
        match self {
            Self::Names(_) => Key::Names,
            Self::Node { id, .. } => Key::Node(*id),
            Self::Bridge(id) => Key::Bridge(*id),
            Self::Cable { port, .. } => port.maker(),
            Self::Pair { ends, .. } => ends[0].maker(),
            Self::Relay { relay, .. } => Key::Middle(relay.link),
            Self::Netem { device, .. } => Key::Netem(*device),
            Self::Member { device, .. } => Key::Member(*device),
            Self::Interface(interface) => Key::Interface(interface.port),
            Self::Redirect { from, .. } => Key::Redirect(*from),
            Self::Open(id) => Key::Open(*id),
            Self::Routes(routes) => Key::Routes(routes.node),
            Self::Services { node, .. } => Key::Services(*node),
        }
    }

    /// The parts without which it cannot exist.
    pub fn needs(&self) -> Vec<Key> {
        match self {
            Self::Names(_) | Self::Bridge(_) | Self::Pair { .. } | Self::Relay { .. } => vec![],
            Self::Node { .. } => vec![Key::Names],
            Self::Cable { node, .. } | Self::Services { node, .. } => vec![Key::Node(*node)],
            Self::Netem { device, .. } => vec![device.maker()],
            Self::Member { device, switch } => vec![device.maker(), Key::Bridge(*switch)],
            Self::Interface(interface) => vec![interface.port.maker()],
            Self::Redirect { from, to } => vec![from.maker(), to.maker()],
            Self::Open(id) => vec![Key::Bridge(*id)],
            Self::Routes(routes) => vec![Key::Node(routes.node)],
        }
    }

    /// Whether it can be changed in place into `new`, which has its key.
    pub(super) fn can_become(&self, new: &Self) -> bool {
        match (self, new) {
            (Self::Node { name, .. }, Self::Node { name: new, .. }) => name == new,
            (Self::Cable { node, name, .. }, Self::Cable { node: to, name: new, .. }) => {
                (node, name) == (to, new)
            }
            _ => std::mem::discriminant(self) == std::mem::discriminant(new),
        }
    }

    /// Whether the kernel finishes it in the background.
    pub(super) fn settles(&self) -> bool {
        matches!(self, Self::Interface(_) | Self::Pair { .. } | Self::Relay { .. })
    }
}
