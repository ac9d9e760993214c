//! The network devices in a session's fabric. Their names and indexes follow from numbers alone,
//! so no node's name can make one too long or collide, and none has to be looked up.

use fabric::TapName;
use scenario::{LinkId, NodeId};

use crate::Key;

/// Above any index that a node's interfaces reach in practice. When the two ends of a veth have the
/// same index, the kernel may take a second to act on its carrier.
const FIRST_INDEX: u32 = 1024;
/// The ends of direct links are in nodes, so theirs are above any that the kernel gives there in practice.
const FIRST_DIRECT_INDEX: u32 = 1 << 15;
/// Each link has 16 indexes. No device of the fabric has this one or the next.
const DIRECT_OFFSET: u32 = 12;
const FIRST_OVERFLOW_INDEX: u32 = 1 << 29;
/// Older kernels make these devices on the host and then move them, so the index must be free there.
const FIRST_OUTSIDE_INDEX: u32 = 1 << 30;
/// Subinterfaces and bonds are in nodes too. Below this bit their indexes have a link, a side, and a VLAN or 0.
const FIRST_STACKED_INDEX: u32 = 1 << 30;

/// What a device does for one end of a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    /// The link's side of the veth that leads to the node or switch.
    Port,
    /// The other side of that veth, where it is not in a node.
    Stub,
    /// This end's side of the veth between the two netem qdiscs.
    Middle,
    /// This end's side of the user-space engine.
    Tap,
    /// This end's place on a shared bus, a radio network or a switch of the user-space engine.
    Bus,
    /// What leads out of the session.
    Outside,
    /// This end of a direct link. It alone is in a node, under the name that the scenario gives it.
    Direct,
}

/// What a device does for an overflow bridge: a further bridge of a switch that has too many ports for one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OverflowSlot {
    /// The overflow bridge's bridge.
    Bridge,
    /// The end of its trunk in the switch's own bridge.
    Up,
    /// The end of its trunk in the overflow bridge.
    Down,
}

/// A device in the fabric.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Device {
    /// The bridge of a switch or hub.
    Bridge(NodeId),
    /// A device of one end, 0 or 1, of a link.
    Link(LinkId, usize, Slot),
    /// A device of an overflow bridge, given the switch's position among the large ones and the overflow bridge's number.
    OverflowBridge(u32, u32, OverflowSlot),
    /// The subinterface for a VLAN at one end of a link. It is in the node.
    Subinterface(LinkId, usize, u16),
    /// The bond at one end of its first link. It is in the node.
    Bond(LinkId, usize),
}

impl Device {
    /// The TAP device of `link`, which leads to a radio network.
    pub fn radio(link: &scenario::ResolvedLink) -> Self {
        Self::Link(link.id, link.radio_side.unwrap_or(0), Slot::Bus)
    }

    /// Its name: `sw3` for switch 3, and `l7a`, `l7a-mid` and so on for link 7's first end.
    pub fn name(self) -> String {
        match self {
            Self::Bridge(node) => format!("sw{}", node.0),
            Self::Subinterface(link, side, vlan) => {
                format!("{}.{vlan}", Self::Link(link, side, Slot::Port).name())
            }
            Self::Bond(link, side) => format!("{}-bond", Self::Link(link, side, Slot::Port).name()),
            Self::Link(link, side, slot) => {
                format!(
                    "l{}{}{}",
                    link.0,
                    ["a", "b"][side],
                    ["", "-stb", "-mid", "-tap", "-bus", "-out", "-dir"][slot as usize]
                )
            }
            Self::OverflowBridge(switch, overflow, slot) => {
                format!("x{switch}.{overflow}{}", ["", "-up", "-dn"][slot as usize])
            }
        }
    }

    /// Its interface index.
    pub fn index(self) -> u32 {
        match self {
            Self::Bridge(node) => FIRST_INDEX + node.0 * 16,
            Self::Subinterface(link, side, vlan) => {
                FIRST_STACKED_INDEX | link.0 << 13 | (side as u32) << 12 | u32::from(vlan)
            }
            Self::Bond(link, side) => Self::Subinterface(link, side, 0).index(),
            Self::Link(link, side, Slot::Outside) => FIRST_OUTSIDE_INDEX + link.0 * 2 + side as u32,
            Self::Link(link, side, Slot::Direct) => {
                FIRST_DIRECT_INDEX + link.0 * 16 + DIRECT_OFFSET + side as u32
            }
            Self::Link(link, side, slot) => {
                FIRST_INDEX + link.0 * 16 + 1 + slot as u32 * 2 + side as u32
            }
            Self::OverflowBridge(switch, overflow, slot) => {
                FIRST_OVERFLOW_INDEX + (switch << 17 | overflow << 2 | slot as u32)
            }
        }
    }

    /// The [`crate::Interface::port`] of the device in a node that has `index`, and whose other end has the
    /// index `peer` in another namespace. `None` if no link can have made it.
    pub fn of_interface(index: u32, peer: Option<u32>) -> Option<Self> {
        let in_node = || Self::stacked_with_index(index).or(Self::direct_with_index(index));
        peer.and_then(Self::port_with_index).or_else(in_node)
    }

    /// The subinterface or bond that has this index in its node, if one can have it.
    fn stacked_with_index(index: u32) -> Option<Self> {
        let number = index.checked_sub(FIRST_STACKED_INDEX)?;
        let (link, side) = (LinkId(number >> 13), number as usize >> 12 & 1);
        Some(match number as u16 & 0x0fff {
            0 => Self::Bond(link, side),
            vlan => Self::Subinterface(link, side, vlan),
        })
    }

    /// The port that has this index, if a port can have it.
    fn port_with_index(index: u32) -> Option<Self> {
        let number = index.checked_sub(FIRST_INDEX + 1).filter(|_| index < FIRST_OVERFLOW_INDEX)?;
        let link = LinkId(number / 16);
        let side = number as usize % 16;
        (side < 2).then_some(Self::Link(link, side, Slot::Port))
    }

    /// The end of a direct link that has this index in its node, if one can have it.
    fn direct_with_index(index: u32) -> Option<Self> {
        let number = index.checked_sub(FIRST_DIRECT_INDEX + DIRECT_OFFSET)?;
        let side = number as usize % 16;
        (side < 2).then_some(Self::Link(LinkId(number / 16), side, Slot::Direct))
    }

    /// Whether it is an end of a direct link.
    pub fn is_direct(self) -> bool {
        matches!(self, Self::Link(_, _, Slot::Direct))
    }

    /// Whether it is a subinterface or a bond.
    pub fn is_stacked(self) -> bool {
        matches!(self, Self::Subinterface(..) | Self::Bond(..))
    }

    /// Whether it is in a node, where it is known by its index.
    pub fn is_in_node(self) -> bool {
        self.is_direct() || self.is_stacked()
    }

    /// Its name and index, for the engine.
    pub fn tap(self) -> TapName {
        TapName { name: self.name(), index: self.index() }
    }

    /// The resource that makes it.
    pub fn maker(self) -> Key {
        match self {
            Self::Bridge(_) | Self::OverflowBridge(_, _, OverflowSlot::Bridge) => Key::Bridge(self),
            Self::OverflowBridge(switch, overflow, _) => {
                Key::Devices(Self::OverflowBridge(switch, overflow, OverflowSlot::Up))
            }
            Self::Link(link, side, Slot::Stub) => Key::Devices(Self::Link(link, side, Slot::Port)),
            Self::Link(link, _, slot @ (Slot::Middle | Slot::Tap | Slot::Direct)) => {
                Key::Devices(Self::Link(link, 0, slot))
            }
            Self::Link(..) | Self::Subinterface(..) | Self::Bond(..) => Key::Devices(self),
        }
    }

    /// The link that it belongs to.
    pub fn link(self) -> Option<LinkId> {
        match self {
            Self::Link(link, ..) | Self::Subinterface(link, ..) | Self::Bond(link, _) => Some(link),
            Self::Bridge(_) | Self::OverflowBridge(..) => None,
        }
    }
}
