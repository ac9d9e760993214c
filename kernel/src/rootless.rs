//! Standing in for root inside a user namespace, which has one user: the one who made it.

use std::{fs, os::unix::process::CommandExt, process::Command, sync::OnceLock};

use nix::{
    fcntl::{OFlag, open},
    sched::{CloneFlags, unshare},
    sys::stat::Mode,
    unistd::{getegid, geteuid, write},
};

use crate::{Error, Result};

/// The user and group that this process had before.
static CALLER: OnceLock<(u32, u32)> = OnceLock::new();

/// The limits on namespaces as they were before. A new user namespace shows none, and is still held to them.
static OUTER_LIMITS: OnceLock<Vec<(String, String)>> = OnceLock::new();

/// Makes this process root in a new user namespace. Call it before starting any thread.
pub fn enter() -> Result<()> {
    let user = geteuid().as_raw();
    let group = getegid().as_raw();
    OUTER_LIMITS.get_or_init(|| {
        let entries = fs::read_dir("/proc/sys/user").into_iter().flatten().flatten();
        let names = entries.map(|entry| format!("user/{}", entry.file_name().display()));
        names.filter_map(|name| crate::sysctl::get(&name).ok().map(|value| (name, value))).collect()
    });
    let enter = || {
        unshare(CloneFlags::CLONE_NEWUSER)?;
        fs::write("/proc/self/setgroups", "deny")?;
        fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
        fs::write("/proc/self/gid_map", format!("0 {group} 1"))?;
        CALLER.get_or_init(|| (user, group));
        // Some security modules grant the namespace, and then nothing inside it.
        let probe = std::thread::Builder::new().spawn(|| unshare(CloneFlags::CLONE_NEWNET))?;
        Ok(probe.join().unwrap_or(Err(nix::errno::Errno::EPERM))?)
    };
    enter().map_err(|error: std::io::Error| {
        let advice = "this system does not allow that, so this needs root; try sudo";
        Error::new("use a user namespace", error).with_detail(Some(advice.into()))
    })
}

/// Whether this process is root only in its user namespace.
pub fn is_active() -> bool {
    CALLER.get().is_some()
}

/// The value that the sysctl `name` had before [`enter`], if that has hidden it.
pub fn hidden_setting(name: &str) -> Option<String> {
    OUTER_LIMITS.get()?.iter().find(|(own, _)| own == name).map(|(_, value)| value.clone())
}

/// What the rest of the machine calls the user `uid`.
pub(crate) fn real_user(uid: u32) -> u32 {
    CALLER.get().filter(|_| uid == 0).map_or(uid, |(user, _)| *user)
}

/// Gives `command` the user and group that this process had before [`enter`], if it has called that.
pub fn step_down(command: &mut Command) {
    let Some((user, group)) = CALLER.get() else { return };
    let maps = [
        (c"/proc/self/uid_map", format!("{user} 0 1")),
        (c"/proc/self/gid_map", format!("{group} 0 1")),
    ];
    let map_back = move || {
        unshare(CloneFlags::CLONE_NEWUSER)?;
        for (file, map) in &maps {
            write(open(*file, OFlag::O_WRONLY | OFlag::O_CLOEXEC, Mode::empty())?, map.as_bytes())?;
        }
        Ok(())
    };
    // SAFETY: the closure makes system calls alone, and allocates nothing.
    unsafe { command.pre_exec(map_back) };
}
