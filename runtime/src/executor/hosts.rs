//! The /etc/hosts of a session's nodes: the nodes' names, then the host's own entries.

use std::{
    collections::HashSet,
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::{FileExt, MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use kernel::lock;

/// Up to this size each node gets a copy to change as it likes. Beyond it, at about 2,000 nodes,
/// the copies would grow with the square of the session, so nodes share one file.
const COPIED_BYTES: usize = 96 << 10;
/// Each new name is written to every copy. So in a session that grows one node at a time, those that
/// come after this many share one file.
const COPIES_WHILE_GROWING: usize = 64;
/// How far from the end of a file to look for the end of the names, before reading all of it.
const TAIL_BYTES: u64 = 4096;
const BEGIN: &str = "# The nodes of this session. Ferrocore rewrites these lines.\n";
pub(super) const END: &str = "# End of the nodes.\n";

pub(super) struct Hosts {
    shared: PathBuf,
    /// The host's own entries.
    rest: String,
    names: Arc<str>,
    copies: Mutex<HashSet<PathBuf>>,
    most_copies: usize,
    /// Whether the last update reached every file.
    is_in_step: bool,
}

impl Hosts {
    pub(super) fn create(private: &Path) -> io::Result<Self> {
        let hosts = Self { is_in_step: true, ..Self::resume(private, "".into(), HashSet::new()) };
        hosts.write(&hosts.shared)?;
        Ok(hosts)
    }

    /// For nodes that have these `files` already.
    pub(super) fn resume(private: &Path, names: Arc<str>, files: HashSet<PathBuf>) -> Self {
        let own = fs::read("/etc/hosts")
            .unwrap_or_else(|_| b"127.0.0.1\tlocalhost\n::1\tlocalhost\n".into());
        Self {
            shared: private.join("hosts"),
            rest: String::from_utf8_lossy(&own).into(),
            names,
            copies: files.into(),
            most_copies: usize::MAX,
            is_in_step: false,
        }
    }

    pub(super) fn limit_copies(&mut self) {
        self.most_copies = COPIES_WHILE_GROWING;
    }

    /// Makes a new node's file. One that is restarted keeps what it has.
    pub(super) fn install(&self, path: &Path, may_share: bool) -> io::Result<()> {
        if lock(&self.copies).contains(path)
            && path.symlink_metadata().is_ok_and(|meta| meta.is_file())
        {
            return Ok(());
        }
        let _ = fs::remove_file(path);
        let mut copies = lock(&self.copies);
        copies.remove(path);
        let is_large = self.names.len() + self.rest.len() > COPIED_BYTES;
        if may_share && (is_large || copies.len() >= self.most_copies) {
            return fs::hard_link(&self.shared, path);
        }
        copies.insert(path.into());
        drop(copies);
        self.write(path)
    }

    fn write(&self, path: &Path) -> io::Result<()> {
        let mut file = File::create(path)?;
        file.set_permissions(fs::Permissions::from_mode(0o644))?;
        file.write_all([BEGIN, &self.names, END, &self.rest].concat().as_bytes())
    }

    /// Puts `names` into the files of running nodes, and keeps what users have added there.
    pub(super) fn set_names(&mut self, names: &Arc<str>) -> io::Result<()> {
        let old = std::mem::replace(&mut self.names, names.clone());
        let was_in_step = std::mem::take(&mut self.is_in_step);
        let more = names.strip_prefix(&*old).filter(|_| was_in_step);
        let mut copies = lock(&self.copies);
        // Those of removed nodes have gone.
        copies.retain(|path| {
            path.symlink_metadata().is_ok_and(|meta| meta.is_file() && meta.nlink() == 1)
        });
        for path in copies.iter().chain([&self.shared]) {
            // In place, since the file is mounted; and never empty, since a lookup may be reading it.
            let mut file = File::options().read(true).write(true).open(path)?;
            if !more.map_or(Ok(false), |more| append(&file, more))? {
                let text = with_names(&String::from_utf8_lossy(&fs::read(path)?), names);
                file.write_all(text.as_bytes())?;
                file.set_len(text.len() as u64)?;
            }
        }
        self.is_in_step = true;
        Ok(())
    }
}

/// Adds `lines` to the names in `file`, and says whether it found where they end.
fn append(file: &File, lines: &str) -> io::Result<bool> {
    let start = file.metadata()?.len().saturating_sub(TAIL_BYTES);
    let mut tail = [0; TAIL_BYTES as usize];
    let length = file.read_at(&mut tail, start)?;
    let Some(at) = str::from_utf8(&tail[..length]).ok().and_then(|tail| tail.find(END)) else {
        return Ok(false);
    };
    file.write_all_at(&[lines.as_bytes(), &tail[at..length]].concat(), start + at as u64)?;
    Ok(true)
}

/// A file whose marks a user has removed is left as it is.
fn with_names(text: &str, names: &str) -> String {
    let resources =
        text.split_once(BEGIN).and_then(|(before, rest)| Some((before, rest.split_once(END)?.1)));
    resources.map_or_else(
        || text.into(),
        |(before, after)| format!("{before}{BEGIN}{names}{END}{after}"),
    )
}
