//! Showing the node's own files and folders in place of the host's.
//!
//! A mount needs something to be mounted on, and making that would change the host. So where the
//! place is missing, the nearest folder above it is first replaced by a mirror of itself.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use kernel::{Context, Result, mounts};

use crate::Placed;

/// As many links as the kernel would follow.
const MAX_LINKS: usize = 40;

#[derive(Default)]
pub(crate) struct PrivateMounts {
    /// Folders in which, and below which, everything is the node's own.
    own: Vec<PathBuf>,
    /// Folders whose list of entries is the node's own.
    mirrors: Vec<PathBuf>,
}

impl PrivateMounts {
    pub(crate) fn new(own: &[&str]) -> Self {
        Self { own: own.iter().map(PathBuf::from).collect(), mirrors: Vec::new() }
    }

    /// Whether the node has a root file system of its own.
    pub(crate) fn has_own_root(&self) -> bool {
        self.own.first().is_some_and(|own| own.parent().is_none())
    }

    /// Makes one of the scenario's binds, whose source can be reached at `source`.
    pub(crate) fn bind(&mut self, source: &Path, bind: &Placed) -> Result<()> {
        self.cover(source, &bind.path)?;
        // It is still the host's, so nothing may be made in it to mount something else on.
        self.own.pop();
        if bind.is_read_only { mounts::make_read_only(&bind.path) } else { Ok(()) }
    }

    /// Shows `source` at `target`.
    pub(crate) fn cover(&mut self, source: &Path, target: &Path) -> Result<()> {
        let doing = format_args!("make {} private", target.display());
        let (existing, target) = locate(target).doing(doing)?;
        if existing != target {
            if !self.mirrors.contains(&existing)
                && !self.own.iter().any(|own| existing.starts_with(own))
            {
                let here = env::current_dir().doing(doing)?;
                mounts::mirror(&existing)?;
                env::set_current_dir(here).doing(doing)?;
                self.mirrors.push(existing.clone());
            }
            self.own.extend(
                target
                    .ancestors()
                    .find(|step| step.parent() == Some(&existing))
                    .map(Path::to_owned),
            );
            if source.is_dir() {
                fs::create_dir_all(&target)
            } else {
                target
                    .parent()
                    .map_or(Ok(()), fs::create_dir_all)
                    .and_then(|()| fs::write(&target, ""))
            }
            .doing(doing)?;
        }
        mounts::bind(source, &target)?;
        self.own.push(target);
        Ok(())
    }
}

/// The longest part of `path` that exists, and all of `path`, both with links resolved. A link may
/// dangle in a node, as /etc/resolv.conf does when it leads into /run.
fn locate(path: &Path) -> std::io::Result<(PathBuf, PathBuf)> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let known =
            path.ancestors().find(|step| step.symlink_metadata().is_ok()).unwrap_or(Path::new("/"));
        let below = |start: PathBuf| {
            path.strip_prefix(known)
                .iter()
                .flat_map(|rest| rest.components())
                .fold(start, |all, step| all.join(step))
        };
        match known.canonicalize() {
            Ok(existing) => return Ok((existing.clone(), below(existing))),
            Err(_) => path = below(known.with_file_name(fs::read_link(known)?)),
        }
    }
    Err(nix::errno::Errno::ELOOP.into())
}
