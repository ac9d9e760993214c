//! The kernel settings that a scenario gives a node, with `sysctl`.

use kernel::{Error, Process, Result, sysctl};
use nix::errno::Errno;
use scenario::{SysctlScope, Sysctls};

/// The file of the setting `name`, under /proc/sys. An interface is called `interface` there.
fn path(name: &str, interface: &str) -> String {
    match SysctlScope::of(name) {
        SysctlScope::Interface { group, key, .. } => {
            format!("{}/{interface}/{key}", group.replace('.', "/"))
        }
        _ => name.replace('.', "/"),
    }
}

/// Changes the settings of the calling thread's network namespace from `old` to `new`. Those of an interface are
/// for the device `interface`. `usual` gives the value, if it knows one, to which a setting goes back.
pub(crate) fn change_network(
    old: &Sysctls,
    new: &Sysctls,
    interface: &str,
    usual: impl Fn(&str) -> Option<String>,
) -> Result<()> {
    let is_of_network = |name: &&String| SysctlScope::of(name) != SysctlScope::Ipc;
    for name in old.keys().filter(is_of_network).filter(|name| !new.contains_key(*name)) {
        let own = path(name, interface);
        // A new namespace has no interface but its loopback, whose neighbour settings are the usual ones.
        let fresh = || match SysctlScope::of(name) {
            SysctlScope::Interface { group, .. } if group.ends_with("conf") => {
                sysctl::get(&path(name, "default"))
            }
            _ => kernel::in_new_network(|| sysctl::get(&path(name, "lo"))),
        };
        restore(&own, usual(&own).map_or_else(fresh, Ok))?;
    }
    let mut changed =
        new.iter().filter(|(name, value)| is_of_network(name) && old.get(*name) != Some(value));
    changed.try_for_each(|(name, value)| set(name, &path(name, interface), &value.0))
}

/// The same for the IPC namespace of `process`.
pub(super) fn change_ipc(process: &Process, old: &Sysctls, new: &Sysctls) -> Result<()> {
    for name in
        old.keys().chain(new.keys()).filter(|name| SysctlScope::of(name) == SysctlScope::Ipc)
    {
        let own = path(name, "");
        match new.get(name) {
            value if value == old.get(name) => {}
            Some(value) => process.in_ipc(|| set(name, &own, &value.0))?,
            None => {
                let fresh = kernel::in_new_ipc(|| sysctl::get(&own));
                process.in_ipc(|| restore(&own, fresh))?;
            }
        }
    }
    Ok(())
}

/// An edit that named a setting which cannot be set is undone through here, so such a setting is passed over.
fn restore(path: &str, usual: Result<String>) -> Result<()> {
    match (sysctl::get(path), usual) {
        (Ok(present), Ok(usual)) if present != usual => sysctl::set(path, &usual),
        _ => Ok(()),
    }
}

fn set(name: &str, path: &str, value: &str) -> Result<()> {
    let Err(error) = sysctl::set(path, value) else { return Ok(()) };
    let chooses_algorithm = name == "net.ipv4.tcp_congestion_control";
    let why = match error.errno() {
        Some(Errno::ENOENT) if chooses_algorithm => {
            let known = sysctl::get("net/ipv4/tcp_available_congestion_control").unwrap_or_default();
            format!("this kernel has no such congestion control; load its module on the host, or use one of {known}")
        }
        Some(Errno::EPERM) if chooses_algorithm => {
            let allowed = sysctl::get("net/ipv4/tcp_allowed_congestion_control").unwrap_or_default();
            format!(
                "the host lets namespaces choose only {allowed}; allow it there with `sysctl -w net.ipv4.tcp_allowed_congestion_control='{allowed} {value}'`"
            )
        }
        Some(Errno::ENOENT | Errno::ENOTDIR | Errno::EISDIR) => {
            "a node has no such setting; it is misspelled, this kernel lacks it, or it belongs to the whole machine".into()
        }
        Some(Errno::EACCES | Errno::EPERM) => {
            "a node may not change it; it is read-only, or belongs to the whole machine".into()
        }
        Some(Errno::EINVAL | Errno::ERANGE) => "the kernel does not take that value".into(),
        _ => return Err(error),
    };
    Err(Error::other(format!("set {name} to {value}"), why))
}
