//! The /etc/hosts of a session's nodes: the nodes' names, then the host's own entries.

use std::{
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

/// Up to this size each node gets a copy to change as it likes. Beyond it, at about 2,000 nodes,
/// the copies would grow with the square of the session, so nodes share one file.
const COPIED_BYTES: usize = 96 << 10;
const BEGIN: &str = "# The nodes of this session. Ferrocore rewrites these lines.\n";
const END: &str = "# End of the nodes.\n";

pub(super) struct Hosts {
    shared: PathBuf,
    text: String,
}

impl Hosts {
    pub(super) fn new(private: &Path) -> io::Result<Self> {
        let own = fs::read("/etc/hosts")
            .unwrap_or_else(|_| b"127.0.0.1\tlocalhost\n::1\tlocalhost\n".into());
        let text = format!("{BEGIN}{END}{}", String::from_utf8_lossy(&own));
        let hosts = Self { shared: private.join("hosts"), text };
        hosts.write(&hosts.shared)?;
        Ok(hosts)
    }

    /// Makes a new node's file.
    pub(super) fn install(&self, path: &Path) -> io::Result<()> {
        let _ = fs::remove_file(path);
        if self.text.len() <= COPIED_BYTES {
            self.write(path)
        } else {
            fs::hard_link(&self.shared, path)
        }
    }

    fn write(&self, path: &Path) -> io::Result<()> {
        let mut file = File::create(path)?;
        file.set_permissions(fs::Permissions::from_mode(0o644))?;
        file.write_all(self.text.as_bytes())
    }

    /// Puts `names` into the files of running nodes, and keeps what users have added there.
    pub(super) fn set_names(
        &mut self,
        names: &str,
        files: impl Iterator<Item = PathBuf>,
    ) -> io::Result<()> {
        use std::os::unix::fs::MetadataExt;
        self.text = with_names(&self.text, names);
        let copies = files.filter(|file| {
            file.symlink_metadata().is_ok_and(|meta| meta.is_file() && meta.nlink() == 1)
        });
        for path in copies.chain([self.shared.clone()]) {
            // In place, since the file is mounted; and never empty, since a lookup may be reading it.
            let text = with_names(&String::from_utf8_lossy(&fs::read(&path)?), names);
            let mut file = File::options().write(true).open(&path)?;
            file.write_all(text.as_bytes())?;
            file.set_len(text.len() as u64)?;
        }
        Ok(())
    }
}

/// A file whose marks a user has removed is left as it is.
fn with_names(text: &str, names: &str) -> String {
    let parts =
        text.split_once(BEGIN).and_then(|(before, rest)| Some((before, rest.split_once(END)?.1)));
    parts.map_or_else(
        || text.into(),
        |(before, after)| format!("{before}{BEGIN}{names}{END}{after}"),
    )
}
