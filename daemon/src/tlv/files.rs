//! File messages, and the host's files that clients name.

use std::{
    fs::{File, Permissions},
    io::Write,
    os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown},
    path::Path,
};

use formats::Document;
use kernel::Context;
use nix::libc::{O_NOFOLLOW, O_NONBLOCK};
use runtime::Result;
use scenario::{Hook, Scenario, State};
use services::Entry;
use tlv::{Flags, Message, file};

use super::{
    Client, bad, config, need,
    node_files::{absolute, contents, name},
};

pub(super) fn handle(client: &mut Client, message: &Message) -> Result<()> {
    if !message.flags.has(Flags::ADD) {
        return Err(bad("a file can only be added"));
    }
    let name = name(message)?;
    let kind = message.get(file::TYPE).unwrap_or_default();
    if let Some(state) = kind.strip_prefix("hook:") {
        return add_hook(client, state, name, tlv::text::decode(&contents(message)?));
    }
    let mode = message.get(file::MODE).map(|mode| {
        let number = u32::from_str_radix(&mode, 8).ok().filter(|number| *number <= 0o777);
        number.ok_or_else(|| bad(format!("the mode `{mode}` is not like 644")))
    });
    let mode = mode.transpose()?;
    let is_plain = !kind.starts_with("service:");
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
            if mode.is_some() {
                client.warn(format!("{name}: only a running node's file takes a mode"));
            }
            config::for_node(client, id, message)
        }
    }
}

fn add_hook(client: &Client, state: &str, name: String, script: String) -> Result<()> {
    let known = state.split(':').next().and_then(|number| State::from_number(number.parse().ok()?));
    let state = known.ok_or_else(|| bad(format!("a hook's state is 1 to 6, not `{state}`")))?;
    if client.session()?.is_live() && state <= State::Runtime {
        client.warn(format!("the hook {name} waits for the session's next start"));
    }
    client.edit(move |scenario| {
        scenario.hooks.retain(|hook| (hook.state, hook.file_name()) != (state, name.clone()));
        scenario.hooks.push(Hook { state, name: Some(name), script, timeout: None });
        Ok(())
    })
}

pub(super) fn read_scenario(path: &Path) -> Result<Scenario> {
    let document = Document::open(absolute(path)?).map_err(|findings| bad(findings.summary()))?;
    document.resolve().map_err(|findings| bad(findings.summary()))?;
    Ok(document.scenario)
}

/// Writes a file for `user`, and never through a link or into a file that someone else has put there.
pub(super) fn write_on_host(path: &Path, bytes: &[u8], mode: Option<u32>, user: u32) -> Result<()> {
    let doing = format!("write {}", path.display());
    let is_new = !absolute(path)?.exists();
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
