//! The daemon's network listeners, and who gets past them. Whoever does can run code as root.

mod connection;
mod datagrams;
mod policy;
mod token;

use std::{collections::HashMap, io::ErrorKind, net::SocketAddr, sync::Arc, time::Duration};

use kernel::{Context, Result, access::Access, netlink::tcp_peer_user};
use tokio::{
    net::{TcpListener, TcpStream, UnixListener},
    sync::{Semaphore, mpsc},
    task::JoinHandle,
};

pub(crate) use self::{
    connection::{Caller, Connection, bearer},
    datagrams::{Datagram, DatagramListener},
    policy::{Api, AuthMethod, Diversion, Policy, read_token},
    token::Token,
};

/// The most connections to one API, of those that are known to be admitted and again of the rest. So
/// those who are refused cannot crowd out the others.
const MAX_CONNECTIONS: usize = 256;
/// The same where a whole class connects, each browser several times.
const MAX_CONNECTIONS_OF_USERS: usize = 4096;
/// How long a connection may go without proving itself.
const AUTH_TIMEOUT: Duration = Duration::from_secs(10);
/// After a failure to accept, which most likely means that the descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// The connections to one API, as they come.
pub(crate) struct ApiListener {
    connections: mpsc::Receiver<Connection>,
    address: SocketAddr,
    /// The tasks that hold its port. They end soon after it is dropped.
    pub watchers: Vec<JoinHandle<()>>,
}

struct Acceptor {
    policy: Policy,
    admitted: Arc<Semaphore>,
    on_trial: Arc<Semaphore>,
    connections: mpsc::Sender<Connection>,
}

impl ApiListener {
    /// Listens as `policy` says. `None` if another program has an optional port.
    pub(crate) async fn open(policy: &Policy) -> Result<Option<Self>> {
        let name = policy.api.name();
        let mut listeners = Vec::new();
        for (index, address) in policy.addresses.iter().enumerate() {
            match TcpListener::bind(address).await {
                Ok(listener) => listeners.push(listener),
                Err(error) if error.kind() == ErrorKind::AddrInUse && policy.is_optional => {
                    tracing::warn!(
                        "the {name} API is off, because another program listens on {address}"
                    );
                    return Ok(None);
                }
                // The machine may have no IPv6.
                Err(error) if error.kind() != ErrorKind::AddrInUse && index > 0 => {}
                Err(error) => {
                    return Err(error).doing(format_args!("serve the {name} API on {address}"));
                }
            }
        }
        let address = listeners[0].local_addr().doing(format_args!("serve the {name} API"))?;
        match policy.auth_method {
            AuthMethod::Nothing => tracing::warn!(
                "the {name} API listens on {address}, and lets anyone run code as root"
            ),
            _ => tracing::info!("the {name} API listens on {address}"),
        }
        let (sender, connections) = mpsc::channel(1);
        let is_for_users = matches!(policy.auth_method, AuthMethod::SignIn);
        let most = if is_for_users { MAX_CONNECTIONS_OF_USERS } else { MAX_CONNECTIONS };
        let room = || Semaphore::new(most).into();
        let acceptor = Arc::new(Acceptor {
            policy: policy.clone(),
            admitted: room(),
            on_trial: room(),
            connections: sender,
        });
        let watch = |listener| tokio::spawn(acceptor.clone().watch(listener));
        let watchers = listeners.into_iter().map(watch).collect();
        Ok(Some(Self { connections, address, watchers }))
    }

    /// The connections to a Unix socket, whose permissions have admitted them already. Each user may have as many as
    /// one API takes.
    pub(crate) fn on_socket(listener: UnixListener) -> Self {
        let (sender, connections) = mpsc::channel(1);
        tokio::spawn(async move {
            let mut rooms = HashMap::new();
            // The APIs tell their clients apart by port, and TLV numbers a client's session after it.
            for port in (32_768..=u16::MAX).cycle() {
                let Ok((stream, _)) = listener.accept().await else {
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                    continue;
                };
                let Ok(user) = stream.peer_cred().map(|peer| peer.uid()) else { continue };
                let room =
                    rooms.entry(user).or_insert_with(|| Arc::new(Semaphore::new(MAX_CONNECTIONS)));
                let Ok(permit) = room.clone().try_acquire_owned() else { continue };
                let caller = Caller::new(
                    ([127, 0, 0, 1], port).into(),
                    Some(user),
                    AuthMethod::Nothing,
                    true,
                );
                sender.send(Connection::new(stream, caller, permit, room.clone())).await.ok()?;
            }
            Some(())
        });
        Self { connections, address: ([127, 0, 0, 1], 0).into(), watchers: Vec::new() }
    }

    pub(crate) fn port(&self) -> u16 {
        self.address.port()
    }

    /// The next connection. Its [`Caller`] says whether it is admitted.
    pub(crate) async fn next(&mut self) -> Connection {
        match self.connections.recv().await {
            Some(connection) => connection,
            None => std::future::pending().await,
        }
    }
}

impl axum::serve::Listener for ApiListener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        let connection = self.next().await;
        let peer = connection.caller.peer;
        (connection, peer)
    }

    fn local_addr(&self) -> std::io::Result<SocketAddr> {
        Ok(self.address)
    }
}

impl Acceptor {
    async fn watch(self: Arc<Self>, listener: TcpListener) {
        loop {
            tokio::select! {
                () = self.connections.closed() => return,
                accepted = listener.accept() => match accepted {
                    Ok((stream, peer)) => drop(tokio::spawn(self.clone().receive(stream, peer))),
                    Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
                },
            }
        }
    }

    async fn receive(self: Arc<Self>, stream: TcpStream, peer: SocketAddr) -> Option<()> {
        let user = match self.policy.auth_method {
            AuthMethod::User => tcp_peer_user(stream.local_addr().ok()?, peer)
                .inspect_err(|why| tracing::warn!("{why}"))
                .ok()?,
            _ => None,
        };
        let is_admitted = matches!(self.policy.auth_method, AuthMethod::Nothing)
            || user.is_some_and(|user| Access::for_owner(0).admits(user));
        stream.set_nodelay(true).ok()?;
        let stream = match (&self.policy.diversion, user) {
            (Some(divert), Some(user)) if !is_admitted => divert(user, stream)?,
            _ => stream,
        };
        let room = if is_admitted { &self.admitted } else { &self.on_trial };
        let permit = room.clone().try_acquire_owned().ok()?;
        // A connection with the wrong certificate gets no further than the handshake.
        let is_proven = is_admitted || matches!(self.policy.auth_method, AuthMethod::Certificate);
        let caller = Caller::new(peer, user, self.policy.auth_method.clone(), is_proven);
        // A client whose machine has vanished is let go in the end.
        nix::sys::socket::setsockopt(&stream, nix::sys::socket::sockopt::KeepAlive, &true).ok()?;
        let connection = match &self.policy.tls {
            Some(tls) => Connection::new(
                tokio::time::timeout(AUTH_TIMEOUT, tls.accept(stream)).await.ok()?.ok()?,
                caller,
                permit,
                self.admitted.clone(),
            ),
            None => Connection::new(stream, caller, permit, self.admitted.clone()),
        };
        self.connections.send(connection).await.ok()
    }
}
