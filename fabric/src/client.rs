//! The daemon's handle on a fabric process.

use std::{
    fs::File,
    io::{BufRead, BufReader},
    os::fd::{AsFd, BorrowedFd},
    path::Path,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use kernel::{
    Cancel, Context, Error, Isolation, Process, Result, Spawn,
    access::Access,
    lock,
    mark::Mark,
    seqpacket::{self, Connection},
    sysctl,
};
use nix::{
    errno::Errno,
    fcntl::{FcntlArg, OFlag, fcntl},
    sys::socket::SockType,
    unistd::geteuid,
};
use scenario::{
    NodeId, Position,
    radio::{Exception, Settings},
};

use crate::{
    BusSettings, Lateness, PortCounters, Relay, TapName, Transceiver,
    protocol::{LISTENER_FD, MAX_BYTES, Reply, Request},
};

const REPLY_TIMEOUT: Duration = Duration::from_secs(30);
/// How often a wait for a reply looks whether the process has been stopped.
const STOP_CHECK: Duration = Duration::from_millis(250);
/// How long a call waits for each reply that earlier calls gave up on.
const LATE_REPLY_WAIT: Duration = Duration::from_millis(50);
const USING: &str = "use the link engine";
const PROGRAM: &str = "core-fabric";
const SOCKET: &str = "fabric.sock";
/// These keep a message within [`MAX_BYTES`].
const COUNTERS_PER_REPLY: usize = 256;
const MOVES_PER_REQUEST: usize = 1024;

/// The fabric itself must stay silent and out of the way of the frames that cross it.
const SETTINGS: [(&str, &str); 5] = [
    ("ipv6/conf/default/disable_ipv6", "1"),
    ("ipv4/conf/all/forwarding", "0"),
    ("bridge/bridge-nf-call-iptables", "0"),
    ("bridge/bridge-nf-call-ip6tables", "0"),
    ("bridge/bridge-nf-call-arptables", "0"),
];

/// A running fabric process. Dropping one that we started ends it, and every device in its namespace.
#[derive(Debug)]
pub struct Fabric {
    process: Process,
    conversation: Mutex<Conversation>,
    is_ours: AtomicBool,
    /// Ends each wait for it.
    hurry: Cancel,
}

#[derive(Debug)]
struct Conversation {
    connection: Connection,
    /// A request has been sent and not answered. Its reply must not be taken for the next one's.
    is_owed_reply: bool,
}

fn converse(connection: Connection) -> Mutex<Conversation> {
    Conversation { connection, is_owed_reply: false }.into()
}

fn has_ended() -> Error {
    Error::other(
        USING,
        "the session's core-fabric process has ended; `corectl restart` rebuilds its links",
    )
}

impl Fabric {
    /// Starts the process in a new network namespace. Its socket and log go in `folder`. `on_lag` is
    /// called, on a thread of its own, whenever the engine has fallen behind its schedule.
    pub fn start(
        folder: &Path,
        mark: &Mark,
        hurry: Cancel,
        on_lag: impl FnMut(Lateness) + Send + 'static,
    ) -> Result<Self> {
        let socket = folder.join(SOCKET);
        let only_us = Access { owner: geteuid().as_raw(), group: None };
        let listener = seqpacket::listen(&socket, SockType::SeqPacket, only_us)?;
        let conversation = converse(Connection::to(&socket)?);
        let null = File::open("/dev/null").doing("open /dev/null")?;
        let log = File::create(folder.join("fabric.log")).doing("make the fabric's log")?;
        let fds = [
            (null.as_fd(), 0),
            (log.as_fd(), 1),
            (log.as_fd(), 2),
            (listener.as_fd(), LISTENER_FD),
            mark.entry(),
        ];
        let argv = [kernel::programs::sibling(PROGRAM)?.into(), socket.into()];
        let spawn = Spawn {
            isolation: Isolation::Network,
            dir: Some(Path::new("/")),
            ..Spawn::new(&argv, &fds)
        };
        let fabric = Self { process: spawn.start()?, conversation, is_ours: true.into(), hurry };
        drop(listener);
        fabric.process.in_network(|| {
            SETTINGS.iter().try_for_each(|(name, value)| sysctl::ensure_net(name, value))
        })?;
        fabric.say_hello(on_lag).map(|()| fabric)
    }

    /// Whether `process`, which is one of a session's, is its fabric.
    pub fn is(process: &Process) -> Result<bool> {
        Ok(
            matches!(&process.arguments()?[..], [program, socket, ..] if Path::new(program).ends_with(PROGRAM) && Path::new(socket).ends_with(SOCKET)),
        )
    }

    /// Takes over such a process from a daemon that has ended. One that does not answer is ended.
    pub fn adopt(
        folder: &Path,
        process: Process,
        hurry: Cancel,
        on_lag: impl FnMut(Lateness) + Send + 'static,
    ) -> Result<Option<Self>> {
        let conversation = match Connection::to(&folder.join(SOCKET)) {
            Err(error) if matches!(error.errno(), Some(Errno::ECONNREFUSED | Errno::ENOENT)) => {
                return kernel::end_all([&process], Duration::ZERO).map(|()| None);
            }
            other => converse(other?),
        };
        let fabric = Self { process, conversation, is_ours: false.into(), hurry };
        match fabric.say_hello(on_lag) {
            // Only its silence has no error number. Any other failure is this process's own.
            Err(error) if error.errno().is_none() => fabric.stop()?,
            other => return other.map(|()| Some(fabric)),
        }
        Ok(None)
    }

    /// Lets the process outlive this handle.
    pub fn disown(&self) {
        self.is_ours.store(false, Ordering::Relaxed);
    }

    fn say_hello(&self, on_lag: impl FnMut(Lateness) + Send + 'static) -> Result<()> {
        let (reports, reporter) = std::io::pipe().doing("make a pipe")?;
        fcntl(&reporter, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).doing("make a pipe")?;
        self.call(&Request::Hello, &[reporter.as_fd()])?;
        let lines = BufReader::new(reports).lines().map_while(std::io::Result::ok);
        let listen =
            move || lines.filter_map(|line| serde_json::from_str(&line).ok()).for_each(on_lag);
        std::thread::Builder::new()
            .name("fabric-lag".into())
            .spawn(listen)
            .doing("start a thread")?;
        Ok(())
    }

    /// Ends the process, and waits for that.
    pub fn stop(&self) -> Result<()> {
        kernel::end_all_unless_hurried([&self.process], Duration::ZERO, &self.hurry)
    }

    /// Fails if the process has ended or been stopped, or has yet to answer an earlier request. It sends nothing.
    pub fn check(&self) -> Result<()> {
        if self.process.has_ended() {
            return Err(has_ended());
        }
        if self.process.is_stopped() {
            return Err(self.silence());
        }
        self.skip_late_reply(&mut lock(&self.conversation))
    }

    /// The process, through which its namespace is entered.
    pub fn process(&self) -> &Process {
        &self.process
    }

    /// Makes a relay and its devices, or changes one and keeps the frames in it.
    pub fn set_relay(&self, relay: Relay) -> Result<()> {
        self.call(&Request::SetRelay(relay.into()), &[]).map(drop)
    }

    /// Makes or changes the bus numbered `id`, which is no device's index.
    pub fn set_bus(&self, id: u32, settings: BusSettings) -> Result<()> {
        self.call(&Request::SetBus(id, settings), &[]).map(drop)
    }

    /// Makes a device on a bus.
    pub fn join_bus(&self, id: u32, device: TapName) -> Result<()> {
        self.call(&Request::JoinBus(id, device), &[]).map(drop)
    }

    /// Makes or changes the radio network numbered `id`, which is no device's index.
    pub fn set_air(&self, id: u32, settings: Settings, seed: u64) -> Result<()> {
        self.call(&Request::SetAir(id, settings, seed), &[]).map(drop)
    }

    /// Makes or changes a device on a radio network.
    pub fn join_air(&self, id: u32, radio: Transceiver) -> Result<()> {
        self.call(&Request::JoinAir(id, radio), &[]).map(drop)
    }

    /// Says what holds between two devices of a radio network.
    pub fn except(&self, id: u32, devices: [u32; 2], exception: Exception) -> Result<()> {
        self.call(&Request::Except(id, devices, exception.into()), &[]).map(drop)
    }

    /// Says where nodes are. When this returns, their radios are there.
    pub fn place(&self, moves: &[(NodeId, Position)]) -> Result<()> {
        let mut parts = moves.chunks(MOVES_PER_REQUEST);
        parts.try_for_each(|part| self.call(&Request::Place(part.into()), &[]).map(drop))
    }

    /// Lets go of a bus, a radio network, or of the device with the index `id`, which remains to be deleted.
    pub fn release(&self, id: u32) -> Result<()> {
        self.call(&Request::Release(id), &[]).map(drop)
    }

    /// What has become of the frames that the engine has read from each of `devices`.
    pub fn port_counters(&self, devices: &[u32]) -> Result<Vec<PortCounters>> {
        let parts = devices
            .chunks(COUNTERS_PER_REPLY)
            .map(|part| self.call(&Request::Tallies(part.into()), &[]));
        Ok(parts.collect::<Result<Vec<_>>>()?.concat())
    }

    fn call(&self, request: &Request, fds: &[BorrowedFd]) -> Result<Vec<PortCounters>> {
        let mut conversation = lock(&self.conversation);
        self.skip_late_reply(&mut conversation)?;
        match conversation.connection.send(&serde_json::to_vec(request).doing(USING)?, fds) {
            Err(error) if matches!(error.errno(), Some(Errno::EPIPE | Errno::ECONNRESET)) => {
                return Err(has_ended());
            }
            other => other?,
        }
        conversation.is_owed_reply = true;
        let reply = self.receive(&mut conversation, REPLY_TIMEOUT)?;
        serde_json::from_slice::<Reply>(&reply)
            .doing(USING)?
            .map_err(|why| Error::other(USING, why))
    }

    fn skip_late_reply(&self, conversation: &mut Conversation) -> Result<()> {
        if conversation.is_owed_reply {
            self.receive(conversation, LATE_REPLY_WAIT)?;
        }
        Ok(())
    }

    fn receive(&self, conversation: &mut Conversation, timeout: Duration) -> Result<Vec<u8>> {
        let deadline = Instant::now() + timeout;
        let socket = conversation.connection.as_fd();
        while !self
            .hurry
            .wait_readable(socket, deadline.min(Instant::now() + STOP_CHECK))
            .doing(USING)?
        {
            if Instant::now() >= deadline || self.process.is_stopped() {
                return Err(self.silence());
            }
        }
        let packet = conversation.connection.receive(MAX_BYTES)?.ok_or_else(has_ended)?;
        conversation.is_owed_reply = false;
        Ok(packet.bytes)
    }

    fn silence(&self) -> Error {
        let state = if self.process.is_stopped() {
            "has been stopped by a signal"
        } else {
            "does not answer"
        };
        let pid = self.process.pid();
        let why = format!(
            "the session's core-fabric process, {pid}, {state}; `corectl restart` replaces it"
        );
        Error::timed_out(USING, why)
    }
}

impl Drop for Fabric {
    fn drop(&mut self) {
        if *self.is_ours.get_mut() {
            // Whoever can report a failure has called this already.
            let _ = self.stop();
        }
    }
}
