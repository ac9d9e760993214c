//! What the pure stages need to know of a frame.

use kernel::tap::HEADER_BYTES;

/// Something that holds an Ethernet frame.
pub trait Frame: Clone {
    /// The frame, from its destination address on.
    fn bytes(&self) -> &[u8];

    /// Changes one bit, counted from the start of [`Frame::bytes`].
    fn flip(&mut self, bit: usize);
}

impl Frame for Vec<u8> {
    fn bytes(&self) -> &[u8] {
        self
    }

    fn flip(&mut self, bit: usize) {
        self[bit / 8] ^= 1 << (bit % 8);
    }
}

/// A frame behind its virtio-net header, as a TAP device gives and takes it.
#[derive(Clone)]
pub(crate) struct Packet(pub Vec<u8>);

impl Frame for Packet {
    fn bytes(&self) -> &[u8] {
        self.0.get(HEADER_BYTES..).unwrap_or_default()
    }

    fn flip(&mut self, bit: usize) {
        // Without the flags that vouch for its checksum, the receiver verifies it.
        self.0[0] = 0;
        self.0.flip(HEADER_BYTES * 8 + bit);
    }
}
