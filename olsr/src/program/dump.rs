//! Both ends of `--dump`. The daemon writes its report, as JSON, to whoever connects.

use std::{
    fs,
    io::{self, Read, Write},
    os::{
        fd::{AsFd, BorrowedFd},
        unix::{
            fs::{FileTypeExt, PermissionsExt},
            net::{UnixListener, UnixStream},
        },
    },
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use kernel::{Context, Result};

use crate::report::Report;

/// How long either end waits for the other.
const PATIENCE: Duration = Duration::from_secs(10);

/// Removes its socket when dropped.
pub(super) struct Listener {
    socket: UnixListener,
    path: PathBuf,
}

impl Listener {
    /// Takes the place of a socket that nothing listens on, and of nothing else.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let is_socket = path.symlink_metadata().is_ok_and(|it| it.file_type().is_socket());
            let is_dead = |error: io::Error| error.kind() == io::ErrorKind::ConnectionRefused;
            if is_socket && UnixStream::connect(path).is_err_and(is_dead) {
                fs::remove_file(path)?;
            }
            let listener = Self { socket: UnixListener::bind(path)?, path: path.into() };
            fs::set_permissions(path, fs::Permissions::from_mode(0o600))?;
            listener.socket.set_nonblocking(true).map(|()| listener)
        };
        open().doing(format_args!("listen on {} (--socket chooses another)", path.display()))
    }

    /// Answers a client from a short-lived thread, so that a slow one cannot hold up routing.
    pub fn answer(&self, report: Report) -> Result<()> {
        const DOING: &str = "answer --dump";
        let (mut client, _) = self.socket.accept().doing(DOING)?;
        client.set_write_timeout(Some(PATIENCE)).doing(DOING)?;
        let write = move || client.write_all(&serde_json::to_vec(&report)?);
        thread::Builder::new().spawn(write).map(drop).doing(DOING)
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Prints the tables of the daemon at `path`.
pub(super) fn print(path: &Path, as_json: bool) -> Result<()> {
    let ask = || {
        let mut daemon = UnixStream::connect(path)?;
        let mut bytes = Vec::new();
        daemon.set_read_timeout(Some(PATIENCE))?;
        daemon.read_to_end(&mut bytes)?;
        let report: Report = serde_json::from_slice(&bytes)?;
        io::Result::Ok(if as_json {
            serde_json::to_string_pretty(&report)? + "\n"
        } else {
            report.to_string()
        })
    };
    let text = ask().doing(format_args!("reach a running core-olsrd at {}", path.display()))?;
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other.doing("print the tables"),
    }
}
