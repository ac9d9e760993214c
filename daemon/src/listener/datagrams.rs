//! An API's UDP port, and who gets a datagram through it.

use std::{
    io::{self, ErrorKind},
    net::SocketAddr,
    os::fd::AsFd,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use kernel::{Context, Result, access::Access, lock, netlink::Stamper};
use tokio::{io::Interest, net::UdpSocket, sync::mpsc};

use super::{AuthMethod, Policy};

/// Those who are refused get an answer, a line in the log and a new look at the group this often.
const REFUSAL_PAUSE: Duration = Duration::from_millis(100);

/// A datagram, and who sent it.
pub(crate) struct Datagram {
    pub bytes: Vec<u8>,
    pub peer: SocketAddr,
    /// The user that it acts as, or `None` if it is refused.
    pub user: Option<u32>,
    socket: Arc<UdpSocket>,
}

impl Datagram {
    /// Sends `bytes` to where it came from, without waiting.
    pub(crate) fn answer(&self, bytes: &[u8]) -> io::Result<()> {
        let peer = nix::sys::socket::SockaddrStorage::from(self.peer);
        let socket = std::os::fd::AsRawFd::as_raw_fd(&*self.socket);
        nix::sys::socket::sendto(socket, bytes, &peer, nix::sys::socket::MsgFlags::empty())?;
        Ok(())
    }
}

/// The datagrams for one API, as they come.
pub(crate) struct DatagramListener(mpsc::Receiver<Datagram>);

impl DatagramListener {
    /// Listens as `policy` says. `None` if another program has an optional port, or this kernel cannot
    /// tell who sends to it.
    pub(crate) fn open(policy: &Policy) -> Result<Option<Self>> {
        let off = |why: &dyn std::fmt::Display| {
            tracing::warn!("the {} API is off for UDP: {why}", policy.api.name());
            Ok(None)
        };
        let mut sockets = Vec::new();
        for (index, address) in policy.addresses.iter().enumerate() {
            match bind(*address) {
                Ok(socket) => sockets.push(socket),
                Err(error) if error.kind() == ErrorKind::AddrInUse && policy.is_optional => {
                    return off(&format_args!("another program listens on {address}"));
                }
                // The machine may have no IPv6.
                Err(error) if error.kind() != ErrorKind::AddrInUse && index > 0 => {}
                Err(error) => return Err(error).doing(format_args!("listen on UDP {address}")),
            }
        }
        let stamp = || {
            sockets.iter().try_for_each(|socket| Stamper::watch(socket.as_fd()))?;
            Stamper::new(policy.addresses[0].port(), Access::for_owner(0).users())
        };
        let stamper =
            match (!matches!(policy.auth_method, AuthMethod::Nothing)).then(stamp).transpose() {
                Ok(stamper) => stamper.map(|stamper| Arc::new(Mutex::new(stamper))),
                Err(why) => return off(&why),
            };
        let (sender, datagrams) = mpsc::channel(1);
        for socket in sockets {
            tokio::spawn(watch(socket.into(), stamper.clone(), sender.clone()));
        }
        Ok(Some(Self(datagrams)))
    }

    /// The next datagram.
    pub(crate) async fn next(&mut self) -> Option<Datagram> {
        self.0.recv().await
    }
}

fn bind(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = std::net::UdpSocket::bind(address)?;
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket)
}

/// With no `stamper`, everyone is admitted.
async fn watch(
    socket: Arc<UdpSocket>,
    stamper: Option<Arc<Mutex<Stamper>>>,
    datagrams: mpsc::Sender<Datagram>,
) -> Option<()> {
    let mut buffer = vec![0; 1 << 16];
    let mut refused = None::<Instant>;
    loop {
        let receive = || Stamper::receive(socket.as_fd(), &mut buffer);
        let Ok((length, peer, mark)) = socket.async_io(Interest::READABLE, receive).await else {
            continue;
        };
        // Anyone can give that as their source, and would have the daemon answer itself as root.
        if socket.local_addr().is_ok_and(|own| own == peer) {
            continue;
        }
        let user = stamper.as_ref().map_or(Some(0), |stamper| {
            lock(stamper).user(mark).filter(|user| Access::for_owner(0).admits(*user))
        });
        if let (None, Some(stamper)) = (user, &stamper) {
            if refused.is_some_and(|at| at.elapsed() < REFUSAL_PAUSE) {
                continue;
            }
            // The sender may have joined the group since the last look.
            let added = lock(stamper).add(Access::for_owner(0).users());
            added.unwrap_or_else(|why| tracing::warn!("{why}"));
            refused = Some(Instant::now());
        }
        let bytes = buffer[..length].into();
        datagrams.send(Datagram { bytes, peer, user, socket: socket.clone() }).await.ok()?;
    }
}
