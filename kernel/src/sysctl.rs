//! Settings under /proc/sys. Those under net/ belong to the calling thread's network namespace.

use std::fs;

use crate::{Context, Result};

/// The value of `name`, such as `net/ipv4/ip_forward`.
pub fn get(name: &str) -> Result<String> {
    let value = fs::read_to_string(format!("/proc/sys/{name}"));
    Ok(value.doing(format_args!("read {name}"))?.trim().into())
}

/// Sets `name`, under net/, unless it has that value. Many writes take the kernel's one routing
/// lock, and reads do not. A setting of a feature that this kernel lacks is passed over.
pub fn ensure_net(name: &str, value: &str) -> Result<()> {
    let name = format!("net/{name}");
    match get(&name) {
        Ok(current) if current == value => Ok(()),
        Err(error) if error.errno() == Some(nix::errno::Errno::ENOENT) => Ok(()),
        _ => fs::write(format!("/proc/sys/{name}"), value)
            .doing(format_args!("set {name} to {value}")),
    }
}
