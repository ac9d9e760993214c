//! Mounts for a process that has new mount, PID and network namespaces.

use std::{
    fs,
    os::{
        fd::AsRawFd,
        unix::fs::{MetadataExt, chown, symlink},
    },
    path::Path,
};

use nix::{
    mount::{MntFlags, MsFlags, mount, umount2},
    unistd::pivot_root,
};

use crate::{Context, Result};

const NONE: Option<&str> = None;

/// Stops our mounts from reaching the host, and mounts this namespace's own /proc and /sys.
pub fn detach_from_host() -> Result<()> {
    // systemd shares every mount. As a slave we still see what the host mounts later.
    mount(NONE, "/", NONE, MsFlags::MS_SLAVE | MsFlags::MS_REC, NONE)
        .doing("make mounts private")?;
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    for (kind, target) in [("proc", "/proc"), ("sysfs", "/sys")] {
        match mount(Some(kind), target, Some(kind), flags, NONE) {
            // It shares the host's network, and so has the same /sys already.
            Err(nix::errno::Errno::EBUSY) if kind == "sysfs" => {}
            outcome => outcome.doing(format_args!("mount {target}"))?,
        }
    }
    Ok(())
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

/// Makes `image` the root file system, with changes kept under the working folder. The old root
/// stays at `old_root`, a name in the new one.
pub fn enter_image(image: &Path, old_root: &Path) -> Result<()> {
    let doing = format_args!("use {} as the root file system", image.display());
    // By descriptor and by relative paths, since a comma or a colon would end an option.
    let image = fs::File::open(image).doing(doing)?;
    let options = format!(
        "lowerdir=/proc/self/fd/{},upperdir=root/changes,workdir=root/work",
        image.as_raw_fd()
    );
    let overlay = || {
        ["root/changes", "root/work", "root/view"]
            .iter()
            .try_for_each(fs::create_dir_all)
            .doing(doing)?;
        mount(
            Some("overlay"),
            "root/view",
            Some("overlay"),
            MsFlags::empty(),
            Some(options.as_str()),
        )
        .doing(doing)
    };
    // Some file systems, overlayfs among them, cannot hold the changes. Then memory does.
    overlay().or_else(|_| empty(Path::new("root")).and_then(|()| overlay()))?;
    let inside = Path::new("root/view").join(old_root.strip_prefix("/").unwrap_or(old_root));
    fs::create_dir_all(&inside).doing(doing)?;
    pivot_root("root/view", &inside).doing(doing)?;
    std::env::set_current_dir("/").doing(doing)
}
