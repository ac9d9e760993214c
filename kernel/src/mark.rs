//! Marks that tell Ferrocore's processes from their look-alikes.
//!
//! A mark is a sealed memfd at a fixed descriptor number. A process has it from before its first
//! instruction until it ends, so there is no registry to go stale and no moment at which a kill
//! leaves a process that cannot be found. Whoever answers for the process keeps a lock on the mark.

use std::{
    ffi::OsStr,
    fs::{self, File},
    io::{Read, Write},
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd, RawFd},
        unix::{ffi::OsStrExt, fs::MetadataExt},
    },
    path::{Path, PathBuf},
};

use nix::{
    fcntl::{FcntlArg, SealFlag, fcntl},
    sys::memfd::{MFdFlags, memfd_create},
    unistd::geteuid,
};

use crate::{Context, Process, Result, error::if_there};

/// Clear of the numbers that shells use: up to 9 for scripts, 10 up for themselves, and 63 down.
const FD: RawFd = 47;
const NAME: &str = "ferrocore-mark";

/// What a marked process is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Role {
    /// core-daemon, or `corectl run`.
    Daemon,
    /// A node, fabric or hook of the session in this folder.
    Session(PathBuf),
    /// A node started by hand, with its channel, or for `netns` its program.
    Node(PathBuf),
}

/// A mark to give to processes. They count as looked after until this is dropped.
#[derive(Debug)]
pub struct Mark {
    shared: File,
    _lock: File,
}

impl Mark {
    /// Makes a mark for processes in `role`.
    pub fn new(role: &Role) -> Result<Self> {
        let (word, paths) = match role {
            Role::Daemon => ("daemon", &[][..]),
            Role::Session(folder) => ("session", std::slice::from_ref(folder)),
            Role::Node(channel) => ("node", std::slice::from_ref(channel)),
        };
        let make = || -> std::io::Result<Self> {
            let scope = scope()?;
            let mut fields = vec![scope.as_os_str(), OsStr::new(word)];
            fields.extend(paths.iter().map(|path| path.as_os_str()));
            let flags = MFdFlags::MFD_CLOEXEC | MFdFlags::MFD_ALLOW_SEALING;
            let mut shared = File::from(memfd_create(NAME, flags)?);
            shared.write_all(fields.join(OsStr::new("\0")).as_bytes())?;
            let seals = SealFlag::F_SEAL_WRITE | SealFlag::F_SEAL_GROW | SealFlag::F_SEAL_SHRINK;
            fcntl(&shared, FcntlArg::F_ADD_SEALS(seals))?;
            Self::hold(shared)
        };
        make().doing("make a process mark")
    }

    /// Takes over the mark that `process` has, and so answers for all that have it.
    pub fn of(process: &Process) -> Result<Self> {
        let shared = File::open(format!("/proc/{}/fd/{FD}", process.pid()));
        shared
            .and_then(Self::hold)
            .doing(format_args!("take over the mark of process {}", process.pid()))
    }

    fn hold(shared: File) -> std::io::Result<Self> {
        // A lock belongs to an open file, so it needs one that children do not inherit.
        let lock = File::open(format!("/proc/self/fd/{}", shared.as_raw_fd()))?;
        lock.lock_shared()?;
        Ok(Self { shared, _lock: lock })
    }

    /// The last entry for [`crate::Spawn::fds`].
    pub fn entry(&self) -> (BorrowedFd<'_>, RawFd) {
        (self.shared.as_fd(), FD)
    }

    /// Marks this process for the rest of its life. Call it before opening many descriptors.
    pub fn mark_this_process(self) -> Result<()> {
        fcntl(&self.shared, FcntlArg::F_DUPFD_CLOEXEC(FD)).map(drop).doing("mark this process")
    }
}

/// The PID namespace of whoever made a mark. Those made in a container, whose paths and owners we
/// cannot judge, are not ours to touch.
fn scope() -> std::io::Result<PathBuf> {
    fs::read_link("/proc/self/ns/pid")
}

/// A process that has a mark.
#[derive(Debug)]
pub struct Marked {
    /// The process.
    pub process: Process,
    /// What it is.
    pub role: Role,
    /// Whether a living daemon answers for it.
    pub looked_after: bool,
}

/// Every process whose mark this user made in this PID namespace.
pub fn find_all() -> Result<Vec<Marked>> {
    find(|_| true)
}

fn find(is_wanted: impl Fn(&Role) -> bool) -> Result<Vec<Marked>> {
    let scope = scope().doing("read /proc")?;
    let mut found = Vec::new();
    for entry in fs::read_dir("/proc").doing("read /proc")?.flatten() {
        let Some(pid) = entry.file_name().to_str().and_then(|name| name.parse().ok()) else {
            continue;
        };
        let path = entry.path().join(format!("fd/{FD}"));
        let expected = format!("/memfd:{NAME} (deleted)");
        if !fs::read_link(&path).is_ok_and(|target| target == Path::new(&expected)) {
            continue;
        }
        // The pidfd comes before the reading, so that a recycled pid cannot be taken for ours.
        let Some(process) = Process::find(pid)? else { continue };
        let file = open(&path).doing(format_args!("read the mark of process {pid}"))?;
        let mark = file.and_then(|file| read(&file, &scope));
        if let Some((role, looked_after)) = mark.filter(|(role, _)| is_wanted(role)) {
            found.push(Marked { process, role, looked_after });
        }
    }
    Ok(found)
}

/// The nodes, fabric and hooks of the session in `folder`.
pub fn find_session(folder: &Path) -> Result<Vec<Process>> {
    let identity = |path: &Path| path.metadata().ok().map(|meta| (meta.dev(), meta.ino()));
    let own = identity(folder);
    // The daemon that made the mark may have known the folder by another path.
    let is_own = |role: &Role| matches!(role, Role::Session(path) if path == folder || (own.is_some() && identity(path) == own));
    Ok(find(is_own)?.into_iter().map(|found| found.process).collect())
}

/// Opens a mark, if this user has made it.
fn open(path: &Path) -> std::io::Result<Option<File>> {
    let is_ours = |meta: fs::Metadata| meta.is_file() && meta.uid() == geteuid().as_raw();
    if !fs::metadata(path).is_ok_and(is_ours) {
        return Ok(None);
    }
    Ok(if_there(File::open(path))?.filter(|file| file.metadata().is_ok_and(is_ours)))
}

fn read(file: &File, scope: &Path) -> Option<(Role, bool)> {
    let mut bytes = Vec::new();
    file.take(1 << 16).read_to_end(&mut bytes).ok()?;
    let mut fields =
        bytes.split(|&byte| byte == 0).map(|field| Path::new(OsStr::from_bytes(field)));
    fields.next().filter(|made_in| *made_in == scope)?;
    let role = match fields.next()?.to_str()? {
        "daemon" => Role::Daemon,
        "session" => Role::Session(fields.next()?.into()),
        "node" => Role::Node(fields.next()?.into()),
        _ => return None,
    };
    // A second core-cleanup may hold the exclusive lock for a moment. Only owners hold a shared one.
    let looked_after = file.try_lock().is_err() && file.try_lock_shared().is_ok();
    Some((role, looked_after))
}
