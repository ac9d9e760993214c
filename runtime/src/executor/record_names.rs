//! The names under which a session's record lists its changes to the host.
//!
//! A later daemon looks them up in records that an earlier one wrote, so the spellings never change.

use planner::{Device, Key, Slot};

/// What the control groups of all nodes are listed under.
pub(super) const LIMITS: &str = "limits";
/// What the volumes that go with the session are listed under.
pub(super) const VOLUMES: &str = "volumes";

/// What the changes that a resource makes are listed under.
pub(super) fn label(key: Key) -> String {
    match key {
        Key::Node(node) => format!("Node(NodeId({}))", node.0),
        Key::Uplink(node) => format!("Uplink(NodeId({}))", node.0),
        Key::Devices(Device::Link(link, side, Slot::Port)) => {
            format!("Devices(Link(LinkId({}), {side}, Port))", link.0)
        }
        Key::Devices(Device::Link(link, side, Slot::Outside)) => {
            format!("Devices(Link(LinkId({}), {side}, Outside))", link.0)
        }
        _ => unreachable!("{key:?} changes nothing on the host"),
    }
}
