//! Where a node's own files really are: in its folder, shown in the node by mounts.
//!
//! Nothing is ever written at a path that a service names, so the host's files cannot change.

use std::{
    fs,
    io::{self, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt, symlink},
    path::{Path, PathBuf},
};

use kernel::{Cancel, Context, Result};

use crate::Entry;

const HOSTS: &str = "etc.hosts";

/// The private places of one node.
#[derive(Debug)]
pub(crate) struct Private {
    channel: PathBuf,
    folder: PathBuf,
    /// Each path in the node, and what stands behind it relative to `folder`.
    pub(crate) places: Vec<(PathBuf, PathBuf)>,
}

impl Private {
    pub(crate) fn new(channel: &Path, folder: &Path) -> Self {
        let given = [
            ("/run", "var.run"),
            ("/var/run", "var.run"),
            ("/var/lock", "var.run/lock"),
            ("/var/log", "var.log"),
            ("/etc/hosts", HOSTS),
        ];
        Self {
            channel: channel.into(),
            folder: folder.into(),
            places: given.map(|(path, own)| (path.into(), own.into())).into(),
        }
    }

    /// What stands behind `path`, if it is private already. A later mount hides an earlier one.
    fn behind(&self, path: &Path) -> Option<PathBuf> {
        if path.is_relative() {
            return Some(path.into());
        }
        self.places.iter().rev().find_map(|(place, own)| {
            Some(own.components().chain(path.strip_prefix(place).ok()?.components()).collect())
        })
    }

    /// What the node calls `own`, which is relative to its folder.
    pub(crate) fn path_in_node(&self, own: &Path) -> PathBuf {
        let mut places = self.places.iter().rev();
        let within = places.find_map(|(place, behind)| {
            Some(place.components().chain(own.strip_prefix(behind).ok()?.components()).collect())
        });
        within.unwrap_or_else(|| own.into())
    }

    /// Whether `own` is the /etc/hosts that the nodes of a large session have in common.
    fn is_shared(&self, own: &Path) -> bool {
        own == Path::new(HOSTS) && self.folder.join(own).metadata().is_ok_and(|own| own.nlink() > 1)
    }

    /// Gives the node `entry` at `path`.
    pub(crate) fn put(&mut self, path: &Path, entry: &Entry, cancel: &Cancel) -> Result<()> {
        let doing = format_args!("write {}", path.display());
        if let Some(own) =
            self.behind(path).filter(|own| path.is_relative() || !self.is_shared(own))
        {
            return self.write(&own, entry).doing(doing);
        }
        // As CORE names them: /etc/ssh is etc.ssh.
        let mut own =
            PathBuf::from(path.to_string_lossy().trim_start_matches('/').replace('/', "."));
        while self.places.iter().any(|(_, taken)| *taken == own) || own == Path::new("root") {
            own.as_mut_os_string().push("_");
        }
        self.write(&own, entry).doing(doing)?;
        vcmd::cover(&self.channel, &self.folder.join(&own), path, cancel)?;
        self.places.push((path.into(), own));
        Ok(())
    }

    /// A shadowed folder or a process in the node may have left a link that leads to the host's files,
    /// so a link on the way is replaced and never followed.
    fn write(&self, own: &Path, entry: &Entry) -> io::Result<()> {
        let mut path = self.folder.clone();
        for (index, step) in own.components().enumerate() {
            path.push(step);
            let found = path.symlink_metadata().ok();
            if found.as_ref().is_some_and(fs::Metadata::is_symlink) {
                fs::remove_file(&path)?;
            }
            let is_folder = *entry == Entry::Folder || index + 1 < own.components().count();
            if is_folder && !found.is_some_and(|found| found.is_dir()) {
                fs::create_dir(&path)?;
            }
        }
        match entry {
            Entry::Folder => Ok(()),
            Entry::Link(target) => {
                fs::remove_file(&path).or(Ok(())).and_then(|()| symlink(target, &path))
            }
            // In place, because the file may be mounted.
            Entry::File(bytes, mode) => {
                let mut options = fs::File::options();
                options
                    .write(true)
                    .create(true)
                    .truncate(true)
                    .mode(*mode)
                    .custom_flags(nix::libc::O_NOFOLLOW | nix::libc::O_NONBLOCK);
                options.open(&path)?.write_all(bytes)
            }
        }
    }
}
