//! A channel here for each node that is elsewhere, so that `vcmd`, hooks and terminals work as they would there.
//!
//! Descriptors cannot cross machines. So each command gets a connection to the node's machine, where it has
//! pipes or a terminal of its own, and what passes through those travels in frames.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, IsTerminal, Read, Write},
    os::{
        fd::{AsFd, BorrowedFd, OwnedFd},
        unix::net::{UnixListener, UnixStream},
    },
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

use axum::{
    body::Body,
    http::{Method, header},
};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use kernel::{
    Context,
    access::Access,
    lock,
    seqpacket::{self, Connection, Packet},
    terminal, wait_readable,
};
use nix::{
    poll::{PollFd, PollFlags, poll},
    sys::socket::SockType,
};
use runtime::{Error, Result};
use scenario::NodeId;
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    task::AbortHandle,
};
use vnoded::protocol::{Body as Said, MAX_BYTES, Message};

use crate::Peer;

/// The name of these frames in an `Upgrade` header.
pub const PROTOCOL: &str = "ferrocore-channel";
/// How often a terminal's size is looked at, in milliseconds.
const TICK: u16 = 100;
/// More than a pipe holds. It bounds the last reads when a background job keeps writing.
const LAST_READS: usize = 32;

// The kinds of frame. The first three are the descriptors' numbers, and an empty one is their end.
const INPUT: u8 = 0;
const OUTPUT: u8 = 1;
const MESSAGE: u8 = 3;
/// Before the request, it asks for a terminal.
const SIZE: u8 = 4;

/// The most commands that may be running across machines, from or to this one. Each has two threads here.
const MAX_COMMANDS: usize = 2048;
static COMMANDS: Semaphore = Semaphore::const_new(MAX_COMMANDS);

/// Counts a command for as long as the result is kept.
fn admit() -> Result<SemaphorePermit<'static>> {
    COMMANDS.try_acquire().map_err(|_| {
        Error::Busy(format!(
            "{MAX_COMMANDS} commands are running across machines, which is the limit"
        ))
    })
}

fn send(mut link: &UnixStream, kind: u8, bytes: &[u8]) -> Option<()> {
    link.write_all(&[&[kind][..], &(bytes.len() as u32).to_be_bytes(), bytes].concat()).ok()
}

fn receive(mut link: &UnixStream) -> Option<(u8, Vec<u8>)> {
    let mut head = [0; 5];
    link.read_exact(&mut head).ok()?;
    let mut bytes = vec![
        0;
        Some(u32::from_be_bytes(*head.last_chunk()?) as usize)
            .filter(|&length| length <= MAX_BYTES)?
    ];
    link.read_exact(&mut bytes).ok().map(|()| (head[0], bytes))
}

/// Which of `fds` are ready for `events`, after at most a tick.
fn ready<const N: usize>(fds: [Option<BorrowedFd>; N], events: PollFlags) -> [bool; N] {
    let mut waits: Vec<PollFd> = fds.iter().flatten().map(|fd| PollFd::new(*fd, events)).collect();
    let _ = poll(&mut waits, TICK);
    let mut results = waits.iter().map(|wait| wait.any() == Some(true));
    fds.map(|fd| fd.is_some() && results.next() == Some(true))
}

/// Writes all of `bytes`, even to a descriptor that does not block.
fn deliver(mut file: &File, mut bytes: &[u8]) -> Option<()> {
    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(length) => bytes = &bytes[length..],
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                _ = ready([Some(file.as_fd())], PollFlags::POLLOUT)
            }
            Err(_) => return None,
        }
    }
    Some(())
}

/// Sends on what can be read now, and says whether there was any. At the end of `source` it is let go.
fn pump(source: &mut Option<File>, link: &UnixStream, kind: u8) -> Option<bool> {
    let mut buffer = [0; 32 << 10];
    let length = match source.as_ref().map(|mut file| file.read(&mut buffer)) {
        None => return Some(false),
        Some(Err(error)) if error.kind() == io::ErrorKind::WouldBlock => return Some(false),
        Some(read) => read.unwrap_or(0),
    };
    source.take_if(|_| length == 0);
    send(link, kind, &buffer[..length]).map(|()| length > 0)
}

fn is_status(bytes: &[u8]) -> bool {
    matches!(Message::decode(bytes), Ok(Message { body: Said::Status(_), .. }))
}

/// A blocking socket that stands for the upgraded connection, until either ends.
async fn bridge(
    upgrade: OnUpgrade,
    work: impl FnOnce(&UnixStream) -> Option<()> + Send + 'static,
) -> Option<()> {
    let mut remote = TokioIo::new(upgrade.await.ok()?);
    let (ours, theirs) = UnixStream::pair().ok()?;
    let mut ours =
        ours.set_nonblocking(true).and_then(|()| tokio::net::UnixStream::from_std(ours)).ok()?;
    std::thread::Builder::new().name("channel".into()).spawn(move || work(&theirs)).ok()?;
    tokio::io::copy_bidirectional(&mut ours, &mut remote).await.ok().map(drop)
}

/// The channels of the nodes that are elsewhere, by their paths.
#[derive(Default)]
pub(crate) struct ChannelProxies(Mutex<HashMap<PathBuf, ChannelProxy>>);

struct ChannelProxy(NodeId, PathBuf, AbortHandle);

impl Drop for ChannelProxy {
    fn drop(&mut self) {
        self.2.abort();
        let _ = std::fs::remove_file(&self.1);
    }
}

/// Gives the machine that has a node, if that can be reached.
type FindPeer = Arc<dyn Fn(NodeId) -> Option<Peer> + Send + Sync>;

impl ChannelProxies {
    /// Makes the channels of `nodes` the only ones that lead elsewhere. With no `access` none is added.
    /// Call it on a tokio runtime.
    pub(crate) fn keep(
        &self,
        nodes: &HashMap<PathBuf, NodeId>,
        access: Option<Access>,
        find_peer: FindPeer,
    ) -> Result<()> {
        let mut proxies = lock(&self.0);
        proxies.retain(|path, proxy| nodes.get(path) == Some(&proxy.0));
        let Some(access) = access else { return Ok(()) };
        for (path, &node) in nodes {
            if !proxies.contains_key(path) {
                let listener =
                    UnixListener::from(seqpacket::listen(path, SockType::SeqPacket, access)?);
                let listener = listener
                    .set_nonblocking(true)
                    .and_then(|()| tokio::net::UnixListener::from_std(listener));
                let task = tokio::spawn(attend(
                    find_peer.clone(),
                    listener.doing("make a channel")?,
                    node,
                ));
                proxies.insert(path.clone(), ChannelProxy(node, path.clone(), task.abort_handle()));
            }
        }
        Ok(())
    }
}

/// A client whose node cannot be reached is hung up on.
async fn attend(find_peer: FindPeer, listener: tokio::net::UnixListener, node: NodeId) {
    loop {
        let Ok((client, _)) = listener.accept().await else {
            tokio::time::sleep(std::time::Duration::from_millis(TICK.into())).await;
            continue;
        };
        let peer = find_peer(node);
        tokio::spawn(async move {
            let peer = peer?;
            let _permit = admit().inspect_err(|why| tracing::warn!("{why}")).ok()?;
            let client = client.into_std().ok()?;
            let client = Connection::from(
                client.set_nonblocking(false).ok().map(|()| OwnedFd::from(client))?,
            );
            let request = peer.request(Method::GET, &format!("/cluster/share/channel/{}", node.0));
            let request = request
                .header(header::CONNECTION, "upgrade")
                .header(header::UPGRADE, PROTOCOL)
                .body(Body::empty())
                .ok()?;
            let upgrade = hyper::upgrade::on(peer.send(request).await.ok()?);
            let command = bridge(upgrade, move |link| near(&client, link));
            tokio::select! { outcome = command => outcome, _ = peer.silence() => None }
        });
    }
}

/// The whole lines that wait in a terminal. An end of input among them would read as NUL once it is raw.
fn typed_ahead(mut terminal: &File) -> Vec<u8> {
    const CONTROL_D: u8 = 4;
    let mut typed = Vec::new();
    let mut line = [0; 4096];
    let fd = terminal.as_fd();
    let now = Some(Instant::now());
    while typed.len() < line.len() && wait_readable(fd, now).unwrap_or(false) {
        match terminal.read(&mut line) {
            Ok(0) => typed.push(CONTROL_D),
            Ok(length) => typed.extend(&line[..length]),
            Err(_) => break,
        }
    }
    typed
}

/// The client's side of one command.
fn near(client: &Connection, link: &UnixStream) -> Option<()> {
    let Packet { bytes, fds } = client.receive(MAX_BYTES).ok()??;
    let mut files = fds.into_iter().map(File::from);
    let mut input = files.next();
    let mut outputs = [files.next(), files.next()];
    let screen = outputs[0]
        .as_ref()
        .filter(|output| output.is_terminal() && input.as_ref().is_some_and(File::is_terminal));
    let screen = screen.and_then(|output| output.try_clone().ok());
    let typed = input.as_ref().filter(|_| screen.is_some()).map(typed_ahead).unwrap_or_default();
    // The terminal there does the echoing and the editing of lines.
    let mut raw = screen.as_ref().and_then(|screen| terminal::Raw::enter(screen).ok());
    let mut told = None;
    let mut tell_size = || {
        let size = screen
            .as_ref()
            .and_then(|screen| terminal::size(screen.as_fd()))
            .filter(|size| told.replace(*size) != Some(*size));
        size.map_or(Some(()), |size| send(link, SIZE, size.map(u16::to_be_bytes).as_flattened()))
    };
    tell_size().and_then(|()| send(link, MESSAGE, &bytes))?;
    if input.is_none() || !typed.is_empty() {
        send(link, INPUT, &typed)?;
    }
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut client = Some(client);
            while !is_over.load(Ordering::Relaxed) {
                let [says, types] = ready(
                    [client.map(AsFd::as_fd), input.as_ref().map(AsFd::as_fd)],
                    PollFlags::POLLIN,
                );
                match client.filter(|_| says).map(|client| client.receive(MAX_BYTES)) {
                    Some(Ok(Some(packet))) => send(link, MESSAGE, &packet.bytes)?,
                    // The command runs on, as it does in a node that is here.
                    Some(_) => client = None,
                    None => {}
                }
                if types && !is_over.load(Ordering::Relaxed) {
                    pump(&mut input, link, INPUT)?;
                }
                tell_size()?;
            }
            Some(())
        });
        while let Some((kind, bytes)) = receive(link) {
            if let Some(output) = outputs.get_mut(usize::from(kind.wrapping_sub(OUTPUT))) {
                // When its reader has gone, the command finds its own pipe broken.
                if output
                    .take_if(|file| bytes.is_empty() || deliver(file, &bytes).is_none())
                    .is_some()
                    && !bytes.is_empty()
                {
                    break;
                }
            } else {
                if is_status(&bytes) {
                    is_over.store(true, Ordering::Relaxed);
                    raw.take();
                }
                let _ = client.send(&bytes, &[]);
            }
        }
        is_over.store(true, Ordering::Relaxed);
        link.shutdown(std::net::Shutdown::Both).ok()
    })
}

/// Begins to serve one command for another member, in the node at `channel`. Call it on a tokio runtime.
pub fn serve(upgrade: OnUpgrade, channel: PathBuf) -> Result<()> {
    let permit = admit()?;
    tokio::spawn(async move {
        let _permit = permit;
        bridge(upgrade, move |link| far(&channel, link)).await
    });
    Ok(())
}

/// The node's side of one command.
fn far(channel: &Path, link: &UnixStream) -> Option<()> {
    let resize = |terminal: &File, size: &[u8]| {
        if let [a, b, c, d] = *size {
            terminal::set_size(
                terminal.as_fd(),
                u16::from_be_bytes([a, b]),
                u16::from_be_bytes([c, d]),
            );
        }
    };
    let (kind, mut request) = receive(link)?;
    let node = Connection::to(channel).ok()?;
    let (mut input, mut outputs) = if kind == SIZE {
        let (outer, inner) = terminal::open(None).ok()?;
        resize(&outer, &std::mem::replace(&mut request, receive(link)?.1));
        node.send(&request, &[inner.as_fd(); 3]).ok()?;
        (outer.try_clone().ok(), [Some(outer), None])
    } else {
        let [input, output, errors] = [io::pipe().ok()?, io::pipe().ok()?, io::pipe().ok()?];
        node.send(&request, &[input.0.as_fd(), output.1.as_fd(), errors.1.as_fd()]).ok()?;
        let reader = |pipe: io::PipeReader| {
            let flag = nix::fcntl::FcntlArg::F_SETFL(nix::fcntl::OFlag::O_NONBLOCK);
            nix::fcntl::fcntl(&pipe, flag).ok().map(|_| File::from(OwnedFd::from(pipe)))
        };
        (Some(File::from(OwnedFd::from(input.1))), [reader(output.0), reader(errors.0)])
    };
    let is_gone = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while let Some((kind, bytes)) = receive(link) {
                match kind {
                    INPUT => drop(
                        input.take_if(|file| bytes.is_empty() || deliver(file, &bytes).is_none()),
                    ),
                    SIZE => input.iter().for_each(|terminal| resize(terminal, &bytes)),
                    _ => drop(node.send(&bytes, &[])),
                }
            }
            is_gone.store(true, Ordering::Relaxed);
            input.take();
        });
        let mut relay = || {
            let mut running = Some(&node);
            while (running.is_some() || outputs.iter().any(Option::is_some))
                && !is_gone.load(Ordering::Relaxed)
            {
                let [output, errors] =
                    outputs.each_ref().map(|file| file.as_ref().map(AsFd::as_fd));
                let [says, ..] =
                    ready([running.map(AsFd::as_fd), output, errors], PollFlags::POLLIN);
                let said = if says { Some(node.receive(MAX_BYTES).ok()??.bytes) } else { None };
                // What the command wrote comes before its status.
                let has_ended = said.as_deref().is_some_and(is_status);
                for (kind, output) in (OUTPUT..).zip(&mut outputs) {
                    for _ in 0..if has_ended { LAST_READS } else { 1 } {
                        if !pump(output, link, kind)? {
                            break;
                        }
                    }
                }
                said.map_or(Some(()), |bytes| send(link, MESSAGE, &bytes))?;
                running.take_if(|_| has_ended);
            }
            Some(())
        };
        relay();
        outputs = [None, None];
        link.shutdown(std::net::Shutdown::Both).ok()
    })
}
