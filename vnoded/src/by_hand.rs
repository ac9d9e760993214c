//! The record of a node that was started by hand.
//!
//! Such a node removes its channel, its pid file and this record as it ends. One that is killed
//! cannot, and then the record tells core-cleanup where they are.

use std::{
    ffi::OsStr,
    fs, io,
    os::unix::{ffi::OsStrExt, fs::FileTypeExt},
    path::{Path, PathBuf},
    time::SystemTime,
};

use kernel::seqpacket::Connection;
use nix::errno::Errno;

/// Only root can write here, and it is emptied when the machine starts.
const FOLDER: &str = "/run";
const PREFIX: &str = "ferrocore-node.";

/// What a node has outside its namespaces. On disk it is the pid and the paths, with NULs between.
#[derive(Debug)]
pub struct Record {
    pub(crate) path: PathBuf,
    pub(crate) pid: u32,
    pub(crate) channel: PathBuf,
    pub(crate) pid_file: Option<PathBuf>,
}

impl Record {
    pub(crate) fn new_path() -> PathBuf {
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros();
        Path::new(FOLDER).join(format!("{PREFIX}{}.{time}", std::process::id()))
    }

    pub(crate) fn write(&self) -> io::Result<()> {
        let pid = self.pid.to_string();
        let paths = [&self.channel].into_iter().chain(&self.pid_file);
        let fields =
            [pid.as_bytes()].into_iter().chain(paths.map(|path| path.as_os_str().as_bytes()));
        fs::write(&self.path, fields.collect::<Vec<_>>().join(&0))
    }

    /// All that are on this machine.
    pub fn all() -> Vec<Self> {
        let entries = fs::read_dir(FOLDER).into_iter().flatten().flatten();
        let ours =
            entries.filter(|entry| entry.file_name().as_bytes().starts_with(PREFIX.as_bytes()));
        ours.filter_map(|entry| Self::read(entry.path())).collect()
    }

    fn read(path: PathBuf) -> Option<Self> {
        let bytes = fs::read(&path).ok()?;
        let mut fields = bytes.split(|&byte| byte == 0).map(OsStr::from_bytes);
        let pid = fields.next()?.to_str()?.parse().ok()?;
        Some(Self {
            path,
            pid,
            channel: fields.next()?.into(),
            pid_file: fields.next().map(Into::into),
        })
    }

    /// The files that its node has left, with the record itself last. There are none while a node
    /// listens on the channel, and a file that something else has replaced is not among them.
    pub fn leftovers(&self) -> Vec<&Path> {
        let is_dead = match Connection::to(&self.channel).map_err(|error| error.errno()) {
            Err(Some(Errno::ECONNREFUSED)) => true,
            Err(Some(Errno::ENOENT)) => false,
            _ => return Vec::new(),
        };
        let is_socket =
            self.channel.symlink_metadata().is_ok_and(|own| own.file_type().is_socket());
        let holds_pid = |file: &&PathBuf| {
            file.is_file()
                && fs::read(file).is_ok_and(|text| text == format!("{}\n", self.pid).as_bytes())
        };
        let channel = Some(&self.channel).filter(|_| is_dead && is_socket);
        let files = [channel, self.pid_file.as_ref().filter(holds_pid), Some(&self.path)];
        files.into_iter().flatten().map(PathBuf::as_path).collect()
    }
}
