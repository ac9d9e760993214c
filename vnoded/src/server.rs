//! The node's main loop: runs commands for clients, reaps children, and passes signals on.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs::File,
    io::{self, Write},
    os::fd::{AsFd, BorrowedFd, OwnedFd},
    time::{Duration, Instant},
};

use kernel::{Context, Result, Spawn, seqpacket::Connection, wait_readable};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
    sys::{
        signal::{SigSet, Signal, kill},
        signalfd::{SfdFlags, SignalFd},
    },
    unistd::Pid,
};

use crate::{
    accounts::CommandDefaults,
    command_log::CommandLog,
    private_mounts::PrivateMounts,
    protocol::{Body, MAX_BYTES, Message},
    resolvers,
};

/// How long processes get to end by themselves when the node stops.
const GRACE: Duration = Duration::from_secs(2);
/// Further clients wait in the backlog. This leaves room under the usual 1,024 descriptors.
const MAX_CLIENTS: usize = 900;
/// These stop the node.
const STOPPING: [Signal; 2] = [Signal::SIGTERM, Signal::SIGINT];
/// These go to the node's processes.
const FORWARDED: [Signal; 4] = [Signal::SIGHUP, Signal::SIGQUIT, Signal::SIGUSR1, Signal::SIGUSR2];

/// Who asked for a running command. It runs on if they go away.
#[derive(PartialEq)]
struct Asker {
    client: u64,
    id: i32,
}

/// The command that the node exists to run.
#[derive(Default)]
struct OwnCommand {
    /// While it runs, its pid and its input. That stays open, so that an image whose command is a shell runs on.
    running: Option<(i32, io::PipeWriter)>,
    /// How it last ended.
    status: i32,
    watchers: Vec<Asker>,
    log: Option<CommandLog>,
}

pub(crate) struct Server {
    listener: OwnedFd,
    signals: SignalFd,
    clients: BTreeMap<u64, Connection>,
    clients_seen: u64,
    commands: BTreeMap<i32, Asker>,
    verbose: bool,
    /// `None` if the node has no mount namespace of its own.
    private_mounts: Option<PrivateMounts>,
    defaults: CommandDefaults,
    own: OwnCommand,
}

/// Unlike `eprintln!`, survives a full disk. A panic here would end every process in the node.
fn log(message: std::fmt::Arguments) {
    let _ = writeln!(io::stderr(), "vnoded: {message}");
}

impl Server {
    pub(crate) fn new(
        listener: OwnedFd,
        private_mounts: Option<PrivateMounts>,
        defaults: CommandDefaults,
        verbose: bool,
    ) -> Result<Self> {
        let set: SigSet = STOPPING.into_iter().chain(FORWARDED).chain([Signal::SIGCHLD]).collect();
        set.thread_block().doing("block signals")?;
        let flags = SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK;
        let signals = SignalFd::with_flags(&set, flags).doing("listen for signals")?;
        let clients = BTreeMap::new();
        let commands = BTreeMap::new();
        Ok(Self {
            listener,
            signals,
            clients,
            clients_seen: 0,
            commands,
            verbose,
            private_mounts,
            defaults,
            own: OwnCommand::default(),
        })
    }

    /// Serves until a signal stops the node.
    pub(crate) fn serve(&mut self) -> Result<()> {
        loop {
            let accepting = if self.clients.len() < MAX_CLIENTS {
                PollFlags::POLLIN
            } else {
                PollFlags::empty()
            };
            let mut fds = vec![
                PollFd::new(self.signals.as_fd(), PollFlags::POLLIN),
                PollFd::new(self.listener.as_fd(), accepting),
            ];
            fds.extend(
                self.clients.values().map(|client| PollFd::new(client.as_fd(), PollFlags::POLLIN)),
            );
            fds.extend(self.own.log.iter().map(|log| PollFd::new(log.as_fd(), PollFlags::POLLIN)));
            match poll(&mut fds, PollTimeout::NONE) {
                Err(Errno::EINTR) => continue,
                other => other.doing("wait for clients")?,
            };
            let ready: Vec<bool> = fds.iter().map(|fd| fd.any() == Some(true)).collect();
            if ready.get(2 + self.clients.len()) == Some(&true) {
                self.collect_output();
            }
            let clients = self.clients.keys().zip(&ready[2..]);
            for client in clients.filter_map(|(&id, ready)| ready.then_some(id)).collect::<Vec<_>>()
            {
                self.receive(client);
            }
            if ready[1] {
                self.accept();
            }
            while let Some(signal) = ready[0].then(|| self.next_signal()).flatten() {
                match signal {
                    Signal::SIGCHLD => _ = self.reap(),
                    _ if STOPPING.contains(&signal) => return Ok(()),
                    _ => self.signal_all(signal),
                }
            }
        }
    }

    /// Asks every process to end, and waits a little. Their clients still get their status.
    pub(crate) fn end_processes(&mut self) {
        // An interactive shell ignores SIGTERM, and a stopped process acts on nothing.
        self.signal_all(Signal::SIGTERM);
        for &pid in self.commands.keys() {
            let _ = kill(Pid::from_raw(pid), Signal::SIGHUP);
        }
        self.signal_all(Signal::SIGCONT);
        let deadline = Instant::now() + GRACE;
        while self.reap() && Instant::now() < deadline {
            // The node's own command may have more to say than a pipe holds.
            let soon = self.own.log.as_ref().map(|_| Instant::now() + Duration::from_millis(20));
            if wait_readable(self.signals.as_fd(), soon.or(Some(deadline))).is_err() {
                break;
            }
            self.next_signal();
            self.collect_output();
        }
        self.signal_all(Signal::SIGKILL);
    }

    fn next_signal(&self) -> Option<Signal> {
        Signal::try_from(self.signals.read_signal().ok()??.ssi_signo as i32).ok()
    }

    fn signal_all(&self, signal: Signal) {
        if std::process::id() != 1 {
            // Without a PID namespace, "every process" would be the host's.
            for &pid in self.commands.keys() {
                kernel::signal_group(pid, signal as i32);
            }
        } else if kernel::has_children() {
            // This walks all of the machine's processes, so an idle node spares itself.
            let _ = kill(Pid::from_raw(-1), signal);
        }
    }

    /// Reaps every child that has ended, orphans included, and says whether others remain.
    fn reap(&mut self) -> bool {
        while let Some((pid, status)) = kernel::reap_any() {
            if let Some(asker) = self.commands.remove(&pid) {
                if self.verbose {
                    log(format_args!("process {pid} ended with wait status {status:#x}"));
                }
                self.reply(&asker, Body::Status(status));
            } else if self.own.running.take_if(|(own, _)| *own == pid).is_some() {
                self.end_own(status);
            }
        }
        kernel::has_children()
    }

    fn accept(&mut self) {
        match Connection::accept(self.listener.as_fd()) {
            Ok(connection) => {
                self.clients_seen += 1;
                self.clients.insert(self.clients_seen, connection);
            }
            Err(error) => {
                log(format_args!("{error}"));
                // The client is still in the backlog, so without a pause this would spin.
                std::thread::sleep(Duration::from_millis(100));
            }
        }
    }

    fn reply(&mut self, asker: &Asker, body: Body) {
        self.reply_with(asker, body, &[]);
    }

    fn reply_with(&mut self, asker: &Asker, body: Body, fds: &[BorrowedFd]) {
        let Some(connection) = self.clients.get(&asker.client) else { return };
        if connection.send(&Message { id: asker.id, body }.encode(), fds).is_err() {
            self.clients.remove(&asker.client);
        }
    }

    fn receive(&mut self, client: u64) {
        let outcome = self.handle(client);
        if let Err(error) = &outcome {
            log(format_args!("dropped a client: {error}"));
        }
        if !outcome.unwrap_or(false) {
            self.clients.remove(&client);
        }
    }

    /// Acts on a client's message, and says whether the client is still there.
    fn handle(&mut self, client: u64) -> std::result::Result<bool, Box<dyn std::error::Error>> {
        let Some(connection) = self.clients.get(&client) else { return Ok(false) };
        let Some(packet) = connection.receive(MAX_BYTES)? else { return Ok(false) };
        let Message { id, body } = Message::decode(&packet.bytes)?;
        let asker = Asker { client, id };
        let as_root = matches!(body, Body::RootRequest(_));
        match body {
            Body::Request(argv) | Body::RootRequest(argv) if matches!(packet.fds.len(), 0 | 3) => {
                self.run(asker, &argv, as_root, packet.fds)
            }
            Body::Cover([source, target]) => {
                let private_mounts = self
                    .private_mounts
                    .as_mut()
                    .ok_or("it asked for a mount, which would be the host's")?;
                let refusal = private_mounts.cover(source.as_ref(), target.as_ref()).err();
                self.reply(&asker, Body::Covered(refusal.map(|error| error.to_string().into())));
            }
            Body::OpenSocket(numbers) => match kernel::open_socket(numbers) {
                Ok(socket) => self.reply_with(&asker, Body::Socket(0), &[socket.as_fd()]),
                Err(errno) => self.reply(&asker, Body::Socket(errno as i32)),
            },
            Body::Signal(signal) => {
                // To the whole group, as a terminal would, so that Ctrl-C reaches a shell's children.
                if let Some((&pid, _)) = self.commands.iter().find(|(_, other)| **other == asker) {
                    kernel::signal_group(pid, signal);
                } else if let Some((pid, _)) = &self.own.running
                    && self.own.watchers.contains(&asker)
                {
                    kernel::signal_group(*pid, signal);
                }
            }
            Body::StartOwn(argv) => self.start_own(asker, &argv)?,
            Body::WatchOwn if self.own.running.is_some() => self.watch_own(asker),
            Body::WatchOwn => self.reply(&asker, Body::Status(self.own.status)),
            Body::Resolvers(text) => {
                let private_mounts =
                    self.private_mounts.as_mut().ok_or("it asked to change the host's files")?;
                let refusal = resolvers::set(private_mounts, text.as_encoded_bytes()).err();
                self.reply(&asker, Body::Covered(refusal.map(|error| error.to_string().into())));
            }
            _ => {
                return Err("it sent neither a signal nor a request with 0 or 3 descriptors".into());
            }
        }
        Ok(true)
    }

    /// Starts the node's own command, in place of any that runs.
    fn start_own(&mut self, asker: Asker, argv: &[OsString]) -> io::Result<()> {
        if let Some((pid, _)) = self.own.running.take() {
            kernel::signal_group(pid, Signal::SIGKILL as i32);
            self.end_own(Signal::SIGKILL as i32);
        }
        let (log, mut output) = CommandLog::open(self.defaults.user.as_ref())?;
        let (input, open_end) = io::pipe()?;
        self.own.log = Some(log);
        let stdio = [(input.as_fd(), 0), (output.as_fd(), 1), (output.as_fd(), 2)];
        let started = self.defaults.apply(Spawn::new(argv, &stdio)).start();
        let pid = started.as_ref().map_or(0, |process| process.pid() as i32);
        self.reply(&asker, Body::Ack(pid));
        self.watch_own(asker);
        match started {
            Ok(_) => self.own.running = Some((pid, open_end)),
            Err(error) => {
                let _ = writeln!(output, "{:.900}", error.to_string());
                self.end_own(127 << 8);
            }
        }
        Ok(())
    }

    fn watch_own(&mut self, asker: Asker) {
        self.own.watchers.retain(|other| self.clients.contains_key(&other.client));
        self.own.watchers.push(asker);
    }

    fn end_own(&mut self, status: i32) {
        // Whoever hears of its end finds its last words in the log.
        self.collect_output();
        self.own.status = status;
        for asker in std::mem::take(&mut self.own.watchers) {
            self.reply(&asker, Body::Status(status));
        }
    }

    fn collect_output(&mut self) {
        self.own.log.take_if(|log| !log.collect());
    }

    fn run(&mut self, asker: Asker, argv: &[OsString], as_root: bool, mut given: Vec<OwnedFd>) {
        let own = (io::stdin(), io::stdout(), io::stderr());
        let stdio = match &given[..] {
            [input, output, error] => [(input.as_fd(), 0), (output.as_fd(), 1), (error.as_fd(), 2)],
            _ => [(own.0.as_fd(), 0), (own.1.as_fd(), 1), (own.2.as_fd(), 2)],
        };
        let spawn = Spawn::new(argv, &stdio);
        let spawn = if as_root { spawn } else { self.defaults.apply(spawn) };
        match spawn.start() {
            Ok(process) => {
                let pid = process.pid() as i32;
                if self.verbose {
                    log(format_args!("process {pid} runs {argv:?}"));
                }
                self.reply(&asker, Body::Ack(pid));
                self.commands.insert(pid, asker);
            }
            Err(error) => {
                // The client's standard error may be a full pipe, and PID 1 must not wait on it.
                match given.pop().map(File::from).filter(has_room) {
                    Some(mut stderr) => drop(
                        stderr.write(format!("vnoded: {:.900}\n", error.to_string()).as_bytes()),
                    ),
                    None => log(format_args!("{error}")),
                }
                self.reply(&asker, Body::Ack(0));
                self.reply(&asker, Body::Status(1 << 8));
            }
        }
    }
}

fn has_room(file: &File) -> bool {
    poll(&mut [PollFd::new(file.as_fd(), PollFlags::POLLOUT)], PollTimeout::ZERO) == Ok(1)
}
