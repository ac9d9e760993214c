//! What the pure stages need to know of a frame.

use std::fmt::Debug;

use kernel::tap::HEADER_BYTES;

/// Something that holds an Ethernet frame.
pub trait Frame: Clone + Debug + Send + Sync + 'static {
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

/// A frame whose length can change.
pub trait Taggable: Frame {
    /// A frame that a switch or an access point itself sends.
    fn of(bytes: Vec<u8>) -> Self;

    /// Replaces `removed` bytes of the Ethernet header, from `offset` on, with `inserted`.
    fn splice_header(&mut self, offset: usize, removed: usize, inserted: &[u8]);
}

impl Taggable for Vec<u8> {
    fn of(bytes: Vec<u8>) -> Self {
        bytes
    }

    fn splice_header(&mut self, offset: usize, removed: usize, inserted: &[u8]) {
        self.splice(offset..offset + removed, inserted.iter().copied());
    }
}

impl Taggable for Packet {
    fn of(bytes: Vec<u8>) -> Self {
        Self { buffer: [&[0; HEADER_BYTES], &bytes[..]].concat(), unread: 0 }
    }

    fn splice_header(&mut self, offset: usize, removed: usize, inserted: &[u8]) {
        /// Where the virtio-net header says how long the frame's headers are, and where its checksum starts. Each
        /// is 0 if it does not apply.
        const POSITIONS: [usize; 2] = [2, 6];
        self.buffer.splice_header(HEADER_BYTES + offset, removed, inserted);
        for at in POSITIONS {
            let old = usize::from(u16::from_ne_bytes([self.buffer[at], self.buffer[at + 1]]));
            if old >= offset + removed {
                let new = u16::try_from(old - removed + inserted.len()).unwrap_or(u16::MAX);
                self.buffer[at..at + 2].copy_from_slice(&new.to_ne_bytes());
            }
        }
    }
}
