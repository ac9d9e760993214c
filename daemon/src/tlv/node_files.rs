//! The file that a message gives to a node, and where a node that has not started keeps it.

use std::{
    fs::File,
    io::Read,
    os::unix::fs::OpenOptionsExt,
    path::{Component, Path},
};

use kernel::Context;
use nix::libc::O_NONBLOCK;
use runtime::Result;
use scenario::Node;
use tlv::{Message, file};

use super::{bad, need};

/// The service that holds a node's own files until it starts.
pub(super) const HOLDER: &str = "UserDefined";

/// Makes the file in `message` one of `node`'s services'.
pub(super) fn customise(node: &mut Node, message: &Message) -> Result<()> {
    let name = name(message)?;
    let kind = message.get(file::TYPE).unwrap_or_default();
    let mut bytes = contents(message)?;
    let service = kind.strip_prefix("service:");
    if let Some(source) = bytes.strip_prefix(b"file://").filter(|_| service.is_some()) {
        bytes =
            read_on_host(tlv::text::decode(source).lines().next().unwrap_or("").trim().as_ref())?;
    }
    if bytes.contains(&0) {
        return Err(bad(format!("{name} is not text, so it can only be given to a running node")));
    }
    let service = service.and_then(|rest| rest.split(':').next()).unwrap_or_else(|| {
        let listed = node.services.get_or_insert_default();
        listed.extend(listed.iter().all(|name| name != HOLDER).then(|| HOLDER.into()));
        HOLDER
    });
    let own = node.configure.entry(service.into()).or_default();
    own.templates.shift_remove(&name);
    own.mako.shift_remove(&name);
    own.files.insert(name, tlv::text::decode(&bytes));
    Ok(())
}

pub(super) const MAX_SOURCE_BYTES: u64 = 64 << 20;

pub(super) fn name(message: &Message) -> Result<String> {
    let name = need(file::NAME, message.get(file::NAME))?;
    if Path::new(&name).components().any(|step| step == Component::ParentDir) {
        Err(bad(format!("the name `{name}` has a `..`")))
    } else {
        Ok(name)
    }
}

pub(super) fn contents(message: &Message) -> Result<Vec<u8>> {
    if message.get(file::COMPRESSED_DATA).is_some() {
        return Err(bad("compressed data is not read, here or in CORE"));
    }
    match (message.get(file::SOURCE_NAME), message.get(file::DATA)) {
        (Some(_), Some(_)) => Err(bad("it has both `source_name` and `data`")),
        (Some(source), None) => read_on_host(source.as_ref()),
        (None, data) => Ok(data.unwrap_or_default()),
    }
}

pub(super) fn read_on_host(path: &Path) -> Result<Vec<u8>> {
    let doing = format!("read {}", path.display());
    let mut bytes = Vec::new();
    let file =
        File::options().read(true).custom_flags(O_NONBLOCK).open(absolute(path)?).doing(&doing)?;
    let found = file.metadata().doing(&doing)?;
    if !found.is_file() || found.len() > MAX_SOURCE_BYTES {
        return Err(bad(format!("{} is not a file of at most 64 MiB", path.display())));
    }
    file.take(MAX_SOURCE_BYTES).read_to_end(&mut bytes).doing(&doing)?;
    Ok(bytes)
}

/// The daemon does not know its clients' working folders.
pub(super) fn absolute(path: &Path) -> Result<&Path> {
    let refusal = || bad(format!("the path {} is not absolute", path.display()));
    path.is_absolute().then_some(path).ok_or_else(refusal)
}
