//! Handing a packet trace to the fabric. It may be far longer than a message, so it goes in a file in memory,
//! with four bytes for each time.

use std::{
    fs::File,
    io::{Read, Seek, Write},
    os::fd::OwnedFd,
};

use kernel::{Context, Error, Result};
use scenario::schedule::PacketTrace;

const DOING: &str = "hand a packet trace to the link engine";

pub(crate) fn pack(trace: &PacketTrace) -> Result<File> {
    let mut file = crate::memory_file::create()?;
    let bytes: Vec<u8> = trace.millis().iter().flat_map(|time| time.to_le_bytes()).collect();
    file.write_all(&bytes).and_then(|()| file.rewind()).doing(DOING)?;
    Ok(file)
}

pub(crate) fn unpack(file: OwnedFd) -> Result<PacketTrace> {
    let mut bytes = Vec::new();
    File::from(file).read_to_end(&mut bytes).doing(DOING)?;
    let times = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
    PacketTrace::new(times).ok_or_else(|| Error::other(DOING, "its times are not in order"))
}
