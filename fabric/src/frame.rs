//! What the pure stages need to know of a frame.

use std::fmt::Debug;

use kernel::tap::HEADER_BYTES;

/// Something that holds an Ethernet frame.
pub trait Frame: Clone + Debug + Send + 'static {
    /// The frame, from its destination address on.
    fn bytes(&self) -> &[u8];

    /// The same, for a change that leaves its checksums right.
    fn bytes_mut(&mut self) -> &mut [u8];

    /// Changes one bit, counted from the start of [`Frame::bytes`].
    fn flip(&mut self, bit: usize);
}

impl Frame for Vec<u8> {
    fn bytes(&self) -> &[u8] {
        self
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        self
    }

    fn flip(&mut self, bit: usize) {
        self[bit / 8] ^= 1 << (bit % 8);
    }
}

/// A frame that the engine has read.
#[derive(Debug, Clone)]
pub(crate) struct Packet {
    /// The frame behind its virtio-net header, as a TAP device gives and takes it.
    pub buffer: Vec<u8>,
    /// The longest that it can have waited to be read, in nanoseconds. Its times count from the reading, so it
    /// is that much late already.
    pub unread: u64,
}

impl Frame for Packet {
    fn bytes(&self) -> &[u8] {
        self.buffer.get(HEADER_BYTES..).unwrap_or_default()
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        self.buffer.get_mut(HEADER_BYTES..).unwrap_or_default()
    }

    fn flip(&mut self, bit: usize) {
        // Without the flags that vouch for its checksum, the receiver verifies it.
        self.buffer[0] = 0;
        self.buffer.flip(HEADER_BYTES * 8 + bit);
    }
}
