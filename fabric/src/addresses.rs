//! Which radio each Ethernet address is behind.

use std::collections::HashMap;

/// Past this many learned addresses it starts afresh, as a switch with a full table floods.
const MAX_ADDRESSES: usize = 1 << 20;

pub(crate) type Address = [u8; 6];

/// The Ethernet address at the start of `bytes`, unless it is a group's.
fn unicast(bytes: &[u8]) -> Option<Address> {
    bytes.first_chunk().copied().filter(|address: &Address| address[0] & 1 == 0)
}

/// Whether `frame` is for a group.
pub(crate) fn is_for_group(frame: &[u8]) -> bool {
    unicast(frame).is_none()
}

/// The broadcast by which an access point makes the switches behind it learn where `station` now is. It is the XID
/// frame of IEEE 802.11F.
pub(crate) fn announcement(station: Address) -> Vec<u8> {
    const LLC_XID: [u8; 8] = [0, 6, 0, 1, 0xaf, 0x81, 1, 0];
    [&[0xff; 6], &station[..], &LLC_XID].concat()
}

#[derive(Debug, Default)]
pub(crate) struct Owners(HashMap<Address, u32>);

impl Owners {
    pub(crate) fn insert(&mut self, address: Address, radio: u32) {
        if self.0.len() >= MAX_ADDRESSES {
            self.0.clear();
        }
        self.0.insert(address, radio);
    }

    /// Notes that `radio` has the source of `frame` behind it.
    pub(crate) fn learn(&mut self, frame: &[u8], radio: u32) {
        if let Some(source) = frame.get(6..).and_then(unicast) {
            self.insert(source, radio);
        }
    }

    pub(crate) fn of_source(&self, frame: &[u8]) -> Option<u32> {
        self.0.get(&unicast(frame.get(6..)?)?).copied()
    }

    pub(crate) fn of_destination(&self, frame: &[u8]) -> Option<u32> {
        self.0.get(&unicast(frame)?).copied()
    }

    /// The addresses behind `radio`, in order.
    pub(crate) fn behind(&self, radio: u32) -> Vec<Address> {
        let mut own = Vec::from_iter(self.0.iter().filter(|own| *own.1 == radio).map(|own| *own.0));
        own.sort_unstable();
        own
    }

    pub(crate) fn forget(&mut self, radio: u32) {
        self.0.retain(|_, owner| *owner != radio);
    }
}
