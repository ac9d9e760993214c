//! The environment of a session's nodes and hooks.

use std::{collections::BTreeMap, ffi::OsString};

use super::Identity;
use crate::pool::lock;

/// The daemon's own environment, with CORE's session variables.
pub(super) fn environment(identity: &Identity, name: &str) -> Vec<(OsString, OsString)> {
    let mut env: BTreeMap<OsString, OsString> = std::env::vars_os().collect();
    // These describe the daemon's own surroundings, or a session that it was started from.
    for foreign in [
        "CORE_SOCKET",
        "NODE_NAME",
        "NODE_NUMBER",
        "SESSION_STATE",
        "PWD",
        "OLDPWD",
        "NOTIFY_SOCKET",
    ] {
        env.remove(&OsString::from(foreign));
    }
    for (key, usual) in [("HOME", "/root"), ("TERM", "xterm")] {
        env.entry(key.into()).or_insert(usual.into());
    }
    let own: [(&str, OsString); 7] = [
        ("PATH", kernel::programs::search_path()),
        ("SESSION", identity.id.to_string().into()),
        ("SESSION_SHORT", identity.short_id().into()),
        ("SESSION_DIR", identity.dir.clone().into()),
        ("SESSION_NAME", name.into()),
        ("SESSION_FILENAME", lock(&identity.file).clone().unwrap_or_default().into()),
        ("SESSION_USER", identity.owner.clone().into()),
    ];
    env.extend(own.map(|(key, value)| (key.into(), value)));
    env.into_iter().collect()
}
