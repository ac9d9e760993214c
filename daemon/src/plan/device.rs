//! The network devices in a session's fabric. Their names and indexes follow from numbers alone,
//! so no node's name can make one too long or collide, and none has to be looked up.

use scenario::{LinkId, NodeId};

use super::Key;

/// Above any index that a node's interfaces reach in practice. When the two ends of a veth have the
/// same index, the kernel may take a second to act on its carrier.
const FIRST_INDEX: u32 = 1024;

/// What a device does for one end of a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    /// The fabric's side of the veth that leads to the node or switch.
    Port,
    /// This end's side of what impairs the link.
    Middle,
    /// For a switch, the other side of its port's veth.
    Stub,
}

/// A device in the fabric.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Device {
    /// A switch's bridge.
    Bridge(NodeId),
    /// A device of one end, 0 or 1, of a link.
    Link(LinkId, usize, Slot),
}

impl Device {
    /// Its name: `sw3` for switch 3, and for link 7's first end `l7a`, `l7a-mid` and `l7a-sw`.
    pub fn name(self) -> String {
        match self {
            Self::Bridge(node) => format!("sw{}", node.0),
            Self::Link(link, side, slot) => {
                format!("l{}{}{}", link.0, ["a", "b"][side], ["", "-mid", "-sw"][slot as usize])
            }
        }
    }

    /// Its interface index.
    pub fn index(self) -> u32 {
        FIRST_INDEX
            + match self {
                Self::Bridge(node) => node.0 * 8,
                Self::Link(link, side, slot) => link.0 * 8 + 1 + slot as u32 * 2 + side as u32,
            }
    }

    /// The part that makes it.
    pub fn maker(self) -> Key {
        match self {
            Self::Bridge(node) => Key::Bridge(node),
            Self::Link(link, _, Slot::Middle) => Key::Middle(link),
            Self::Link(link, side, Slot::Port | Slot::Stub) => {
                Key::Port(Self::Link(link, side, Slot::Port))
            }
        }
    }

    /// The link that it belongs to.
    pub fn link(self) -> Option<LinkId> {
        match self {
            Self::Bridge(_) => None,
            Self::Link(link, ..) => Some(link),
        }
    }
}
