//! A node's /etc/resolv.conf.

use std::{fs, net::IpAddr, os::unix::fs::PermissionsExt, path::Path};

use kernel::{Context, Result};

use crate::{copying, private_mounts::PrivateMounts};

pub(crate) const PATH: &str = "/etc/resolv.conf";
/// The servers that systemd-resolved asks, when [`PATH`] names only its own loopback address.
const UPSTREAM: &str = "/run/systemd/resolve/resolv.conf";
/// What stands behind [`PATH`], in the folder of a node that has the host's files.
const OWN: &str = "etc.resolvers";

/// The host's resolv.conf. A node cannot reach the host's loopback, so one that names only servers
/// there gives way to the list that those servers ask, where that is known.
pub fn of_host() -> String {
    let text = fs::read_to_string(PATH).unwrap_or_default();
    let server = |line: &str| line.strip_prefix("nameserver")?.trim().parse::<IpAddr>().ok();
    if text.lines().filter_map(server).all(|address| address.is_loopback()) {
        fs::read_to_string(UPSTREAM).unwrap_or(text)
    } else {
        text
    }
}

/// Makes `text` the node's resolv.conf.
pub(crate) fn set(private_mounts: &mut PrivateMounts, text: &[u8]) -> Result<()> {
    // That fails where a service has mounted a file there.
    if private_mounts.has_own_root() && copying::replace(Path::new(PATH), text).is_ok() {
        return Ok(());
    }
    // In place, because it may be mounted already.
    fs::write(OWN, text)
        .and_then(|()| fs::set_permissions(OWN, fs::Permissions::from_mode(0o644)))
        .doing(format_args!("write {PATH}"))?;
    let own = std::path::absolute(OWN).doing("find the node's folder")?;
    private_mounts.cover(&own, Path::new(PATH))
}
