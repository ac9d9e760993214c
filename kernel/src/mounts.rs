//! Mounts for a process that has new mount, PID and network namespaces.

use std::path::Path;

use nix::mount::{MntFlags, MsFlags, mount, umount2};

use crate::{Context, Result};

const NONE: Option<&str> = None;

/// Stops our mounts from reaching the host, and mounts this namespace's own /proc and /sys.
pub fn detach_from_host() -> Result<()> {
    // systemd shares every mount. As a slave we still see what the host mounts later.
    mount(NONE, "/", NONE, MsFlags::MS_SLAVE | MsFlags::MS_REC, NONE)
        .doing("make mounts private")?;
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    for (kind, target) in [("proc", "/proc"), ("sysfs", "/sys")] {
        mount(Some(kind), target, Some(kind), flags, NONE).doing(format_args!("mount {target}"))?;
    }
    Ok(())
}

/// Shows the file or folder `source` at `target`.
pub fn bind(source: &Path, target: &Path) -> Result<()> {
    mount(Some(source), target, NONE, MsFlags::MS_BIND, NONE).doing(format_args!(
        "mount {} on {}",
        source.display(),
        target.display()
    ))
}

/// Covers `target` with an empty folder in memory.
pub fn empty(target: &Path) -> Result<()> {
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV;
    mount(Some("tmpfs"), target, Some("tmpfs"), flags, Some("mode=755"))
        .doing(format_args!("mount a tmpfs on {}", target.display()))
}

/// Takes away the top mount at `target`.
pub fn unmount(target: &Path) -> Result<()> {
    umount2(target, MntFlags::MNT_DETACH).doing(format_args!("unmount {}", target.display()))
}
