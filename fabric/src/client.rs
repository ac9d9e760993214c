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
    Impairment, NodeId, Position,
    radio::{Exception, Settings},
};
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::{
    BusSettings, CaptureReader, Histogram, Lateness, LogReader, PortCounters, RadioStatus, Relay,
    SpectrumSettings, SwitchPort, SwitchSettings, SwitchStatus, TapName, Transceiver, memory_file,
    outlet::Inlet,
    protocol::{
        LISTENER_FD, MAX_BYTES, REVISION, Reply, Request, SPECTRUM, WITH_QUEUES, WITH_SPECTRUM,
        WITH_SWITCHES,
    },
    trace_transfer,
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
const COUNTERS_PER_REPLY: usize = 128;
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
    /// An earlier release may have started it.
    revision: u32,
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
        let fabric = Self {
            process: spawn.start()?,
            conversation,
            is_ours: true.into(),
            revision: REVISION,
            hurry,
        };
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
        let mut fabric = Self { process, conversation, is_ours: false.into(), revision: 1, hurry };
        match fabric.say_hello(on_lag).and_then(|()| fabric.exchange(&Request::Revision, &[])) {
            // Only its silence has no error number. Any other failure is this process's own.
            Err(error) if error.errno().is_none() => fabric.stop()?,
            answer => {
                fabric.revision = answer?.unwrap_or(fabric.revision);
                return Ok(Some(fabric));
            }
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

    /// Makes a relay and its devices, or changes `old` into it and keeps the frames. A packet trace that `old`
    /// has too plays on.
    pub fn set_relay(&self, relay: &Relay, old: Option<&Relay>) -> Result<()> {
        self.check_options(&relay.directions)?;
        self.call(&Request::SetRelay(relay.clone().into()), &[])?;
        for (side, trace) in relay.traces.iter().enumerate() {
            if let Some(new) =
                trace.as_ref().filter(|_| old.is_none_or(|old| old.traces[side] != *trace))
            {
                let file = trace_transfer::pack(new)?;
                self.call(&Request::Play(relay.taps[side].index), &[file.as_fd()])?;
            }
        }
        Ok(())
    }

    /// Takes every packet trace back to its start.
    pub fn rewind_traces(&self) -> Result<()> {
        self.call(&Request::RewindTraces, &[])
    }

    /// Starts the per-packet log of the direction of a relay that reads the device with the index `id`.
    pub fn log(&self, id: u32) -> Result<LogReader> {
        self.check_revision(WITH_QUEUES, "per-packet log")?;
        let (reader, writer) = LogReader::pair()?;
        self.call(&Request::Log(id), &[writer.as_fd()]).map(|()| reader)
    }

    /// How late all frames have been.
    pub fn lateness(&self) -> Result<Histogram> {
        self.check_revision(WITH_QUEUES, "histogram of lateness")?;
        self.ask(&Request::Lateness, &[])
    }

    fn check_options<'a>(&self, all: impl IntoIterator<Item = &'a Impairment>) -> Result<()> {
        let option = all.into_iter().find_map(Impairment::beyond_plain_queue);
        option
            .map_or(Ok(()), |option| self.check_revision(WITH_QUEUES, &format!("such `{option}`")))
    }

    fn check_revision(&self, needed: u32, feature: &str) -> Result<()> {
        if self.revision >= needed {
            return Ok(());
        }
        let why = format!(
            "an earlier release started this session, and its core-fabric has no {feature}; stop the session and start it again"
        );
        Err(Error::other(USING, why))
    }

    /// Makes or changes the bus numbered `id`, which is no device's index.
    pub fn set_bus(&self, id: u32, settings: BusSettings) -> Result<()> {
        self.call(&Request::SetBus(id, settings), &[])
    }

    /// Makes a device on a bus.
    pub fn join_bus(&self, id: u32, device: TapName) -> Result<()> {
        self.call(&Request::JoinBus(id, device), &[])
    }

    /// Makes or changes the switch numbered `id`, which is no device's index.
    pub fn set_switch(&self, id: u32, settings: SwitchSettings) -> Result<()> {
        self.check_revision(WITH_SWITCHES, "switches with VLANs or a spanning tree")?;
        self.call(&Request::SetSwitch(id, settings), &[])
    }

    /// Makes or changes a device that is a port of a switch.
    pub fn set_switch_port(&self, id: u32, device: TapName, port: SwitchPort) -> Result<()> {
        self.call(&Request::SetSwitchPort(id, device, port), &[])
    }

    /// What a switch is doing. It knows its ports by the indexes of their devices.
    pub fn switch_status(&self, id: u32, with_addresses: bool) -> Result<SwitchStatus> {
        self.ask_for_file(&Request::SwitchStatus(id, with_addresses))
    }

    /// Makes a `request` whose answer comes in a file.
    fn ask_for_file<T: DeserializeOwned>(&self, request: &Request) -> Result<T> {
        let file = memory_file::create()?;
        self.call(request, &[file.as_fd()])?;
        memory_file::read(file)
    }

    /// Makes or changes the spectrum, or with `None` lets go of it.
    pub fn set_spectrum(&self, settings: Option<&SpectrumSettings>) -> Result<()> {
        let Some(settings) = settings else { return self.release(SPECTRUM) };
        self.check_revision(WITH_SPECTRUM, "radios with a physical layer")?;
        let file = memory_file::create()?;
        memory_file::write(&file, settings)?;
        self.call(&Request::SetSpectrum, &[file.as_fd()])
    }

    /// Makes the device of one of the spectrum's radios.
    pub fn join_spectrum(&self, device: TapName) -> Result<()> {
        self.join_bus(SPECTRUM, device)
    }

    /// What the spectrum's radios have measured. Each is known by the index of its device.
    pub fn spectrum_status(&self) -> Result<Vec<RadioStatus>> {
        self.ask_for_file(&Request::SpectrumStatus)
    }

    /// Starts to capture what the 802.11 radio whose device has the index `id` sends and hears.
    pub fn capture(&self, id: u32) -> Result<CaptureReader> {
        let (inlet, outlet) = Inlet::pair()?;
        self.call(&Request::Capture(id), &[outlet.as_fd()]).map(|()| CaptureReader::new(inlet))
    }

    /// Whether every port of every switch that is to forward does.
    pub fn are_trees_settled(&self) -> Result<bool> {
        self.ask(&Request::AreTreesSettled, &[])
    }

    /// Makes or changes the radio network numbered `id`, which is no device's index.
    pub fn set_air(&self, id: u32, settings: Settings, seed: u64) -> Result<()> {
        self.call(&Request::SetAir(id, settings, seed), &[])
    }

    /// Makes or changes a device on a radio network.
    pub fn join_air(&self, id: u32, radio: Transceiver) -> Result<()> {
        if radio.is_access_point {
            self.check_revision(WITH_SPECTRUM, "access points that are wired to each other")?;
        }
        self.call(&Request::JoinAir(id, radio), &[])
    }

    /// Says what holds between two devices of a radio network.
    pub fn except(&self, id: u32, devices: [u32; 2], exception: Exception) -> Result<()> {
        self.check_options(exception.channels.iter().flatten().map(|channel| &channel.impairment))?;
        self.call(&Request::Except(id, devices, exception.into()), &[])
    }

    /// Says where nodes are. When this returns, their radios are there.
    pub fn place(&self, moves: &[(NodeId, Position)]) -> Result<()> {
        let mut parts = moves.chunks(MOVES_PER_REQUEST);
        parts.try_for_each(|part| self.call(&Request::Place(part.into()), &[]))
    }

    /// Lets go of a bus, a switch, a radio network, or of the device with the index `id`, which remains to be deleted.
    pub fn release(&self, id: u32) -> Result<()> {
        self.call(&Request::Release(id), &[])
    }

    /// What has become of the frames that the engine has read from each of `devices`.
    pub fn port_counters(&self, devices: &[u32]) -> Result<Vec<PortCounters>> {
        let parts = devices
            .chunks(COUNTERS_PER_REPLY)
            .map(|part| self.ask::<Vec<PortCounters>>(&Request::Tallies(part.into()), &[]));
        Ok(parts.collect::<Result<Vec<_>>>()?.concat())
    }

    fn call(&self, request: &Request, fds: &[BorrowedFd]) -> Result<()> {
        self.ask(request, fds).map(|IgnoredAny| ())
    }

    fn ask<T: DeserializeOwned>(&self, request: &Request, fds: &[BorrowedFd]) -> Result<T> {
        self.exchange(request, fds)?.map_err(|why| Error::other(USING, why))
    }

    fn exchange<T: DeserializeOwned>(
        &self,
        request: &Request,
        fds: &[BorrowedFd],
    ) -> Result<Reply<T>> {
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
        serde_json::from_slice(&reply).doing(USING)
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
