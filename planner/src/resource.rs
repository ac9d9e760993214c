//! The parts of a running network: the things that are made, changed and removed one at a time.

use std::{net::IpAddr, sync::Arc, time::Duration};

use fabric::{BusSettings, Relay, SpectrumSettings, SwitchPort, SwitchSettings, Transceiver};
use kernel::netlink::{DropRule, Netem, Tunnel, WireGuard};
use scenario::{
    Address, Control, Limits, LinkId, Mac, NodeId, Overrides, PortVlans, PublishedPort, Sysctls,
    radio::{Exception, Settings},
};

use crate::{Container, Device, Key, Program, Routes, Slot, Stacked, netem};

/// The kernel settings that depend on what a node is for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NodeSettings {
    /// It forwards packets.
    pub forwards: bool,
    /// It asks IPv6 routers for addresses, because the scenario does not give them all.
    pub solicits: bool,
    /// It has computed routes to fall back on when one of its links loses carrier.
    pub detours: bool,
    /// Its computed routes may be longer than the usual hop limit allows.
    pub reaches_far: bool,
    /// It has the host's network.
    pub is_physical: bool,
    /// What its processes may use.
    pub limits: Limits,
}

/// The node's side of a veth.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Interface {
    /// The fabric's side, or the interface itself if it has no side there.
    pub port: Device,
    /// The node.
    pub node: NodeId,
    /// Its name in the node.
    pub name: String,
    /// Its IP addresses.
    pub addresses: Vec<Address>,
    /// Whether its link is up.
    pub carrier: bool,
    /// How long to wait for a neighbour to answer, where the usual second is not enough.
    pub retransmit_time: Option<Duration>,
    /// It is on a radio network, where a router's redirect would name a node that is out of range.
    pub is_radio: bool,
    /// Checksum and segmentation offload.
    pub offload: bool,
    /// It cuts super-packets into frames, because netem would count each as one packet.
    pub segments: bool,
    /// The scenario's kernel settings for it.
    pub sysctl: Sysctls,
}

impl Interface {
    /// Whether one of its addresses is in the same subnet as `ip`.
    pub fn is_on_subnet_of(&self, ip: IpAddr) -> bool {
        self.addresses.iter().any(|address| address.0.contains(&ip))
    }
}

/// A veth pair inside the fabric.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FabricVeth {
    /// Its two ends.
    pub ends: [Device; 2],
    /// Their MTU.
    pub mtu: u32,
    /// Whether it has carrier.
    pub up: bool,
    /// The first end fills in checksums and cuts super-packets, since they are leaving the session.
    pub finishes: bool,
    /// The second end does what [`Interface::segments`] says.
    pub segments: bool,
}

/// A veth pair between two nodes, or inside one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DirectVeth {
    /// The link that it is.
    pub link: LinkId,
    /// The node of each end.
    pub nodes: [NodeId; 2],
    /// The name that each has there.
    pub names: [String; 2],
    /// Their Ethernet addresses.
    pub macs: [Mac; 2],
    /// Their MTU.
    pub mtu: u32,
}

impl DirectVeth {
    /// The end `side`.
    pub fn end(&self, side: usize) -> Device {
        Device::Link(self.link, side, Slot::Direct)
    }
}

/// What a device drops for the sake of network partitions.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Filter {
    /// The [`Interface::port`] that has it.
    pub device: Device,
    /// That interface's node.
    pub node: NodeId,
    /// The rules for what the device receives.
    pub ingress: Vec<DropRule>,
    /// The rules for what it sends.
    pub egress: Vec<DropRule>,
}

/// What an outside device leads to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Outside {
    /// One of the host's interfaces, and whether to take it even if it has the default route.
    Interface(String, bool),
    /// A new TAP device on the host.
    Tap(String),
    /// Another machine.
    Tunnel(Tunnel),
    /// Another machine, through [`Resource::Encryption`].
    EncryptedTunnel(Tunnel),
}

/// One thing in the kernel, or in a node.
#[derive(Debug, Clone, PartialEq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Resource {
    /// The lines that name the nodes in each one's /etc/hosts.
    Names(Arc<str>),
    /// A node's namespaces and first process. `sysctl` has the scenario's kernel settings, less those of interfaces.
    Node {
        id: NodeId,
        name: String,
        settings: NodeSettings,
        sysctl: Sysctls,
        container: Option<Box<Container>>,
        resolv_conf: Option<String>,
    },
    /// A bridge, down.
    Bridge(Device),
    /// The shared medium of a hub that has a rate.
    Bus { hub: NodeId, settings: BusSettings },
    /// A bridge keeps VLANs apart.
    VlanFiltering(Device),
    /// A switch of the user-space engine.
    Switch { node: NodeId, settings: SwitchSettings },
    /// A TAP device that is a port of such a switch.
    SwitchPort { device: Device, switch: NodeId, port: Box<SwitchPort>, mtu: u32 },
    /// A subinterface or a bond.
    Stacked(Stacked),
    /// The medium of a radio network.
    Air { network: NodeId, settings: Settings, seed: u64 },
    /// A TAP device that is a radio on `network`.
    Radio { device: Device, network: NodeId, radio: Transceiver, mtu: u32 },
    /// The radios that have a physical layer.
    Spectrum(SpectrumSettings),
    /// The TAP device of one of those.
    SpectrumTap { device: Device, mtu: u32 },
    /// What holds between two radios of `network` in place of its settings.
    Exception { network: NodeId, devices: [Device; 2], exception: Box<Exception> },
    /// A veth pair from `port` in the fabric to the interface `name` in `node`.
    NodeVeth { port: Device, node: NodeId, name: String, mac: Mac, mtu: u32, up: bool },
    /// The veth pair that is a direct link.
    DirectVeth(DirectVeth),
    /// A veth pair inside the fabric.
    FabricVeth(FabricVeth),
    /// Two TAP devices and the user-space engine between them.
    Relay { relay: Box<Relay>, mtu: u32 },
    /// A TAP device on the bus of `hub`.
    BusTap { device: Device, hub: NodeId, mtu: u32 },
    /// The WireGuard device that leads to the other machines of an encrypted session.
    Encryption(Box<WireGuard>),
    /// A device that leads out of the session.
    Outside { device: Device, to: Outside, mtu: u32 },
    /// The host's bridge on a control network, and a veth pair from it to `port`.
    Control { port: Device, control: Control },
    /// A NAT node's way to the host's uplink.
    Uplink(NodeId),
    /// netem on what `device` sends.
    Netem { device: Device, netem: Netem },
    /// `device` is a port of `bridge`, and `repeats` if that is a hub's. It has `vlans` if the bridge does.
    Member { device: Device, bridge: Device, repeats: bool, vlans: Option<Box<PortVlans>> },
    /// A device drops the frames that would cross a partition.
    Filter(Filter),
    /// A veth's end in its node is configured and up.
    Interface(Interface),
    /// What `from` receives, `to` sends.
    Redirect { from: Device, to: Device },
    /// A bridge is up.
    Open(Device),
    /// A node's computed routes.
    Routes(Routes),
    /// These services, each with its overrides, run in `node`.
    Services { node: NodeId, services: Vec<(String, Overrides)> },
    /// A node's own command runs, and the node has been healthy.
    Program(Box<Program>),
    /// These ports of the host lead into `node`.
    Ports { node: NodeId, ports: Vec<PublishedPort> },
}

impl Resource {
    /// Its identity.
    pub fn key(&self) -> Key {
        match self {
            Self::Names(_) => Key::Names,
            Self::Node { id, .. } => Key::Node(*id),
            Self::Bus { hub: node, .. } | Self::Switch { node, .. } => Key::Bus(*node),
            Self::VlanFiltering(bridge) => Key::VlanFiltering(*bridge),
            Self::Air { network, .. } => Key::Air(*network),
            Self::Spectrum(_) => Key::Spectrum,
            Self::Exception { devices, .. } => Key::Exception(*devices),
            Self::Bridge(device)
            | Self::NodeVeth { port: device, .. }
            | Self::FabricVeth(FabricVeth { ends: [device, _], .. })
            | Self::BusTap { device, .. }
            | Self::SwitchPort { device, .. }
            | Self::Stacked(Stacked { device, .. })
            | Self::Radio { device, .. }
            | Self::SpectrumTap { device, .. }
            | Self::Outside { device, .. }
            | Self::Control { port: device, .. } => device.maker(),
            Self::DirectVeth(pair) => pair.end(0).maker(),
            Self::Relay { relay, .. } => taps(relay.link)[0].maker(),
            Self::Uplink(node) => Key::Uplink(*node),
            Self::Encryption(_) => Key::Encryption,
            Self::Netem { device, .. } => Key::Netem(*device),
            Self::Member { device, .. } => Key::Member(*device),
            Self::Filter(filter) => Key::Filter(filter.device),
            Self::Interface(interface) => Key::Interface(interface.port),
            Self::Redirect { from, .. } => Key::Redirect(*from),
            Self::Open(bridge) => Key::Open(*bridge),
            Self::Routes(routes) => Key::Routes(routes.node),
            Self::Services { node, .. } => Key::Services(*node),
            Self::Program(program) => Key::Program(program.node),
            Self::Ports { node, .. } => Key::Ports(*node),
        }
    }

    /// The resources without which it cannot exist.
    pub fn needs(&self) -> Vec<Key> {
        match self {
            Self::Node { .. } => vec![Key::Names],
            Self::NodeVeth { node, .. } | Self::Services { node, .. } | Self::Uplink(node) => {
                vec![Key::Node(*node)]
            }
            Self::DirectVeth(pair) => pair.nodes.map(Key::Node).into(),
            Self::Routes(routes) => vec![Key::Node(routes.node)],
            Self::Program(program) => vec![Key::Node(program.node)],
            Self::Ports { node, .. } => vec![Key::Node(*node)],
            Self::BusTap { hub: node, .. } | Self::SwitchPort { switch: node, .. } => {
                vec![Key::Bus(*node)]
            }
            // A bond outlasts its other members.
            Self::Stacked(stacked) => {
                stacked.lower.iter().take(1).map(|(port, _)| port.maker()).collect()
            }
            Self::Radio { network, .. } => vec![Key::Air(*network)],
            Self::SpectrumTap { .. } => vec![Key::Spectrum],
            Self::Exception { devices, .. } => devices.map(Device::maker).into(),
            Self::Netem { device, .. } | Self::Open(device) | Self::VlanFiltering(device) => {
                vec![device.maker()]
            }
            Self::Filter(filter) => vec![filter.device.maker()],
            Self::Interface(interface) => vec![interface.port.maker()],
            Self::Member { device: a, bridge: b, .. } | Self::Redirect { from: a, to: b } => {
                vec![a.maker(), b.maker()]
            }
            Self::Names(_)
            | Self::Bridge(_)
            | Self::Bus { .. }
            | Self::Switch { .. }
            | Self::Air { .. }
            | Self::Spectrum(_)
            | Self::FabricVeth(_)
            | Self::Relay { .. } => vec![],
            Self::Outside { to: Outside::EncryptedTunnel(_), .. } => vec![Key::Encryption],
            Self::Outside { .. } | Self::Control { .. } | Self::Encryption(_) => vec![],
        }
    }

    /// Whether it has something in the host's own network.
    pub fn touches_host(&self) -> bool {
        matches!(self, Self::Outside { .. } | Self::Control { .. } | Self::Uplink(_))
    }

    /// Whether it can be changed in place into `new`, which has its key.
    pub fn can_become(&self, new: &Self) -> bool {
        match (self, new) {
            (
                Self::Node { name, container, settings, .. },
                Self::Node { name: new, container: other, settings: then, .. },
            ) => (name, container, settings.is_physical) == (new, other, then.is_physical),
            (Self::NodeVeth { node, name, .. }, Self::NodeVeth { node: to, name: new, .. }) => {
                (node, name) == (to, new)
            }
            (Self::DirectVeth(old), Self::DirectVeth(new)) => {
                (old.nodes, &old.names) == (new.nodes, &new.names)
            }
            (Self::BusTap { hub, .. }, Self::BusTap { hub: new, .. }) => hub == new,
            (Self::SwitchPort { switch, .. }, Self::SwitchPort { switch: new, .. }) => {
                switch == new
            }
            (Self::Stacked(old), Self::Stacked(new)) => {
                (old.node, &old.name) == (new.node, &new.name)
            }
            (Self::Radio { network, radio, .. }, Self::Radio { network: to, radio: new, .. }) => {
                (network, radio.node) == (to, new.node)
            }
            (Self::Encryption(old), Self::Encryption(new)) => {
                (old.port, old.address) == (new.port, new.address)
                    && new.peers.starts_with(&old.peers)
            }
            (Self::Outside { .. } | Self::Control { .. } | Self::Ports { .. }, _) => self == new,
            _ => std::mem::discriminant(self) == std::mem::discriminant(new),
        }
    }

    /// The devices of the fabric that the kernel finishes in the background, after `old` became this.
    pub fn unsettled(&self, old: Option<&Self>) -> Vec<Device> {
        match (self, old) {
            (Self::Interface(new), Some(Self::Interface(old)))
                if (new.carrier, &new.addresses) == (old.carrier, &old.addresses) =>
            {
                vec![]
            }
            // A bond has no carrier until frames flow.
            (Self::Interface(Interface { port: Device::Bond(..), .. }), _) => vec![],
            (Self::Interface(new), _) if new.carrier => vec![new.port],
            (Self::FabricVeth(pair), _) if pair.up => pair.ends.into(),
            (Self::Relay { relay, .. }, None) => taps(relay.link).into(),
            (
                Self::BusTap { device, .. }
                | Self::SwitchPort { device, .. }
                | Self::Radio { device, .. }
                | Self::SpectrumTap { device, .. }
                | Self::Control { port: device, .. },
                None,
            ) => {
                vec![*device]
            }
            _ => vec![],
        }
    }

    /// For a resource that holds frames, one that lets them out in order and holds no new ones.
    pub fn drained(&self) -> Option<Self> {
        match self {
            Self::Netem { device, .. } => {
                Some(Self::Netem { device: *device, netem: netem::transparent() })
            }
            Self::Relay { relay, mtu } => Some(Self::Relay {
                relay: Box::new(Relay {
                    directions: Default::default(),
                    traces: Default::default(),
                    ..Relay::clone(relay)
                }),
                mtu: *mtu,
            }),
            _ => None,
        }
    }
}

/// The two devices of a link's relay.
pub(super) fn taps(link: LinkId) -> [Device; 2] {
    [0, 1].map(|side| Device::Link(link, side, Slot::Tap))
}
