//! The devices that are built on others inside a node.

use scenario::{Mac, NodeId};

use crate::Device;

/// A subinterface or a bond.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Stacked {
    /// A [`Device::Subinterface`] or a [`Device::Bond`].
    pub device: Device,
    /// Its node.
    pub node: NodeId,
    /// Its name there.
    pub name: String,
    /// Its Ethernet address.
    pub mac: Mac,
    /// Its MTU.
    pub mtu: u32,
    /// The port and the name of each interface that it is built on. A subinterface has one.
    pub lower: Vec<(Device, String)>,
}
