//! Settings under /proc/sys. Those under net/ belong to the calling thread's network namespace.

use std::{
    collections::HashMap,
    fs,
    io::{self, Write},
    sync::Mutex,
};

use nix::errno::Errno;

use crate::{Context, Process, Result, lock};

/// The value of `name`, such as `net/ipv4/ip_forward`.
pub fn get(name: &str) -> Result<String> {
    let value = fs::read_to_string(format!("/proc/sys/{name}"));
    Ok(value.doing(format_args!("read {name}"))?.trim().into())
}

/// Sets `name`, such as `net/ipv4/tcp_ecn`. A value that the kernel takes only in part is refused with EINVAL.
pub fn set(name: &str, value: &str) -> Result<()> {
    let value = value.trim();
    let write = || {
        let mut file = fs::File::options().write(true).open(format!("/proc/sys/{name}"))?;
        if has_too_many_words(name, value) || file.write(value.as_bytes())? < value.len() {
            return Err(io::Error::from(Errno::EINVAL));
        }
        Ok(())
    };
    write().doing(format_args!("set {name} to {value}"))
}

/// Whether `name` holds numbers, and fewer of them than `value` has words. Some kernels drop the extra
/// words of a one-byte setting, such as `tcp_ecn`, and still report that they took the whole value.
fn has_too_many_words(name: &str, value: &str) -> bool {
    let words = value.split_whitespace().count();
    if words < 2 {
        return false;
    }
    let Ok(present) = get(name) else { return false };
    let numbers: Vec<&str> = present.split_whitespace().collect();
    !numbers.is_empty()
        && numbers.iter().all(|number| number.parse::<i128>().is_ok())
        && words > numbers.len()
}

/// Sets `name`, under net/, unless it has that value. Many writes take the kernel's one routing
/// lock, and reads do not. A setting of a feature that this kernel lacks is passed over.
pub fn ensure_net(name: &str, value: &str) -> Result<()> {
    let name = format!("net/{name}");
    match get(&name) {
        Ok(current) if current == value => Ok(()),
        Err(error) if error.errno() == Some(Errno::ENOENT) => Ok(()),
        _ => fs::write(format!("/proc/sys/{name}"), value)
            .doing(format_args!("set {name} to {value}")),
    }
}

/// Sets up many new network namespaces, which all start with the same settings.
#[derive(Debug, Default)]
pub struct Newcomers {
    /// What the first of them had. `None` if this kernel lacks the setting.
    defaults: Mutex<HashMap<&'static str, Option<String>>>,
}

impl Newcomers {
    /// Like [`ensure_net`], on a thread in the new namespace of `process`, which has mounted its own /proc.
    pub fn ensure_net(&self, process: &Process, name: &'static str, value: &str) -> Result<()> {
        if self.default_of(name)?.is_none_or(|default| default == value) {
            return Ok(());
        }
        // Under one /proc, the entries of every namespace share a hash chain, which each lookup searches.
        fs::write(format!("/proc/{}/root/proc/sys/net/{name}", process.pid()), value)
            .doing(format_args!("set net/{name} to {value}"))
    }

    /// Raises a limit to `least`, unless it is that high. Some limits are only for the real root to raise,
    /// and without that right they stay.
    pub fn raise_net(&self, process: &Process, name: &'static str, least: u64) -> Result<()> {
        let default = self.default_of(name)?.and_then(|default| default.parse::<u64>().ok());
        if default.is_none_or(|default| default >= least) {
            return Ok(());
        }
        match self.ensure_net(process, name, &least.to_string()) {
            Err(error) if matches!(error.errno(), Some(Errno::EACCES | Errno::EPERM)) => Ok(()),
            outcome => outcome,
        }
    }

    /// What a new namespace has for `name`, under net/. The calling thread must be in one.
    fn default_of(&self, name: &'static str) -> Result<Option<String>> {
        let mut defaults = lock(&self.defaults);
        if !defaults.contains_key(name) {
            let value = match get(&format!("net/{name}")) {
                Err(error) if error.errno() == Some(Errno::ENOENT) => None,
                other => Some(other?),
            };
            defaults.insert(name, value);
        }
        Ok(defaults[name].clone())
    }
}
