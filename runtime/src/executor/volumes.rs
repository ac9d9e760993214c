//! The named volumes of Docker and Podman.

use std::{
    fs, io,
    os::fd::AsRawFd,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::Mutex,
};

use host::{HostChange, IMAGE_TIMEOUT, ask};
use kernel::{Cancel, Context, ProgramRun, Result, lock};
use nix::{
    errno::Errno,
    fcntl::{OFlag, OpenHow, ResolveFlag, openat2},
};
use scenario::{NodeId, NodeType, Volume};

use super::{images::find_engine, record_names::VOLUMES};
use crate::context::RunContext;

/// The folder of `volume`, which is made if need be. A new one gets the files that `image` has at its path.
/// Nodes that share it wait for that with `filling`.
pub(super) fn open(
    run_context: &RunContext,
    engine: NodeType,
    node: NodeId,
    volume: &Volume,
    (image, filling): (&Path, &Mutex<()>),
    cancel: &Cancel,
) -> Result<PathBuf> {
    let engine = find_engine(engine)?;
    let name = if volume.unique {
        format!("{}.{}.{}", run_context.session.id, node.0, volume.name)
    } else {
        volume.name.clone()
    };
    if volume.delete {
        let (engine, name) = (engine.clone(), name.clone());
        let change = HostChange::Engine { engine, thing: "volume".into(), name };
        run_context.undo_log.record(VOLUMES, change)?;
    }
    // Another node may be making it at the same moment, so only the second look counts.
    let made = ask(&engine, &["volume", "create", &name], cancel);
    let place = ask(&engine, &["volume", "inspect", "--format", "{{.Mountpoint}}", &name], cancel)
        .or_else(|error| made.and(Err(error)))?;
    let place = Path::new(&place).canonicalize().doing(format_args!("use the volume {name}"))?;
    let _turn = lock(filling);
    fill_if_empty(&place, image, &volume.path, cancel)
        .doing(format_args!("copy the image's files into the volume {name}"))?;
    Ok(place)
}

/// Gives an empty volume the files that `image` has at `path`, as container engines do.
fn fill_if_empty(volume: &Path, image: &Path, path: &Path, cancel: &Cancel) -> io::Result<()> {
    if fs::read_dir(volume)?.next().is_some() {
        return Ok(());
    }
    // The image's links lead to its own files, and not to the host's.
    let how = OpenHow::new().flags(OFlag::O_DIRECTORY | OFlag::O_CLOEXEC);
    let source =
        match openat2(fs::File::open(image)?, path, how.resolve(ResolveFlag::RESOLVE_IN_ROOT)) {
            Err(Errno::ENOENT | Errno::ENOTDIR) => return Ok(()),
            found => found?,
        };
    let source = fs::read_link(format!("/proc/self/fd/{}", source.as_raw_fd()))?;
    let mut copy = Command::new("cp");
    copy.args(["--archive", "--no-target-directory"]).args([&source, volume]).stdin(Stdio::null());
    let Err(error) = ProgramRun::output(&mut copy, "run cp", IMAGE_TIMEOUT, cancel) else {
        return Ok(());
    };
    // A volume with some of the files would never get the rest.
    for entry in fs::read_dir(volume)? {
        let path = entry?.path();
        fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path))?;
    }
    Err(io::Error::other(error))
}
