//! The things that a session does to the host, and how each is undone.

use std::{
    fmt,
    path::{Path, PathBuf},
    time::Duration,
};

use ipnet::IpNet;
use kernel::{
    Cancel, Result,
    netlink::{Firewall, LinkState, Netlink},
};
use nix::errno::Errno;
use serde::{Deserialize, Serialize};

use crate::{container_engine, run_script};

/// How long the kernel may take to free a dead session's namespace, and so let go of an interface.
const RELEASE_WAIT: Duration = Duration::from_secs(5);

/// One thing done to the host. A device is known by its name and Ethernet address together, so one
/// that someone else has since made with the same name is left alone.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum HostChange {
    /// A device that we have made.
    Device { name: String, mac: [u8; 6] },
    /// An interface of the host's, as it was before an rj45 node used it.
    Interface { name: String, mac: [u8; 6], was_up: bool, promiscuity: u32, ipv6: Vec<IpNet> },
    /// A control network's `script`, which has been run for `bridge` with `startup`.
    Script { script: PathBuf, bridge: String, log: PathBuf },
    /// A `thing`, `container` or `volume`, that the program `engine` has made for us.
    Engine { engine: PathBuf, thing: String, name: String },
    /// Settings under net/, as they were before the machine became a node, in the order in which to restore them.
    Settings { values: Vec<(String, String)> },
    /// A control group that we have made, with those under it.
    ControlGroup { path: PathBuf },
    /// An nftables table that we have made, of the family `inet`.
    Filter { table: String },
    /// A share in the host's NAT rules.
    Nat,
}

impl fmt::Display for HostChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device { name, .. } => write!(f, "remove the device {name}"),
            Self::Interface { name, .. } => write!(f, "restore the interface {name}"),
            Self::Script { script, bridge, .. } => {
                write!(f, "run {} {bridge} shutdown", script.display())
            }
            Self::Engine { engine, thing, name } => {
                write!(f, "remove {}'s {thing} {name}", engine.display())
            }
            Self::Settings { .. } => f.write_str("restore the network settings"),
            Self::ControlGroup { path } => write!(f, "remove the control group {}", path.display()),
            Self::Filter { table } => write!(f, "remove the nftables table {table}"),
            Self::Nat => f.write_str("remove the NAT rules, unless another session uses them"),
        }
    }
}

fn find(netlink: &mut Netlink, name: &str, mac: [u8; 6]) -> Result<Option<LinkState>> {
    Ok(netlink.find_link(name)?.filter(|state| state.mac == Some(mac)))
}

impl HostChange {
    /// An Ethernet address that no other device has, to know a device of ours by.
    pub fn fresh_mac() -> [u8; 6] {
        let [_, b, c, d, e, f, ..] =
            std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0).to_ne_bytes();
        [0xfe, b, c, d, e, f]
    }

    /// The settings that a router changes, as they are now. Those for `all` change the others, so they come first.
    pub fn of_settings() -> Self {
        let mut values = Vec::new();
        for (family, keys) in [
            ("ipv4", &["forwarding", "rp_filter", "send_redirects", "accept_redirects"][..]),
            ("ipv6", &["forwarding"]),
        ] {
            let devices = std::fs::read_dir(format!("/proc/sys/net/{family}/conf"))
                .into_iter()
                .flatten()
                .flatten();
            let mut devices: Vec<String> =
                devices.map(|entry| entry.file_name().to_string_lossy().into()).collect();
            devices.sort_by_key(|device| (device != "all", device != "default"));
            for name in devices.iter().flat_map(|device| {
                keys.iter().map(move |key| format!("{family}/conf/{device}/{key}"))
            }) {
                values.extend(
                    kernel::sysctl::get(&format!("net/{name}")).ok().map(|value| (name, value)),
                );
            }
        }
        Self::Settings { values }
    }

    /// Whether it is still there after the machine has started again.
    pub(crate) fn outlives_reboot(&self) -> bool {
        matches!(self, Self::Engine { .. })
    }

    /// `private` is the folder that has the session's record.
    pub(crate) fn revert(&self, private: &Path, cancel: &Cancel) -> Result<()> {
        let mut netlink = Netlink::open()?;
        match self {
            Self::Settings { values } => {
                values.iter().try_for_each(|(name, value)| kernel::sysctl::ensure_net(name, value))
            }
            Self::Device { name, mac } => match find(&mut netlink, name, *mac)?
                .map(|state| netlink.delete_link(state.index))
            {
                Some(Err(error)) if error.errno() != Some(Errno::ENODEV) => Err(error),
                _ => Ok(()),
            },
            Self::Interface { name, mac, was_up, promiscuity, ipv6 } => {
                // Someone else may have made it promiscuous meanwhile, so the wait may be in vain.
                cancel.poll(RELEASE_WAIT, || {
                    let found = find(&mut netlink, name, *mac)?;
                    Ok(found.is_none_or(|state| state.promiscuity <= *promiscuity))
                })?;
                let Some(state) = find(&mut netlink, name, *mac)?.filter(|_| !was_up) else {
                    return Ok(());
                };
                netlink.set_up(state.index, false)?;
                ipv6.iter().rev().try_for_each(|address| netlink.add_address(state.index, *address))
            }
            Self::Script { script, bridge, log } => {
                // The folder has another name if an earlier try has failed.
                let log = private.join(log.file_name().unwrap_or_default());
                run_script(script, bridge, "shutdown", &log, cancel)
            }
            Self::Engine { engine, thing, name } => {
                container_engine::remove(engine, thing, name, cancel)
            }
            Self::ControlGroup { path } => kernel::cgroup::remove(path, cancel),
            Self::Filter { table } => Firewall::open()?.remove_tunnel_filter(table),
            Self::Nat => crate::nat::release(cancel),
        }
    }
}
