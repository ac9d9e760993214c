//! The node's main loop: runs commands for clients, reaps children, and passes signals on.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs::File,
    io::{self, Write},
    os::fd::{AsFd, OwnedFd},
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
    image::CommandDefaults,
    private_mounts::PrivateMounts,
    protocol::{Body, MAX_BYTES, Message},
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
            match poll(&mut fds, PollTimeout::NONE) {
                Err(Errno::EINTR) => continue,
                other => other.doing("wait for clients")?,
            };
            let ready: Vec<bool> = fds.iter().map(|fd| fd.any() == Some(true)).collect();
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
        while self.reap() && wait_readable(self.signals.as_fd(), Some(deadline)).unwrap_or(false) {
            self.next_signal();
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
        let Some(connection) = self.clients.get(&asker.client) else { return };
        if connection.send(&Message { id: asker.id, body }.encode(), &[]).is_err() {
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
            Body::Signal(signal) => {
                // To the whole group, as a terminal would, so that Ctrl-C reaches a shell's children.
                if let Some((&pid, _)) = self.commands.iter().find(|(_, other)| **other == asker) {
                    kernel::signal_group(pid, signal);
                }
            }
            _ => {
                return Err("it sent neither a signal nor a request with 0 or 3 descriptors".into());
            }
        }
        Ok(true)
    }

    fn run(&mut self, asker: Asker, argv: &[OsString], as_root: bool, mut given: Vec<OwnedFd>) {
        let own = (io::stdin(), io::stdout(), io::stderr());
        let stdio = match &given[..] {
            [input, output, error] => [(input.as_fd(), 0), (output.as_fd(), 1), (error.as_fd(), 2)],
            _ => [(own.0.as_fd(), 0), (own.1.as_fd(), 1), (own.2.as_fd(), 2)],
        };
        let mut spawn = Spawn::new(argv, &stdio);
        if !as_root {
            let CommandDefaults { user, dir, env } = &self.defaults;
            spawn.user = user.as_ref();
            spawn.dir = dir.as_deref();
            spawn.env = env.as_deref();
        }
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
