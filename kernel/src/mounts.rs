//! Mounts for a process that has new mount, PID and network namespaces.

use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink},
    path::Path,
};

use nix::{
    NixPath,
    errno::Errno,
    mount::{MntFlags, MsFlags, mount, umount2},
    sys::stat::{Mode, SFlag, mknod},
    unistd::pivot_root,
};

use crate::{Context, Result};

const NONE: Option<&str> = None;

/// Stops our mounts from reaching the host, and mounts this namespace's own /proc and /sys.
pub fn detach_from_host() -> Result<()> {
    detach_with_own_proc()?;
    match mount_kernel_files("sysfs", "/sys") {
        // It shares the host's network, and so has the same /sys already.
        Err(Errno::EBUSY) => Ok(()),
        outcome => outcome.doing("mount /sys"),
    }
}

/// The same, but leaves /sys as it is.
pub(crate) fn detach_with_own_proc() -> Result<()> {
    detach()?;
    mount_kernel_files("proc", "/proc").doing("mount /proc")
}

/// Stops our mounts from reaching the host.
pub fn detach() -> Result<()> {
    // systemd shares every mount. As a slave we still see what the host mounts later.
    mount(NONE, "/", NONE, MsFlags::MS_SLAVE | MsFlags::MS_REC, NONE).doing("make mounts private")
}

/// Gives this mount namespace terminals of its own, up to `most` of them.
pub fn own_terminals(most: u32) -> Result<()> {
    let options = format!("newinstance,ptmxmode=666,mode=620,gid=5,max={most}");
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NOEXEC;
    mount(Some("devpts"), "/dev/pts", Some("devpts"), flags, Some(&*options))
        .doing("mount /dev/pts")
}

/// Opens /dev/net/tun to every user of this mount namespace, as most systems do to all.
pub fn open_tun_to_all() -> Result<()> {
    const TUN: &str = "/dev/net/tun";
    let Some(closed) = fs::metadata(TUN).ok().filter(|own| own.mode() & 0o6 != 0o6) else {
        return Ok(());
    };
    mount(Some("tmpfs"), "/dev/net", Some("tmpfs"), MsFlags::MS_NOSUID, Some("mode=755"))
        .and_then(|()| mknod(TUN, SFlag::S_IFCHR, Mode::empty(), closed.rdev()))
        .map_err(std::io::Error::from)
        .and_then(|()| fs::set_permissions(TUN, fs::Permissions::from_mode(0o666)))
        .doing(format_args!("make {TUN}"))
}

fn mount_kernel_files(kind: &str, target: &str) -> nix::Result<()> {
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    mount(Some(kind), target, Some(kind), flags, NONE)
}

/// Shows the file or folder `source` at `target`.
pub fn bind(source: &Path, target: &Path) -> Result<()> {
    mount(Some(source), target, NONE, MsFlags::MS_BIND | MsFlags::MS_REC, NONE).doing(format_args!(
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

/// Covers the host's shared memory and message queues under /dev with this IPC namespace's own.
pub fn own_ipc_folders() -> Result<()> {
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV;
    for (kind, target, options) in
        [("tmpfs", "/dev/shm", Some("mode=1777")), ("mqueue", "/dev/mqueue", None)]
    {
        if Path::new(target).is_dir() {
            mount(Some(kind), target, Some(kind), flags, options)
                .doing(format_args!("mount {target}"))?;
        }
    }
    Ok(())
}

/// Takes away the top mount at `target`.
pub fn unmount(target: &Path) -> Result<()> {
    umount2(target, MntFlags::MNT_DETACH).doing(format_args!("unmount {}", target.display()))
}

/// Replaces `folder` by one in memory that shows the same entries, so that more can be added without
/// the host seeing them. If that is /, the caller must enter its working folder again.
pub fn mirror(folder: &Path) -> Result<()> {
    let draft = Path::new("/run/.mirror");
    let doing = format_args!("mirror {}", folder.display());
    fs::create_dir_all(draft).doing(doing)?;
    empty(draft)?;
    // Unbindable, so that a mirror of / does not contain itself.
    mount(NONE, draft, NONE, MsFlags::MS_UNBINDABLE, NONE).doing(doing)?;
    let original = folder.metadata().doing(doing)?;
    fs::set_permissions(draft, original.permissions()).doing(doing)?;
    match chown(draft, Some(original.uid()), Some(original.gid())) {
        // A user namespace has no number for the owner.
        Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {}
        other => other.doing(doing)?,
    }
    for entry in fs::read_dir(folder).doing(doing)?.flatten() {
        let source = entry.path();
        let copy = draft.join(entry.file_name());
        match fs::read_link(&source) {
            Ok(link) => symlink(link, copy).doing(doing)?,
            Err(_) => {
                if source.is_dir() { fs::create_dir(&copy) } else { fs::write(&copy, "") }
                    .doing(doing)?;
                // Someone on the host may have removed it since it was listed.
                bind(&source, &copy)
                    .or_else(|error| if source.exists() { Err(error) } else { Ok(()) })?;
            }
        }
    }
    mount(NONE, draft, NONE, MsFlags::MS_PRIVATE, NONE).doing(doing)?;
    if folder.parent().is_some() {
        mount(Some(draft), folder, NONE, MsFlags::MS_MOVE, NONE).doing(doing)?;
    } else {
        // The old root ends up on top of the new one, from where it is taken away.
        std::env::set_current_dir(draft).doing(doing)?;
        pivot_root(".", ".").doing(doing)?;
        unmount(Path::new("."))?;
    }
    fs::remove_dir(draft).doing(doing)
}

/// Keeps the mount at `target`, and those inside it, from being written to.
pub fn make_read_only(target: &Path) -> Result<()> {
    /// The kernel's `struct mount_attr`: what to set, what to clear, the propagation, and a user namespace.
    const READ_ONLY: [u64; 4] = [1, 0, 0, 0];
    let outcome = target.with_nix_path(|path| {
        // SAFETY: the kernel only reads the path, which ends in a NUL, and that many bytes of the attributes.
        Errno::result(unsafe {
            libc::syscall(
                libc::SYS_mount_setattr,
                libc::AT_FDCWD,
                path.as_ptr(),
                libc::AT_RECURSIVE,
                READ_ONLY.as_ptr(),
                size_of_val(&READ_ONLY),
            )
        })
    });
    match outcome.flatten() {
        // Before Linux 5.12 it can be done only for the one mount.
        Err(Errno::ENOSYS) => {
            let flags = MsFlags::MS_BIND | MsFlags::MS_REMOUNT | MsFlags::MS_RDONLY;
            mount(NONE, target, NONE, flags, NONE)
        }
        other => other.map(drop),
    }
    .doing(format_args!("make {} read-only", target.display()))
}
