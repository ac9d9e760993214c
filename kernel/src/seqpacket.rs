//! Unix sockets that keep message boundaries and carry descriptors.

use std::{
    fs::{self, File},
    io::{IoSlice, IoSliceMut},
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd},
        unix::fs::FileTypeExt,
    },
    path::Path,
};

use nix::{
    errno::Errno,
    sys::{
        socket::{
            self, AddressFamily, Backlog, ControlMessage, ControlMessageOwned, MsgFlags, SockFlag,
            SockType, UnixAddr,
        },
        stat::{Mode, fchmod},
        time::TimeVal,
    },
};

use crate::{Context, Error, Result, access::Access, error::retry};

/// The kernel's limit on descriptors in one message. With room for them all, none is installed
/// without our learning its number.
const MAX_FDS: usize = 253;

fn open(kind: SockType) -> nix::Result<OwnedFd> {
    socket::socket(AddressFamily::Unix, kind, SockFlag::SOCK_CLOEXEC, None)
}

/// Calls `call` with an address for `path`, even one past the 107 bytes that an address holds.
fn addressed(path: &Path, call: impl Fn(&UnixAddr) -> nix::Result<()>) -> std::io::Result<()> {
    match (UnixAddr::new(path), path.parent(), path.file_name()) {
        (Err(Errno::ENAMETOOLONG), Some(folder), Some(name)) => {
            let folder = File::open(folder)?;
            let short = Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name);
            Ok(call(&UnixAddr::new(&short)?)?)
        }
        (address, ..) => Ok(call(&address?)?),
    }
}

/// Listens at `path` on a socket of any `kind`, open only to those whom `access` admits. A socket
/// that a dead process left there is replaced; a live one, or any other file, is not.
pub fn listen(path: &Path, kind: SockType, access: Access) -> Result<OwnedFd> {
    let doing = format_args!("listen on {}", path.display());
    let fd = open(kind).doing(doing)?;
    // The file takes its mode from the socket, so there is no moment at which others can connect.
    fchmod(&fd, Mode::S_IRUSR | Mode::S_IWUSR).doing(doing)?;
    let bind = || addressed(path, |address| socket::bind(fd.as_raw_fd(), address));
    match bind() {
        Err(error) if error.kind() == std::io::ErrorKind::AddrInUse => {
            if !path.symlink_metadata().is_ok_and(|meta| meta.file_type().is_socket()) {
                return Err(Error::other(
                    doing.to_string(),
                    "a file that is not a socket is there",
                ));
            }
            let probe = open(kind).doing(doing)?;
            match addressed(path, |address| socket::connect(probe.as_raw_fd(), address)) {
                Err(error) if error.kind() == std::io::ErrorKind::ConnectionRefused => {}
                _ => return Err(Error::other(doing.to_string(), "another process listens there")),
            }
            fs::remove_file(path).and_then(|()| bind()).doing(doing)?;
        }
        other => other.doing(doing)?,
    }
    socket::listen(&fd, Backlog::MAXCONN).doing(doing)?;
    access.grant(path, 0o6).inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(fd)
}

/// One message and the descriptors that came with it.
#[derive(Debug)]
pub struct Packet {
    /// The message.
    pub bytes: Vec<u8>,
    /// The descriptors, in the sender's order.
    pub fds: Vec<OwnedFd>,
}

/// A connected socket.
#[derive(Debug)]
pub struct Connection(OwnedFd);

impl From<OwnedFd> for Connection {
    fn from(socket: OwnedFd) -> Self {
        Self(socket)
    }
}

impl Connection {
    /// Connects to the socket at `path`. This, and each send, fails if the peer has no room for ten seconds.
    pub fn to(path: &Path) -> Result<Self> {
        let doing = format_args!("connect to {}", path.display());
        let fd = open(SockType::SeqPacket).doing(doing)?;
        socket::setsockopt(&fd, socket::sockopt::SendTimeout, &TimeVal::new(10, 0)).doing(doing)?;
        addressed(path, |address| retry(|| socket::connect(fd.as_raw_fd(), address)))
            .doing(doing)?;
        Ok(Self(fd))
    }

    /// Takes the next client of `listener`. Sending to it fails rather than waits.
    pub fn accept(listener: BorrowedFd) -> Result<Self> {
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        retry(|| socket::accept4(listener, flags)).map(Self).doing("accept a client")
    }

    /// Sends one message.
    pub fn send(&self, bytes: &[u8], fds: &[BorrowedFd]) -> Result<()> {
        let fds: Vec<RawFd> = fds.iter().map(AsRawFd::as_raw_fd).collect();
        let rights = [ControlMessage::ScmRights(&fds)];
        let control = if fds.is_empty() { &[][..] } else { &rights };
        let fd = self.0.as_raw_fd();
        let data = [IoSlice::new(bytes)];
        retry(|| socket::sendmsg::<()>(fd, &data, control, MsgFlags::MSG_NOSIGNAL, None))
            .map(drop)
            .doing("send a message")
    }

    /// Receives one message of up to `most` bytes. `None` means that the peer has gone.
    pub fn receive(&self, most: usize) -> Result<Option<Packet>> {
        const DOING: &str = "receive a message";
        let fd = self.0.as_raw_fd();
        let peek = MsgFlags::MSG_PEEK | MsgFlags::MSG_TRUNC;
        let length = match retry(|| socket::recv(fd, &mut [], peek)) {
            Ok(0) | Err(Errno::ECONNRESET) => return Ok(None),
            Ok(length) if length > most => return Err(Errno::EMSGSIZE).doing(DOING),
            other => other.doing(DOING)?,
        };
        let mut bytes = vec![0; length];
        let mut control = nix::cmsg_space!([RawFd; MAX_FDS]);
        let mut data = [IoSliceMut::new(&mut bytes)];
        let flags = MsgFlags::MSG_CMSG_CLOEXEC;
        let message =
            socket::recvmsg::<()>(fd, &mut data, Some(&mut control), flags).doing(DOING)?;
        let mut fds = Vec::new();
        for control in message.cmsgs().doing(DOING)? {
            if let ControlMessageOwned::ScmRights(raw) = control {
                // SAFETY: the kernel has just installed these descriptors, and nothing else owns them.
                fds.extend(raw.into_iter().map(|fd| unsafe { OwnedFd::from_raw_fd(fd) }));
            }
        }
        Ok(Some(Packet { bytes, fds }))
    }
}

impl AsFd for Connection {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
