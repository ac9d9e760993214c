//! The files of Docker and Podman images.
//!
//! The engine only hands over an image's files and volumes. The node is an ordinary `vnoded` with
//! those files as its root, so it is wired, served and cleaned up like any other.

use std::{
    collections::HashMap,
    ffi::OsString,
    fs, io,
    os::fd::AsRawFd,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::{Arc, Mutex},
};

use host::{HostChange, IMAGE_TIMEOUT, ask};
use kernel::{Cancel, Context, Error, ProgramOutput, ProgramRun, Result, lock};
use nix::{
    errno::Errno,
    fcntl::{OFlag, OpenHow, ResolveFlag, openat2},
};
use planner::Container;
use scenario::NodeId;
use serde::{Deserialize, Serialize};
use vnoded::Root;

use super::record_names::VOLUMES;
use crate::context::RunContext;

/// For an image that sets none.
const USUAL_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/// An image, unpacked. It is noted beside its folder, for the daemon that adopts the session.
#[derive(Serialize, Deserialize)]
struct Image {
    engine: PathBuf,
    name: String,
    folder: PathBuf,
    /// Each is `KEY=VALUE`.
    env: Vec<String>,
    #[serde(default)]
    user: Option<String>,
    #[serde(default)]
    workdir: Option<PathBuf>,
}

/// The part of an image's configuration that nodes use, as engines print it.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Configuration {
    env: Option<Vec<String>>,
    user: Option<String>,
    working_dir: Option<String>,
}

fn folders(run_context: &RunContext) -> impl Iterator<Item = PathBuf> {
    (0..).map(|number| run_context.private.join(format!("image.{number}")))
}

/// The images of one session, each unpacked once however many nodes use it.
#[derive(Default)]
pub(super) struct Images(Mutex<HashMap<(PathBuf, String), Arc<Image>>>);

impl Images {
    /// Takes over those that earlier daemons have unpacked.
    pub(super) fn recall(&self, run_context: &RunContext) {
        for folder in folders(run_context).take_while(|folder| folder.exists()) {
            let note = fs::read(folder.with_added_extension("json")).unwrap_or_default();
            if let Ok(image) = serde_json::from_slice::<Image>(&note) {
                lock(&self.0).insert((image.engine.clone(), image.name.clone()), image.into());
            }
        }
    }

    /// The root file system for a node, and the environment that its image asks for.
    pub(super) fn root(
        &self,
        run_context: &RunContext,
        node: NodeId,
        container: &Container,
        cancel: &Cancel,
    ) -> Result<(Root, Vec<(OsString, OsString)>)> {
        let engine = kernel::programs::find(container.engine.word());
        let engine = engine.ok_or_else(|| {
            Error::other(format!("find {}", container.engine), "it is not installed")
        })?;
        let image = self.image(run_context, &engine, &container.image, cancel)?;
        let mut binds = Vec::new();
        for bind in &container.binds {
            binds.push([
                bind.source.canonicalize().doing(format_args!("bind {}", bind.source.display()))?,
                bind.path.clone(),
            ]);
        }
        for volume in &container.volumes {
            let name = if volume.unique {
                format!("{}.{}.{}", run_context.session.id, node.0, volume.name)
            } else {
                volume.name.clone()
            };
            if volume.delete {
                run_context.undo_log.record(
                    VOLUMES,
                    HostChange::Engine {
                        engine: engine.clone(),
                        thing: "volume".into(),
                        name: name.clone(),
                    },
                )?;
            }
            // Another node may be making it at the same moment, so only the second look counts.
            let made = ask(&engine, &["volume", "create", &name], cancel);
            let place =
                ask(&engine, &["volume", "inspect", "--format", "{{.Mountpoint}}", &name], cancel)
                    .or_else(|error| made.and(Err(error)))?;
            let place =
                Path::new(&place).canonicalize().doing(format_args!("use the volume {name}"))?;
            // Nodes that share the volume wait until it is filled.
            let _images = lock(&self.0);
            fill_if_empty(&place, &image.folder, &volume.path, cancel)
                .doing(format_args!("copy the image's files into the volume {name}"))?;
            binds.push([place, volume.path.clone()]);
        }
        // With a USER, the node finds that user's home.
        let usual = [("PATH", USUAL_PATH)].into_iter();
        let usual = usual.chain(image.user.is_none().then_some(("HOME", "/root")));
        let env = usual.chain(image.env.iter().filter_map(|pair| pair.split_once('=')));
        let env = env.map(|(key, value)| (key.into(), value.into())).collect();
        let user = image.user.clone();
        let workdir = image.workdir.clone();
        Ok((Root { image: image.folder.clone(), binds, user, workdir }, env))
    }

    fn image(
        &self,
        run_context: &RunContext,
        engine: &Path,
        name: &str,
        cancel: &Cancel,
    ) -> Result<Arc<Image>> {
        let mut images = lock(&self.0);
        let key = (engine.into(), name.into());
        if let Some(image) = images.get(&key) {
            return Ok(image.clone());
        }
        let folder = folders(run_context).find(|folder| !folder.exists()).unwrap_or_default();
        // An engine that does not work could not say that it has no such container, and the record would stay.
        ask(engine, &["ps", "--quiet"], cancel)?;
        // An engine exports only containers, so there is one for a moment. It never runs.
        let container = format!(
            "ferrocore-{}",
            HostChange::fresh_mac().map(|byte| format!("{byte:02x}")).concat()
        );
        run_context.undo_log.record(
            &container,
            HostChange::Engine {
                engine: engine.into(),
                thing: "container".into(),
                name: container.clone(),
            },
        )?;
        let unpacked = ask(
            engine,
            &["create", "--network", "none", "--name", &container, name, "true"],
            cancel,
        )
        .and_then(|_| unpack(engine, &container, &folder, cancel))
        .inspect_err(|_| drop(kernel::tree::remove(&folder)));
        unpacked.and(run_context.undo_log.revert(Some(&container), &run_context.hurry))?;
        let text =
            ask(engine, &["image", "inspect", "--format", "{{json .Config}}", name], cancel)?;
        let Configuration { env, user, working_dir } = serde_json::from_str(&text)
            .map_err(|error| Error::other("read the image's configuration", error.to_string()))?;
        let image = Image {
            engine: engine.into(),
            name: name.into(),
            folder,
            env: env.unwrap_or_default(),
            user: user.filter(|user| !user.is_empty()),
            workdir: working_dir.filter(|dir| !dir.is_empty()).map(|dir| Path::new("/").join(dir)),
        };
        let note = serde_json::to_vec(&image).map_err(io::Error::from);
        note.and_then(|note| fs::write(image.folder.with_added_extension("json"), note))
            .doing("note the image")?;
        Ok(images.entry(key).or_insert(image.into()).clone())
    }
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

fn unpack(engine: &Path, container: &str, folder: &Path, cancel: &Cancel) -> Result<()> {
    const DOING: &str = "unpack the image";
    fs::create_dir(folder).doing(DOING)?;
    let (archive, writer) = io::pipe().doing(DOING)?;
    let (complaint, errors) = ProgramOutput::open()?;
    let export = ProgramRun::start(
        Command::new(engine)
            .args(["export", container])
            .stdin(Stdio::null())
            .stdout(writer)
            .stderr(errors),
        DOING,
    )?;
    let tar = ["--extract", "--numeric-owner", "--xattrs", "--xattrs-include=*"];
    let extracted = ProgramRun::output(
        Command::new("tar").args(tar).current_dir(folder).stdin(archive),
        DOING,
        IMAGE_TIMEOUT,
        cancel,
    );
    let status = export.wait(IMAGE_TIMEOUT, cancel)?;
    // When either program fails the other does too. tar's failure ends the export without a word.
    match complaint.text()? {
        said if !status.success() && !said.is_empty() => {
            let also = extracted.err().map(|error| format!("; {error}")).unwrap_or_default();
            Err(Error::other("export the image", said + &also))
        }
        _ if !status.success() => {
            extracted.and(Err(Error::other(DOING, format!("the export ended with {status}"))))
        }
        _ => extracted.map(drop),
    }
}
