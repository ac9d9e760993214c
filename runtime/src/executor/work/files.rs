//! The files of a node that have changed since it started, and putting saved ones in place.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fs::{self, Metadata, Permissions},
    io,
    os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown, symlink},
    path::{Path, PathBuf},
    sync::Arc,
};

use kernel::{Context, Error, Result, lock};
use scenario::{Bind, SavedFile, SavedWork};
use services::{Entry, NodeServices, ServicePlan};

use super::{baseline::Baseline, findings::Findings, shell::line};
use crate::executor::Node;

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_NODE_BYTES: u64 = 4 << 20;
const MAX_FILES: usize = 1000;
const MAX_DEPTH: usize = 64;
const LIST: &str = ".saved-files";
/// Programs keep their state here. In a node's folder, `root` has its own root file system.
const PASSED_OVER: [&str; 13] = [
    "/dev",
    "/proc",
    "/run",
    "/sys",
    "/tmp",
    "/var/cache",
    "/var/lib",
    "/var/lock",
    "/var/log",
    "/var/run",
    "/var/tmp",
    "/etc/.hosts",
    "root",
];
const PASSED_OVER_ENDINGS: [&str; 8] =
    [".log", ".pid", ".pcap", ".pcapng", ".sav", "_history", ".history_frr", "__pycache__"];

struct Search<'a> {
    since: (i64, i64),
    /// What the node has been started with, which is saved again unless it has gone.
    earlier: Option<&'a BTreeMap<String, SavedFile>>,
    /// What its services write, which needs no saving.
    rendered: HashMap<PathBuf, Entry>,
    /// The node's folder, which a node with its own root has mounted in that.
    folder: PathBuf,
    bytes: u64,
    /// How many have been left out for want of room.
    excess: usize,
    findings: &'a mut Findings,
}

pub(super) fn find_changes(
    node: &Node,
    baseline: &Baseline,
    plan: &Arc<ServicePlan>,
    findings: &mut Findings,
) -> Result<()> {
    let network = plan.network();
    let rendered = network.node_index(&node.name).and_then(|index| plan.render(index).ok());
    let rendered = rendered.into_iter().flatten().flat_map(|service| service.files);
    let saved = network.scenario().nodes.get(&node.name).and_then(|own| own.saved.as_deref());
    let mut search = Search {
        since: baseline.since,
        earlier: saved.map(|own| &own.files),
        rendered: rendered.map(|file| (file.path, file.entry)).collect(),
        folder: node.folder(),
        bytes: 0,
        excess: 0,
        findings,
    };
    // The changes to its root may be in a file system that only the node has mounted.
    let folder = PathBuf::from(format!("/proc/{}/cwd", node.process.pid()));
    if node.has_own_root {
        for (changes, place) in kernel::overlay::changes(&folder) {
            search.walk(&changes, &place, 0).doing("read its files")?;
        }
    }
    for entry in sorted(&folder).doing("read its files")? {
        if entry.file_name() != "etc.hosts" && entry.file_name() != LIST {
            let path = lock(&node.services).path_in_node(entry.file_name().as_ref());
            search.walk(&entry.path(), &path, 0).doing("read its files")?;
        }
    }
    if search.excess > 0 {
        let limit = format!(
            "a node may save {MAX_FILES} files and 4 MiB, so each of {} more",
            search.excess
        );
        findings.unsaved.push(limit);
    }
    find_names(&folder.join("etc.hosts"), findings);
    Ok(())
}

fn sorted(folder: &Path) -> io::Result<Vec<fs::DirEntry>> {
    let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    Ok(entries)
}

impl Search<'_> {
    /// Looks at what is at `place` on the host, and at `path` for the node.
    fn walk(&mut self, place: &Path, path: &Path, depth: usize) -> io::Result<()> {
        let name = path.to_string_lossy();
        if PASSED_OVER.iter().any(|own| path.starts_with(own))
            || PASSED_OVER_ENDINGS.iter().any(|ending| name.ends_with(ending))
            || path.starts_with(&self.folder)
        {
            return Ok(());
        }
        let outcome = place.symlink_metadata().and_then(|about| match about.is_dir() {
            true if depth < MAX_DEPTH => sorted(place)?.iter().try_for_each(|entry| {
                self.walk(&entry.path(), &path.join(entry.file_name()), depth + 1)
            }),
            true => {
                self.findings
                    .unsaved
                    .push(format!("{name}, which is over {MAX_DEPTH} folders deep,"));
                Ok(())
            }
            false => self.take(place, path, &about),
        });
        // The node's programs go on meanwhile.
        outcome.or_else(
            |error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) },
        )
    }

    fn take(&mut self, place: &Path, path: &Path, about: &Metadata) -> io::Result<()> {
        let name = path.to_string_lossy();
        let was_saved = self.earlier.is_some_and(|earlier| earlier.contains_key(&*name));
        let kind = about.file_type();
        // That is how an overlay notes a removal.
        let is_removal = kind.is_char_device() && about.rdev() == 0;
        if (!was_saved && (about.ctime(), about.ctime_nsec()) < self.since)
            || !(kind.is_file() || kind.is_symlink() || is_removal)
        {
            return Ok(());
        }
        if about.len() > MAX_FILE_BYTES || path.to_str().is_none() {
            let why = if path.to_str().is_none() {
                "whose name is not UTF-8"
            } else {
                "which is larger than 1 MiB"
            };
            self.findings.unsaved.push(format!("{name}, {why},"));
            return Ok(());
        }
        let file = if is_removal {
            SavedFile { removed: true, ..SavedFile::default() }
        } else if kind.is_symlink() {
            let target = fs::read_link(place)?;
            if self.rendered.get(path) == Some(&Entry::Link(target.clone())) {
                return Ok(());
            }
            SavedFile { link: Some(target.to_string_lossy().into()), ..SavedFile::default() }
        } else {
            let bytes = fs::read(place)?;
            if matches!(self.rendered.get(path), Some(Entry::File(given, _)) if *given == bytes) {
                return Ok(());
            }
            SavedFile::of(bytes, about.mode(), [about.uid(), about.gid()])
        };
        if self.bytes + about.len() > MAX_NODE_BYTES || self.findings.work.files.len() >= MAX_FILES
        {
            self.excess += 1;
        } else {
            self.bytes += about.len();
            self.findings.work.files.insert(name.into(), file);
        }
        Ok(())
    }
}

/// Ferrocore keeps the start of a node's /etc/hosts up to date, so only the lines that have been added are saved.
fn find_names(hosts: &Path, findings: &mut Findings) {
    let [own, hosts] =
        [hosts, Path::new("/etc/hosts")].map(|path| fs::read_to_string(path).unwrap_or_default());
    let usual: HashSet<&str> = hosts.lines().collect();
    let rest = own.split_once(crate::executor::hosts::END).map_or("", |(_, rest)| rest);
    for added in rest.lines().filter(|own| !own.trim().is_empty() && !usual.contains(own)) {
        let added = line([added]);
        findings.add_command(&format!(
            "grep -qxF -e {added} /etc/hosts || printf '%s\\n' {added} >>/etc/hosts"
        ));
    }
}

/// Gives `node` those of the `saved` files that are `wanted`. None of them reaches the host's own, even in one of its `binds`.
pub(in crate::executor) fn place_saved(
    node: &Node,
    services: &mut NodeServices,
    saved: &SavedWork,
    binds: &[Bind],
    wanted: impl Fn(&Path) -> bool,
) -> Result<()> {
    for (name, file) in saved.files.iter().filter(|(name, _)| wanted(Path::new(name))) {
        let (path, doing) = (Path::new(name), format!("restore {name}"));
        let is_hosts = !node.has_own_root || binds.iter().any(|bind| path.starts_with(&bind.path));
        if is_hosts && file.removed {
            return Err(Error::other(doing, "it is the host's, and cannot be removed"));
        } else if is_hosts {
            let entry = file
                .link
                .as_ref()
                .map_or(Entry::File(Vec::new(), 0o600), |target| Entry::Link(target.into()));
            services.put(path, &entry)?;
        }
        if !is_hosts || file.link.is_none() {
            node.process.in_root(|| write(path, file).doing(&doing))?;
        }
    }
    Ok(())
}

/// Lists the saved files in the folder of a node with its own root, for the services that copy files into that.
pub(super) fn list_saved(node: &Node, saved: &SavedWork) -> Result<()> {
    let lines = String::from_iter(saved.files.keys().flat_map(|path| [path, "\n"]));
    fs::write(node.folder().join(LIST), lines).doing("list its saved files")
}

/// The saved files that no longer hold what was saved.
pub(super) fn overwritten<'a>(node: &Node, saved: &'a SavedWork) -> Vec<&'a str> {
    let holds =
        |path: &str, bytes: Vec<u8>| node.read_file(path.as_ref()).is_ok_and(|now| now == bytes);
    let differing = saved
        .files
        .iter()
        .filter(|(path, file)| file.bytes().is_some_and(|bytes| !holds(path, bytes)));
    differing.map(|(path, _)| path.as_str()).collect()
}

fn write(path: &Path, file: &SavedFile) -> io::Result<()> {
    let bytes = file.bytes();
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path)?,
        // It is written in place, because it may be mounted.
        Ok(found) if found.is_file() && bytes.is_some() => {}
        Ok(_) => fs::remove_file(path)?,
        Err(_) if file.removed => {}
        Err(_) => path.parent().map_or(Ok(()), fs::create_dir_all)?,
    }
    let Some(bytes) = bytes else {
        return file.link.iter().try_for_each(|target| symlink(target, path));
    };
    fs::write(path, bytes)?;
    let [user, group] = file.owner.unwrap_or_default();
    chown(path, Some(user), Some(group))?;
    fs::set_permissions(path, Permissions::from_mode(file.mode_bits().unwrap_or_default()))
}
