//! From what a scenario says about a node's files and environment to what its first process is told.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    path::Path,
};

use kernel::{Cancel, Context, Error, Result};
use planner::{Container, Files};
use scenario::NodeId;
use vnoded::{Placed, Root, Setup};

use super::{images::Images, volumes};
use crate::context::RunContext;

/// For an image that sets none.
const USUAL_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

pub(super) type Environment = BTreeMap<OsString, OsString>;

/// The files of the node `id`, and the environment of its programs.
pub(super) fn prepare(
    run_context: &RunContext,
    images: &Images,
    (id, name): (NodeId, &str),
    container: &Container,
    cancel: &Cancel,
) -> Result<(Setup, Environment)> {
    let Container { user, workdir, .. } = container.clone();
    let mut setup = Setup { user, workdir, ..Setup::default() };
    let mut env = Environment::from_iter(run_context.env.iter().cloned());
    for bind in &container.binds {
        let placed = placed("bind", &bind.source, &bind.path)?;
        setup.binds.push(Placed { is_read_only: bind.read_only, ..placed });
    }
    for copy in &container.copies {
        let placed = placed("copy", &copy.source, &copy.path)?;
        if run_context.session.dir.canonicalize().is_ok_and(|own| own.starts_with(&placed.source)) {
            let doing = format!("copy {}", copy.source.display());
            return Err(Error::other(doing, "the session's own folder is inside it"));
        }
        setup.copies.push(placed);
    }
    let mut of_image = Vec::new();
    match &container.files {
        Files::Shared => {}
        Files::Own => setup.root = Root::Own,
        Files::Image { engine, name } => {
            let image = images.get(run_context, *engine, name, cancel)?;
            for volume in &container.volumes {
                let source = volumes::open(
                    run_context,
                    *engine,
                    id,
                    volume,
                    (&image.root, &images.filling),
                    cancel,
                )?;
                setup.binds.push(Placed { source, path: volume.path.clone(), is_read_only: false });
            }
            setup.root = Root::Image(image.root.clone());
            setup.user = setup.user.or_else(|| image.settings.user.clone());
            setup.workdir = setup.workdir.or_else(|| image.settings.workdir.clone());
            // The daemon's environment describes the host, so only the session's part of it goes in.
            env.retain(|key, _| key.to_str().is_some_and(is_the_sessions));
            env.extend([("PATH".into(), USUAL_PATH.into()), ("HOME".into(), "/root".into())]);
            let pairs = image.settings.env.iter().filter_map(|pair| pair.split_once('='));
            of_image.extend(pairs.map(|(key, value)| (key.to_owned(), value.to_owned())));
            of_image.retain(|(key, _)| !is_the_sessions(key) || !env.contains_key(OsStr::new(key)));
        }
    }
    if setup.user.is_some() {
        // The node finds that user's home.
        env.retain(|key, _| key != "HOME");
    }
    let identity = [("NODE_NUMBER".into(), id.0.to_string()), ("NODE_NAME".into(), name.into())];
    let own = of_image.iter().chain(&identity).chain(&container.env);
    env.extend(own.map(|(key, value)| (key.into(), value.into())));
    // An outer mount would hide an inner one.
    setup.binds.sort_by_key(|bind| bind.path.components().count());
    Ok((setup, env))
}

fn is_the_sessions(variable: &str) -> bool {
    variable == "TERM" || variable.starts_with("SESSION")
}

fn placed(verb: &str, source: &Path, path: &Path) -> Result<Placed> {
    let source = source.canonicalize().doing(format_args!("{verb} {}", source.display()))?;
    Ok(Placed { source, path: path.into(), is_read_only: false })
}

/// Has the nodes of a folder that an earlier run has left get their copies and their files in /etc again.
pub(super) fn forget_earlier_starts(session_folder: &Path) {
    let _ = kernel::tree::remove(&session_folder.join(kernel::overlay::unowned::BASE));
    for entry in session_folder.read_dir().into_iter().flatten().flatten() {
        if entry.path().extension().is_some_and(|extension| extension == "conf") {
            let _ = std::fs::remove_file(entry.path().join(Setup::STARTED_BEFORE));
        }
    }
}
