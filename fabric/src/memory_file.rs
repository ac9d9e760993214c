//! Files in memory, for the JSON that may be too long for a message between the daemon and the fabric.

use std::{
    fs::File,
    io::{Read, Seek, Write},
};

use kernel::{Context, Result};
use nix::sys::memfd::{MFdFlags, memfd_create};
use serde::{Serialize, de::DeserializeOwned};

const DOING: &str = "pass a file to or from the link engine";

pub(crate) fn create() -> Result<File> {
    Ok(memfd_create("fabric", MFdFlags::MFD_CLOEXEC).doing(DOING)?.into())
}

pub(crate) fn write(mut file: &File, value: &impl Serialize) -> Result<()> {
    file.write_all(&serde_json::to_vec(value).doing(DOING)?).doing(DOING)
}

pub(crate) fn read<T: DeserializeOwned>(mut file: File) -> Result<T> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).doing(DOING)?;
    serde_json::from_slice(&bytes).doing(DOING)
}
