//! One command running in a node.

use std::{
    ffi::OsString,
    os::{
        fd::{AsFd, BorrowedFd},
        unix::process::ExitStatusExt,
    },
    path::Path,
    process::ExitStatus,
    time::{Duration, Instant},
};

use kernel::{Cancel, Context, Error, Result, seqpacket::Connection};
use nix::sys::signal::Signal;
use vnoded::protocol::{Body, MAX_BYTES, Message};

/// Each connection carries one command.
const ID: i32 = 0;
/// How long a node gets to say that it has started a command. The command itself may take any time.
pub(crate) const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
const HEARING: &str = "hear from the node";

/// Who runs a command, and where. The two differ only in a node that has a `user` or a `workdir`, or whose image has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RunAs {
    /// The image's user, in its working folder.
    ImageUser,
    /// Root, in the node's folder.
    Root,
}

/// A command in a node. Dropping this leaves it running.
#[derive(Debug)]
pub struct Remote(Connection);

impl Remote {
    /// Asks the node at `channel` to run `argv`. `stdio` is its standard input, output and error.
    pub fn start(channel: &Path, argv: &[OsString], stdio: [BorrowedFd; 3]) -> Result<Self> {
        Self::start_as(RunAs::ImageUser, channel, argv, stdio)
    }

    /// Like [`Remote::start`], with a choice of user.
    pub fn start_as(
        user: RunAs,
        channel: &Path,
        argv: &[OsString],
        stdio: [BorrowedFd; 3],
    ) -> Result<Self> {
        let body = match user {
            RunAs::ImageUser => Body::Request(argv.into()),
            RunAs::Root => Body::RootRequest(argv.into()),
        };
        Self::request(channel, body, argv, &stdio)
    }

    /// Has the node run `argv` as its own command, whose output and status it keeps.
    pub fn start_own_command(channel: &Path, argv: &[OsString], cancel: &Cancel) -> Result<Self> {
        let remote = Self::request(channel, Body::StartOwn(argv.into()), argv, &[])?;
        remote.pid(cancel).map(|_| remote)
    }

    /// The node's own command, which may have ended.
    pub fn own_command(channel: &Path) -> Result<Self> {
        Self::request(channel, Body::WatchOwn, &[], &[])
    }

    fn request(channel: &Path, body: Body, argv: &[OsString], fds: &[BorrowedFd]) -> Result<Self> {
        let request = Message { id: ID, body }.encode();
        if request.len() > MAX_BYTES {
            let why = format!("its arguments are longer than {} KiB", MAX_BYTES >> 10);
            return Err(Error::other("run the command", why));
        }
        if argv.iter().any(|argument| argument.as_encoded_bytes().contains(&0)) {
            return Err(Error::other("run the command", "an argument contains a NUL"));
        }
        let connection = Connection::to(channel)?;
        connection.send(&request, fds)?;
        Ok(Self(connection))
    }

    /// Signals the command's process group. If the node has gone, [`Remote::next`] says so.
    pub fn signal(&self, signal: Signal) {
        let _ = self.0.send(&Message { id: ID, body: Body::Signal(signal as i32) }.encode(), &[]);
    }

    /// Waits for the command's pid in the node, which is also its process group's. Call it first. There is
    /// none if the command could not be started.
    pub fn pid(&self, cancel: &Cancel) -> Result<Option<i32>> {
        match receive_in_time(&self.0, cancel) {
            Ok(Body::Ack(pid @ 2..)) => Ok(Some(pid)),
            Ok(Body::Ack(-1)) => Err(cannot_fork()),
            Ok(_) => Ok(None),
            Err(error) => {
                // If the node ever starts the command, it finds this too.
                self.signal(Signal::SIGKILL);
                Err(error)
            }
        }
    }

    /// Reads one message, and gives the command's status if that is what it was.
    pub fn next(&self) -> Result<Option<ExitStatus>> {
        match receive(&self.0)? {
            Body::Status(status) => Ok(Some(ExitStatus::from_raw(status))),
            Body::Ack(-1) => Err(cannot_fork()),
            _ => Ok(None),
        }
    }
}

impl AsFd for Remote {
    /// Readable when [`Remote::next`] will not wait.
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn cannot_fork() -> Error {
    Error::other("run the command", "the node could not fork")
}

pub(crate) fn no_answer() -> Error {
    let seconds = ANSWER_TIMEOUT.as_secs();
    Error::timed_out(HEARING, format!("its first process has not answered in {seconds} s"))
}

fn receive_in_time(connection: &Connection, cancel: &Cancel) -> Result<Body> {
    if !cancel.wait_readable(connection.as_fd(), Instant::now() + ANSWER_TIMEOUT).doing(HEARING)? {
        return Err(no_answer());
    }
    receive(connection)
}

fn receive(connection: &Connection) -> Result<Body> {
    let failed = |why: String| Error::other(HEARING, why);
    let packet = connection.receive(MAX_BYTES)?.ok_or_else(|| failed("it has stopped".into()))?;
    Ok(Message::decode(&packet.bytes).map_err(|error| failed(error.to_string()))?.body)
}

/// Makes the node at `channel` see the file or folder `source` at `target`. The host sees no change.
pub fn cover(channel: &Path, source: &Path, target: &Path, cancel: &Cancel) -> Result<()> {
    put_in_place(channel, Body::Cover([source.into(), target.into()]), target, cancel)
}

/// Makes `text` the resolv.conf of the node at `channel`.
pub fn set_resolvers(channel: &Path, text: &str, cancel: &Cancel) -> Result<()> {
    put_in_place(channel, Body::Resolvers(text.into()), Path::new("resolv.conf"), cancel)
}

fn put_in_place(channel: &Path, body: Body, target: &Path, cancel: &Cancel) -> Result<()> {
    let connection = Connection::to(channel)?;
    connection.send(&Message { id: ID, body }.encode(), &[])?;
    match receive_in_time(&connection, cancel)? {
        Body::Covered(Some(why)) => Err(Error::other(
            format!("give the node its own {}", target.display()),
            why.to_string_lossy(),
        )),
        _ => Ok(()),
    }
}
