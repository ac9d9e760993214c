//! Starting a node.

use std::{
    ffi::OsString,
    fs::{self, File},
    io::{Read, Write},
    os::{
        fd::{AsFd, RawFd},
        unix::fs::{MetadataExt, OpenOptionsExt},
    },
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use kernel::{
    Cancel, Context, Error, Isolation, Process, Result, Spawn, access::Access, mark::Mark,
    seqpacket,
};
use nix::{fcntl::OFlag, sys::socket::SockType, unistd::geteuid};

use crate::Setup;

/// Where init finds its listening socket.
pub(crate) const CHANNEL_FD: RawFd = 3;
/// Where init writes [`READY`], or why it could not start.
pub(crate) const REPORT_FD: RawFd = 4;
pub(crate) const READY: &str = "ready";
/// Its mounts may wait for the disk, behind those of thousands of other nodes.
const START_TIMEOUT: Duration = Duration::from_secs(60);

/// What a node has of its own, beside /proc and /sys.
#[derive(Debug, Clone, Copy)]
pub enum Private<'a> {
    /// Nothing: it gets no namespaces.
    Nothing,
    /// A hostname, and /run, /var/log and a copy of /etc/hosts in memory.
    InMemory {
        /// The hostname.
        hostname: &'a str,
    },
    /// A hostname, and `var.run`, `var.log` and `etc.hosts` from its working folder.
    InFolder {
        /// The hostname.
        hostname: &'a str,
        /// Its other files, and who runs its commands.
        setup: &'a Setup,
        /// It has the host's network, and not one of its own.
        is_physical: bool,
    },
}

/// How to start a node. Paths are absolute.
#[derive(Debug)]
pub struct Launch<'a> {
    /// The `vnoded` program.
    pub program: &'a Path,
    /// Where its channel listens.
    pub channel: &'a Path,
    /// Who may connect.
    pub access: Access,
    /// Where its messages go.
    pub log: Option<&'a Path>,
    /// Where to write its pid.
    pub pid_file: Option<&'a Path>,
    /// One more file that it removes as it ends.
    pub record: Option<&'a Path>,
    /// The working folder of its commands.
    pub dir: Option<&'a Path>,
    /// The environment of its commands. `None` passes on ours.
    pub env: Option<&'a [(OsString, OsString)]>,
    /// What it has of its own.
    pub private: Private<'a>,
    /// Logs every command.
    pub verbose: bool,
    /// What lets core-cleanup find it.
    pub mark: &'a Mark,
}

/// The channel of the node whose first process is `process`, if it is one.
pub fn channel_of(process: &Process) -> Result<Option<PathBuf>> {
    Ok(match &process.arguments()?[..] {
        // Until it executes its command, a child of vnoded has the same arguments.
        [_, init, _, channel, ..] if init == "--init" && process.is_init()? => Some(channel.into()),
        _ => None,
    })
}

fn await_ready(mut report: std::io::PipeReader, cancel: &Cancel) -> Result<()> {
    const DOING: &str = "start vnoded";
    if !cancel.wait_readable(report.as_fd(), Instant::now() + START_TIMEOUT).doing(DOING)? {
        let seconds = START_TIMEOUT.as_secs();
        return Err(Error::timed_out(DOING, format!("it was not ready after {seconds} s")));
    }
    // One read, not to the end: a child of another thread may hold the pipe for a moment.
    let mut said = [0; 1024];
    let length = report.read(&mut said).doing(DOING)?;
    match &*String::from_utf8_lossy(&said[..length]) {
        READY => Ok(()),
        "" => Err(Error::other(DOING, "it ended at once; is it Ferrocore's?")),
        why => Err(Error::other(DOING, why)),
    }
}

impl Launch<'_> {
    /// Starts the node, and returns once it serves its channel. A failure leaves only the log.
    pub fn start(&self, cancel: &Cancel) -> Result<Process> {
        let listener = seqpacket::listen(self.channel, SockType::SeqPacket, self.access)?;
        self.serve(listener.as_fd(), cancel).inspect_err(|_| drop(fs::remove_file(self.channel)))
    }

    fn serve(&self, listener: std::os::fd::BorrowedFd, cancel: &Cancel) -> Result<Process> {
        let null = File::open("/dev/null").doing("open /dev/null")?;
        let log = self.create(self.log.unwrap_or(Path::new("/dev/null")))?;
        let (report, reporter) = std::io::pipe().doing("make a pipe")?;
        let fds = [
            (null.as_fd(), 0),
            (log.as_fd(), 1),
            (log.as_fd(), 2),
            (listener, CHANNEL_FD),
            (reporter.as_fd(), REPORT_FD),
            self.mark.entry(),
        ];
        let isolation = match self.private {
            Private::Nothing => Isolation::None,
            Private::InFolder { is_physical: true, .. } => Isolation::AllButNetwork,
            _ => Isolation::Full,
        };
        let argv = self.argv();
        let process =
            Spawn { env: self.env, dir: self.dir, isolation, ..Spawn::new(&argv, &fds) }.start()?;
        drop(reporter);
        let ready = await_ready(report, cancel).and_then(|()| self.write_pid(process.pid()));
        if ready.is_err() {
            // The first failure is the one to report.
            let _ = kernel::end_all_unless_hurried([&process], Duration::ZERO, cancel);
        }
        ready.map(|()| process)
    }

    fn argv(&self) -> Vec<OsString> {
        let mut argv = vec![self.program.into(), "--init".into(), "-c".into(), self.channel.into()];
        argv.extend(self.pid_file.into_iter().flat_map(|file| ["-p".into(), file.into()]));
        argv.extend(self.record.into_iter().flat_map(|file| ["--record".into(), file.into()]));
        argv.extend(self.verbose.then(|| "-v".into()));
        match self.private {
            Private::Nothing => argv.push("-n".into()),
            Private::InMemory { hostname } => argv.extend(["--hostname".into(), hostname.into()]),
            Private::InFolder { hostname, setup, .. } => {
                argv.extend(setup.arguments());
                argv.extend(["--hostname".into(), hostname.into(), "--in-folder".into()]);
            }
        }
        argv
    }

    fn write_pid(&self, pid: u32) -> Result<()> {
        let Some(path) = self.pid_file else { return Ok(()) };
        self.create(path)?
            .write_all(format!("{pid}\n").as_bytes())
            .doing(format_args!("write {}", path.display()))
    }

    /// Opens a file for writing, unless a stranger put it there: in /tmp it could be a trap.
    fn create(&self, path: &Path) -> Result<File> {
        let doing = format_args!("write {}", path.display());
        let mut options = File::options();
        options.write(true).mode(0o644).custom_flags(OFlag::O_APPEND.bits());
        match path.symlink_metadata() {
            Err(_) => options.create_new(true),
            Ok(meta) if [0, geteuid().as_raw(), self.access.owner].contains(&meta.uid()) => {
                options.truncate(true)
            }
            Ok(_) => return Err(Error::other(doing.to_string(), "it belongs to another user")),
        };
        options.open(path).doing(doing)
    }
}
