//! Ports of the host's loopback address that lead into nodes.
//!
//! The daemon relays them between sockets, which needs no privilege and changes nothing on the host.

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::{Arc, Mutex, Weak},
    time::Duration,
};

use kernel::{Context, Result, lock};
use scenario::{NodeId, PublishedPort};
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream, UdpSocket},
    runtime::Builder,
    sync::{mpsc, oneshot},
    task::JoinSet,
};

use super::Node;

/// The most connections, or senders of datagrams, at one port. Each costs the daemon descriptors.
const MAX_CLIENTS: usize = 256;
/// A sender of datagrams is forgotten when nothing has passed for so long.
const UDP_IDLE: Duration = Duration::from_secs(60);
const MAX_DATAGRAM_BYTES: usize = 1 << 16;
/// How many datagrams of one sender may wait.
const UDP_BACKLOG: usize = 256;

/// The published ports of a session's nodes.
#[derive(Default)]
pub(super) struct Ports(Mutex<HashMap<NodeId, Relay>>);

/// The thread that relays one node's ports. Once this has been dropped, they are free.
struct Relay(Option<(oneshot::Sender<()>, std::thread::JoinHandle<()>)>);

impl Drop for Relay {
    fn drop(&mut self) {
        if let Some((closer, thread)) = self.0.take() {
            drop(closer);
            let _ = thread.join();
        }
    }
}

impl Ports {
    pub(super) fn publish(&self, node: &Arc<Node>, ports: &[PublishedPort]) -> Result<()> {
        self.withdraw(node.id);
        let runtime = Builder::new_current_thread().enable_all().build().doing("publish ports")?;
        for port in ports {
            let _inside = runtime.enter();
            let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port.host));
            let doing = format_args!("publish {port} on {address}");
            let target = Target { node: Arc::downgrade(node), port: port.node };
            if port.is_udp {
                let socket = std::net::UdpSocket::bind(address).and_then(asynchronous);
                runtime.spawn(relay_datagrams(socket.doing(doing)?.into(), target));
            } else {
                runtime.spawn(relay_connections(listen(address).doing(doing)?, target));
            }
        }
        let (closer, closed) = oneshot::channel();
        let thread = std::thread::Builder::new().name("ports".into());
        let thread =
            thread.spawn(move || drop(runtime.block_on(closed))).doing("start a thread")?;
        lock(&self.0).insert(node.id, Relay(Some((closer, thread))));
        Ok(())
    }

    pub(super) fn withdraw(&self, node: NodeId) {
        let relay = lock(&self.0).remove(&node);
        drop(relay);
    }
}

/// A port in a node.
#[derive(Clone)]
struct Target {
    node: Weak<Node>,
    port: u16,
}

impl Target {
    /// Makes a socket in the node's network.
    fn open<T: Send>(&self, make: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
        let node = self.node.upgrade().ok_or(io::ErrorKind::NotFound)?;
        node.process.in_network(|| make().doing("make a socket")).map_err(io::Error::other)
    }

    async fn connect(&self) -> io::Result<TcpStream> {
        let to = |ip: IpAddr| SocketAddr::new(ip, self.port);
        match self.open(TcpSocket::new_v4)?.connect(to(Ipv4Addr::LOCALHOST.into())).await {
            Err(_) => self.open(TcpSocket::new_v6)?.connect(to(Ipv6Addr::LOCALHOST.into())).await,
            connected => connected,
        }
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = TcpSocket::new_v4()?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(1024)
}

fn asynchronous(socket: std::net::UdpSocket) -> io::Result<UdpSocket> {
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket)
}

async fn relay_connections(listener: TcpListener, target: Target) {
    let mut connections = JoinSet::<io::Result<_>>::new();
    loop {
        while connections.try_join_next().is_some() {}
        if connections.len() >= MAX_CLIENTS {
            connections.join_next().await;
        }
        let Ok((mut outside, _)) = listener.accept().await else {
            // The client is still in the backlog, so without a pause this would spin.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let target = target.clone();
        connections.spawn(async move {
            let mut inside = target.connect().await?;
            inside.set_nodelay(true)?;
            outside.set_nodelay(true)?;
            tokio::io::copy_bidirectional(&mut outside, &mut inside).await
        });
    }
}

async fn relay_datagrams(outside: Arc<UdpSocket>, target: Target) {
    let mut senders = indexmap::IndexMap::<SocketAddr, mpsc::Sender<Vec<u8>>>::new();
    let mut buffer = vec![0; MAX_DATAGRAM_BYTES];
    loop {
        let Ok((length, sender)) = outside.recv_from(&mut buffer).await else { continue };
        // The one that has been silent for longest comes first, and gives way to a new one.
        let known = senders.shift_remove(&sender).filter(|queue| !queue.is_closed());
        if senders.len() >= MAX_CLIENTS {
            senders.shift_remove_index(0);
        }
        let queue = known.unwrap_or_else(|| {
            let (queue, datagrams) = mpsc::channel(UDP_BACKLOG);
            tokio::spawn(relay_sender(outside.clone(), sender, datagrams, target.clone()));
            queue
        });
        let _ = queue.try_send(buffer[..length].into());
        senders.insert(sender, queue);
    }
}

/// Each sender has a socket of its own in the node, so that the answers find their way back.
async fn relay_sender(
    outside: Arc<UdpSocket>,
    sender: SocketAddr,
    mut datagrams: mpsc::Receiver<Vec<u8>>,
    target: Target,
) -> io::Result<()> {
    let inside = target.open(|| std::net::UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)))?;
    let inside = asynchronous(inside)?;
    let mut buffer = vec![0; MAX_DATAGRAM_BYTES];
    loop {
        tokio::select! {
            datagram = datagrams.recv() => match datagram {
                Some(datagram) => inside.send_to(&datagram, (Ipv4Addr::LOCALHOST, target.port)).await?,
                None => return Ok(()),
            },
            length = inside.recv(&mut buffer) => outside.send_to(&buffer[..length?], sender).await?,
            () = tokio::time::sleep(UDP_IDLE) => return Ok(()),
        };
    }
}
