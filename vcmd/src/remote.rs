//! One command running in a node.

use std::{
    ffi::OsString,
    os::{
        fd::{AsFd, BorrowedFd},
        unix::process::ExitStatusExt,
    },
    path::Path,
    process::ExitStatus,
};

use kernel::{Error, Result, seqpacket::Connection};
use nix::sys::signal::Signal;
use vnoded::protocol::{Body, MAX_BYTES, Message};

/// Each connection carries one command.
const ID: i32 = 0;

/// A command in a node. Dropping this leaves it running.
#[derive(Debug)]
pub struct Remote(Connection);

impl Remote {
    /// Asks the node at `channel` to run `argv`. `stdio` is its standard input, output and error.
    pub fn start(channel: &Path, argv: &[OsString], stdio: [BorrowedFd; 3]) -> Result<Self> {
        let request = Message { id: ID, body: Body::Request(argv.into()) }.encode();
        if request.len() > MAX_BYTES {
            let why = format!("its arguments are longer than {} KiB", MAX_BYTES >> 10);
            return Err(Error::other("run the command", why));
        }
        if argv.iter().any(|argument| argument.as_encoded_bytes().contains(&0)) {
            return Err(Error::other("run the command", "an argument contains a NUL"));
        }
        let connection = Connection::to(channel)?;
        connection.send(&request, &stdio)?;
        Ok(Self(connection))
    }

    /// Signals the command's process group. If the node has gone, [`Remote::next`] says so.
    pub fn signal(&self, signal: Signal) {
        let _ = self.0.send(&Message { id: ID, body: Body::Signal(signal as i32) }.encode(), &[]);
    }

    /// Reads one message, and gives the command's status if that is what it was.
    pub fn next(&self) -> Result<Option<ExitStatus>> {
        let failed = |why: String| Error::other("learn how the command ended", why);
        let packet =
            self.0.receive(MAX_BYTES)?.ok_or_else(|| failed("the node has stopped".into()))?;
        match Message::decode(&packet.bytes).map_err(|error| failed(error.to_string()))?.body {
            Body::Status(status) => Ok(Some(ExitStatus::from_raw(status))),
            Body::Ack(-1) => Err(Error::other("run the command", "the node could not fork")),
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
