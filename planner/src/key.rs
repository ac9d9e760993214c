//! The identity of a resource, and its place in the order of work.

use scenario::{LinkId, NodeId};

use crate::{Device, Slot};

/// The order in which resources are made. A resource needs only parts of earlier stages.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// The table of node names.
    Names,
    /// Nodes, bridges, buses and radio networks.
    Nodes,
    /// veth pairs, TAP devices, and what touches the host.
    Devices,
    /// netem, filters, the ports of bridges, and pairs of radios.
    Attachments,
    /// Interfaces get their addresses and come up.
    Interfaces,
    /// Subinterfaces and bonds are made, on interfaces that are up.
    Stacking,
    /// Those get their addresses and come up.
    StackedInterfaces,
    /// Carriers and IPv6 addresses become usable.
    Settle,
    /// The ways out of impaired links.
    Exits,
    /// Frames start to flow. Until now the reports that each interface multicasts as it comes up
    /// have gone nowhere; on a large switch, flooding them would cost more than all the rest.
    Traffic,
    /// Computed routes.
    Routes,
    /// Services, and nodes' own commands.
    Services,
    /// The frames in what is about to be removed arrive.
    Drain,
}

impl Stage {
    /// What to call it in a progress report.
    pub fn label(self) -> &'static str {
        match self {
            Self::Names | Self::Nodes => "nodes",
            Self::Devices | Self::Attachments | Self::Exits | Self::Traffic | Self::Drain => {
                "links"
            }
            Self::Interfaces | Self::Stacking | Self::StackedInterfaces | Self::Settle => {
                "addresses"
            }
            Self::Routes => "routes",
            Self::Services => "services",
        }
    }
}

/// A resource's identity, which stays while its settings change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[expect(missing_docs, reason = "each is described at its `Part`")]
pub enum Key {
    Names,
    Node(NodeId),
    Bridge(Device),
    Bus(NodeId),
    Air(NodeId),
    Spectrum,
    Encryption,
    /// Whichever resource makes this device and its twin.
    Devices(Device),
    Uplink(NodeId),
    Ports(NodeId),
    VlanFiltering(Device),
    Netem(Device),
    Member(Device),
    Filter(Device),
    Exception([Device; 2]),
    Interface(Device),
    Redirect(Device),
    Open(Device),
    Routes(NodeId),
    Services(NodeId),
    Program(NodeId),
}

impl Key {
    /// When the resource is made.
    pub fn stage(self) -> Stage {
        match self {
            Self::Names => Stage::Names,
            Self::Node(_)
            | Self::Bridge(_)
            | Self::Bus(_)
            | Self::Air(_)
            | Self::Spectrum
            | Self::Encryption => Stage::Nodes,
            Self::Devices(device) if device.is_stacked() => Stage::Stacking,
            Self::Interface(device) if device.is_stacked() => Stage::StackedInterfaces,
            Self::Devices(_) | Self::VlanFiltering(_) | Self::Uplink(_) | Self::Ports(_) => {
                Stage::Devices
            }
            Self::Netem(_) | Self::Member(_) | Self::Filter(_) | Self::Exception(_) => {
                Stage::Attachments
            }
            Self::Interface(_) => Stage::Interfaces,
            Self::Redirect(Device::Link(_, _, Slot::Middle | Slot::Tap)) => Stage::Exits,
            Self::Redirect(_) | Self::Open(_) => Stage::Traffic,
            Self::Routes(_) => Stage::Routes,
            Self::Services(_) | Self::Program(_) => Stage::Services,
        }
    }

    /// The link that the resource belongs to.
    pub fn link(self) -> Option<LinkId> {
        match self {
            Self::Devices(d)
            | Self::Netem(d)
            | Self::Member(d)
            | Self::Filter(d)
            | Self::Interface(d)
            | Self::Redirect(d) => d.link(),
            _ => None,
        }
    }

    /// The node that the resource belongs to.
    pub fn node(self) -> Option<NodeId> {
        match self {
            Self::Node(n)
            | Self::Bus(n)
            | Self::Air(n)
            | Self::Uplink(n)
            | Self::Ports(n)
            | Self::Program(n)
            | Self::Routes(n)
            | Self::Services(n) => Some(n),
            Self::Bridge(Device::Bridge(n))
            | Self::VlanFiltering(Device::Bridge(n))
            | Self::Open(Device::Bridge(n)) => Some(n),
            _ => None,
        }
    }
}
