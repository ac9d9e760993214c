//! Switches: their ports, spanning trees and learned addresses.

use std::fmt;

use scenario::{LinkId, Mac, TaggedVlan};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A running switch.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct SwitchView {
    /// Its name.
    pub name: String,
    /// Whether the user-space engine runs it. Otherwise it is a bridge of the kernel.
    pub userspace: bool,
    /// Its view of the spanning tree, if it has one.
    pub stp: Option<TreeView>,
    /// Its ports, in link order.
    pub ports: Vec<PortView>,
    /// The addresses that it has learned, by VLAN and address. A list of switches leaves them out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub addresses: Option<Vec<LearnedAddress>>,
}

/// One switch's view of a spanning tree.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct TreeView {
    /// Its bridge identifier: its priority in hexadecimal, a dot, and its address.
    pub bridge: String,
    /// The root's.
    pub root: String,
    /// The root's name, if that is one of the scenario's switches.
    pub root_name: Option<String>,
    /// The cost of its way to the root.
    pub root_cost: u32,
}

/// A port of a switch.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct PortView {
    /// Its link.
    pub link: LinkId,
    /// The link's other end, as `NODE` or `NODE:INTERFACE`.
    pub peer: String,
    /// The VLAN of its untagged frames.
    pub untagged: Option<u16>,
    /// The VLANs of its tagged frames.
    pub tagged: Vec<u16>,
    /// What it does with frames.
    pub state: PortState,
    /// What it is for in the spanning tree.
    pub role: Option<PortRole>,
    /// What the spanning tree counts for reaching the root through it.
    pub cost: Option<u32>,
}

/// What a port does with frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PortState {
    /// It drops them.
    Discarding,
    /// It notes their senders, and drops them.
    Learning,
    /// It passes them.
    Forwarding,
}

impl fmt::Display for PortState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["discarding", "learning", "forwarding"][*self as usize])
    }
}

/// What a port is for in a spanning tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PortRole {
    /// Its link is down.
    Disabled,
    /// The best way to the root.
    Root,
    /// The way to the root for whatever is on its link.
    Designated,
    /// Another way to the root, which is kept in reserve.
    Alternate,
    /// It hears a better port of its own switch.
    Backup,
}

impl fmt::Display for PortRole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["disabled", "root", "designated", "alternate", "backup"][*self as usize])
    }
}

/// An address that a switch has learned.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct LearnedAddress {
    /// Its VLAN, if the switch has VLANs.
    pub vlan: Option<u16>,
    /// The address.
    pub mac: Mac,
    /// The interface that the scenario gives that address, as `NODE:INTERFACE`.
    pub owner: Option<String>,
    /// The link of the port where it has been heard.
    pub link: LinkId,
    /// The seconds since it was last heard.
    pub age_seconds: u32,
}

/// A change to one end of a link. What it leaves out stays as it is.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PortEdit {
    /// The end, as `NODE` or `NODE:INTERFACE`.
    pub at: String,
    /// Makes it an access port in this VLAN.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vlan: Option<u16>,
    /// Makes it a trunk with these VLANs, or with none a plain end. A subinterface that stays keeps its addresses,
    /// unless others are given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vlans: Option<Vec<TaggedVlan>>,
    /// The trunk's native VLAN. If `vlans` is given and this is not, it has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub native: Option<u16>,
    /// What the spanning tree counts for reaching the root through it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stp_cost: Option<u32>,
}

impl PortEdit {
    /// Makes the change to `end`.
    pub fn apply(self, end: &mut scenario::End) {
        if self.vlan.is_some() || self.vlans.is_some() {
            let mut vlans = self.vlans.unwrap_or_default();
            for new in vlans.iter_mut().filter(|new| new.addresses.is_none()) {
                let old = end.vlans.iter().find(|old| old.id == new.id);
                new.addresses = old.and_then(|old| old.addresses.clone());
            }
            (end.vlan, end.vlans, end.native) = (self.vlan, vlans, None);
        }
        end.native = self.native.or(end.native);
        end.stp_cost = self.stp_cost.or(end.stp_cost);
    }
}
