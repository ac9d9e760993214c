//! The daemon's handle on a fabric process.

use std::{
    fs::File,
    os::fd::AsFd,
    path::Path,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use kernel::{
    Context, Error, Isolation, Process, Result, Spawn,
    access::Access,
    mark::Mark,
    seqpacket::{self, Connection},
    sysctl, wait_readable,
};
use nix::{
    sys::{signal::Signal, socket::SockType},
    unistd::geteuid,
};
use scenario::LinkId;

use crate::protocol::{LISTENER_FD, MAX_BYTES, Relay, Reply, Request};

const REPLY_TIMEOUT: Duration = Duration::from_secs(30);

/// The fabric itself must stay silent and out of the way of the frames that cross it.
const SETTINGS: [(&str, &str); 5] = [
    ("ipv6/conf/default/disable_ipv6", "1"),
    ("ipv4/conf/all/forwarding", "0"),
    ("bridge/bridge-nf-call-iptables", "0"),
    ("bridge/bridge-nf-call-ip6tables", "0"),
    ("bridge/bridge-nf-call-arptables", "0"),
];

/// A running fabric process. Dropping this ends it, and with it every device in its namespace.
#[derive(Debug)]
pub struct Fabric {
    process: Process,
    connection: Mutex<Connection>,
}

impl Fabric {
    /// Starts the process in a new network namespace. Its socket and log go in `folder`.
    pub fn start(folder: &Path, mark: &Mark) -> Result<Self> {
        let socket = folder.join("fabric.sock");
        let only_us = Access { owner: geteuid().as_raw(), group: None };
        let listener = seqpacket::listen(&socket, SockType::SeqPacket, only_us)?;
        let connection = Mutex::new(Connection::to(&socket)?);
        let null = File::open("/dev/null").doing("open /dev/null")?;
        let log = File::create(folder.join("fabric.log")).doing("make the fabric's log")?;
        let fds = [
            (null.as_fd(), 0),
            (log.as_fd(), 1),
            (log.as_fd(), 2),
            (listener.as_fd(), LISTENER_FD),
            mark.entry(),
        ];
        let argv = [kernel::programs::sibling("core-fabric")?.into(), socket.into()];
        let spawn = Spawn {
            isolation: Isolation::Network,
            dir: Some(Path::new("/")),
            ..Spawn::new(&argv, &fds)
        };
        let fabric = Self { process: spawn.start()?, connection };
        drop(listener);
        fabric.process.in_network(|| {
            SETTINGS.iter().try_for_each(|(name, value)| sysctl::ensure_net(name, value))
        })?;
        fabric.call(&Request::Hello)?;
        Ok(fabric)
    }

    /// The process, through which its namespace is entered.
    pub fn process(&self) -> &Process {
        &self.process
    }

    /// Makes a relay and its devices, or changes one and keeps the frames in it.
    pub fn set_relay(&self, relay: Relay) -> Result<()> {
        self.call(&Request::SetRelay(relay))
    }

    /// Stops a relay. Its devices remain to be deleted.
    pub fn remove_relay(&self, link: LinkId) -> Result<()> {
        self.call(&Request::RemoveRelay(link))
    }

    fn call(&self, request: &Request) -> Result<()> {
        const DOING: &str = "use the link engine";
        let gone = || Error::other(DOING, "the session's core-fabric process does not answer");
        let connection = self.connection.lock().unwrap_or_else(PoisonError::into_inner);
        connection.send(&serde_json::to_vec(request).doing(DOING)?, &[]).map_err(|_| gone())?;
        if !wait_readable(connection.as_fd(), Some(Instant::now() + REPLY_TIMEOUT))? {
            // A late answer would be taken for the next request's.
            connection.hang_up();
            return Err(gone());
        }
        let packet = connection.receive(MAX_BYTES)?.ok_or_else(gone)?;
        serde_json::from_slice::<Reply>(&packet.bytes)
            .doing(DOING)?
            .map_err(|why| Error::other(DOING, why))
    }
}

impl Drop for Fabric {
    fn drop(&mut self) {
        let _ = self.process.signal(Signal::SIGKILL).and_then(|()| self.process.reap());
    }
}
