//! File messages, and the host's files that clients name.

use std::{
    fs::{File, Permissions},
    io::{Read, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown},
    path::{Component, Path},
};

use formats::Document;
use kernel::Context;
use nix::libc::{O_NOFOLLOW, O_NONBLOCK};
use runtime::Result;
use scenario::{Hook, Node, Scenario, State};
use services::Entry;
use tlv::{Flags, Message, file};

use super::{Client, bad, config, need};

/// The service that holds a node's own files until it starts.
const HOLDER: &str = "UserDefined";
const MAX_SOURCE_BYTES: u64 = 64 << 20;

pub(super) fn handle(client: &mut Client, message: &Message) -> Result<()> {
    if !message.flags.has(Flags::ADD) {
        return Err(bad("a file can only be added"));
    }
    let (name, kind) = (name(message)?, message.get(file::TYPE).unwrap_or_default());
    if let Some(state) = kind.strip_prefix("hook:") {
        return add_hook(client, state, name, tlv::text::decode(&contents(message)?));
    }
    let mode = message.get(file::MODE).map(|mode| {
        let number = u32::from_str_radix(&mode, 8).ok().filter(|number| *number <= 0o777);
        number.ok_or_else(|| bad(format!("the mode `{mode}` is not like 644")))
    });
    let (mode, is_plain) = (mode.transpose()?, !kind.starts_with("service:"));
    let id = match message.get(file::NODE) {
        None if is_plain => {
            return write_on_host(name.as_ref(), &contents(message)?, mode, client.user);
        }
        id => need(file::NODE, id)?,
    };
    let session = client.session()?;
    match session.numbered(id) {
        Ok((node, _)) if is_plain && session.is_live() => {
            let bytes = contents(message)?;
            let mode = mode.unwrap_or(if bytes.starts_with(b"#!") { 0o755 } else { 0o644 });
            session.put_file(&node, name.as_ref(), Entry::File(bytes, mode))
        }
        _ => {
            mode.inspect(|_| {
                client.remark(format!("{name}: only a running node's file takes a mode"))
            });
            config::for_node(client, id, message)
        }
    }
}

fn name(message: &Message) -> Result<String> {
    let name = need(file::NAME, message.get(file::NAME))?;
    match Path::new(&name).components().any(|step| step == Component::ParentDir) {
        true => Err(bad(format!("the name `{name}` has a `..`"))),
        false => Ok(name),
    }
}

fn contents(message: &Message) -> Result<Vec<u8>> {
    if message.get(file::COMPRESSED_DATA).is_some() {
        return Err(bad("compressed data is not read, here or in CORE"));
    }
    match (message.get(file::SOURCE_NAME), message.get(file::DATA)) {
        (Some(_), Some(_)) => Err(bad("it has both `source_name` and `data`")),
        (Some(source), None) => read_on_host(source.as_ref()),
        (None, data) => Ok(data.unwrap_or_default()),
    }
}

/// Makes the file in `message` one of `node`'s services'.
pub(super) fn customise(node: &mut Node, message: &Message) -> Result<()> {
    let (name, kind) = (name(message)?, message.get(file::TYPE).unwrap_or_default());
    let (mut bytes, service) = (contents(message)?, kind.strip_prefix("service:"));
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

fn add_hook(client: &Client, state: &str, name: String, script: String) -> Result<()> {
    let known = state.split(':').next().and_then(|number| State::from_number(number.parse().ok()?));
    let state = known.ok_or_else(|| bad(format!("a hook's state is 1 to 6, not `{state}`")))?;
    if client.session()?.is_live() && state <= State::Runtime {
        client.remark(format!("the hook {name} waits for the session's next start"));
    }
    client.edit(move |scenario| {
        scenario.hooks.retain(|hook| (hook.state, hook.file_name()) != (state, name.clone()));
        scenario.hooks.push(Hook { state, name: Some(name), script, timeout: None });
        Ok(())
    })
}

/// The daemon does not know its clients' working folders.
fn absolute(path: &Path) -> Result<&Path> {
    let refusal = || bad(format!("the path {} is not absolute", path.display()));
    path.is_absolute().then_some(path).ok_or_else(refusal)
}

fn read_on_host(path: &Path) -> Result<Vec<u8>> {
    let (doing, mut bytes) = (format!("read {}", path.display()), Vec::new());
    let file =
        File::options().read(true).custom_flags(O_NONBLOCK).open(absolute(path)?).doing(&doing)?;
    let found = file.metadata().doing(&doing)?;
    if !found.is_file() || found.len() > MAX_SOURCE_BYTES {
        return Err(bad(format!("{} is not a file of at most 64 MiB", path.display())));
    }
    file.take(MAX_SOURCE_BYTES).read_to_end(&mut bytes).doing(&doing)?;
    Ok(bytes)
}

pub(super) fn read_scenario(path: &Path) -> Result<Scenario> {
    let document = Document::open(absolute(path)?).map_err(|findings| bad(findings.summary()))?;
    document.resolve().map_err(|findings| bad(findings.summary()))?;
    Ok(document.scenario)
}

/// Writes a file for `user`, and never through a link or into a file that someone else has put there.
pub(super) fn write_on_host(path: &Path, bytes: &[u8], mode: Option<u32>, user: u32) -> Result<()> {
    let (doing, is_new) = (format!("write {}", path.display()), !absolute(path)?.exists());
    let mut options = File::options();
    options.write(true).create_new(is_new).custom_flags(O_NOFOLLOW | O_NONBLOCK);
    let mut file = options.open(path).doing(&doing)?;
    let found = file.metadata().doing(&doing)?;
    if !found.is_file() || ![0, user].contains(&found.uid()) {
        return Err(bad(format!("{} is not a file of yours or root's", path.display())));
    }
    fchown(&file, is_new.then_some(user), None).doing(&doing)?;
    mode.map_or(Ok(()), |mode| file.set_permissions(Permissions::from_mode(mode))).doing(&doing)?;
    Ok(file.set_len(0).and_then(|()| file.write_all(bytes)).doing(&doing)?)
}
