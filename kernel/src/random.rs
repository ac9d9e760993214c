//! Random bytes that are fit for secrets.

use std::{
    fs::File,
    io::{self, Read},
};

/// `N` bytes from the kernel's generator.
pub fn random_bytes<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    File::open("/dev/urandom")?.read_exact(&mut bytes)?;
    Ok(bytes)
}
