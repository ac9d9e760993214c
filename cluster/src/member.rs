//! This machine as a member of a cluster.

use std::{
    collections::{BTreeSet, HashMap},
    net::SocketAddr,
    sync::{
        Arc, Mutex, OnceLock, Weak,
        atomic::{AtomicBool, Ordering},
    },
};

use host::{Config, Membership};
use kernel::{Context, lock};
use runtime::{Registry, Result, placement::Machine};
use tokio_rustls::TlsAcceptor;

use crate::{
    credentials::{self, Credentials},
    error::{ClusterError, Outcome},
    etcd::Etcd,
    http::{HttpClient, PROMPTLY},
    peer::Peer,
    pending_stops::PendingStops,
    store::EtcdStore,
};

pub(crate) const USUAL_PORT: u16 = 4040;
const NODES_PER_CPU: u64 = 500;

/// This machine as a member.
pub struct Cluster {
    pub(crate) me: Machine,
    pub(crate) http: HttpClient,
    pub(crate) store: Option<EtcdStore>,
    pub(crate) stops: PendingStops,
    /// Whether the sessions that it starts encrypt their frames.
    pub(crate) is_encrypted: bool,
    /// What only members know. The keys for encryption are made from it.
    pub(crate) secret: Vec<u8>,
    /// The session numbers that each other member last said it had. Without etcd, new sessions avoid them.
    pub(crate) numbers_elsewhere: Mutex<HashMap<SocketAddr, BTreeSet<u32>>>,
    /// Set by [`Cluster::start`].
    pub(crate) registry: OnceLock<Weak<Registry>>,
    /// The block of tunnel numbers of each run that has other machines, by the run's key.
    blocks: Mutex<HashMap<String, u8>>,
    has_left: AtomicBool,
}

impl Cluster {
    /// The member that core.conf describes, if it describes one, and how to take the others'
    /// connections. Call it on a tokio runtime. The others hear nothing of it until [`Cluster::start`].
    pub fn new(config: &Config) -> Result<Option<(Arc<Self>, TlsAcceptor)>> {
        let settings = &config.membership;
        let (file, ip) = match (&settings.credentials, settings.address) {
            _ if *settings == Membership::default() => return Ok(None),
            (Some(file), Some(ip)) if !ip.is_unspecified() => (file, ip),
            _ => return Err(ClusterError::NotConfigured.into()),
        };
        let port = settings.port.unwrap_or(USUAL_PORT);
        if settings.is_encrypted && port.checked_add(256).is_none() {
            return Err(ClusterError::NoPortsToEncrypt.into());
        }
        let Credentials { acceptor, client, secret } = credentials::load(file)?;
        let host_name = nix::unistd::gethostname().doing("read the host name")?;
        let cpus = std::thread::available_parallelism().map_or(1, |cpus| cpus.get() as u64);
        let me = Machine {
            name: settings.name.clone().unwrap_or(host_name.to_string_lossy().into_owned()),
            address: SocketAddr::new(ip, port),
            incarnation: host::random_secret()?,
            capacity: settings.capacity.unwrap_or(cpus * NODES_PER_CPU),
        };
        let http = HttpClient::new(client);
        let store = (!settings.etcd.is_empty())
            .then(|| EtcdStore::new(Etcd::new(http.clone(), settings.etcd.clone()), me.clone()));
        let cluster = Self {
            me,
            http,
            store,
            stops: PendingStops::load(&config.session_root)?,
            is_encrypted: settings.is_encrypted,
            secret,
            numbers_elsewhere: Mutex::default(),
            registry: OnceLock::new(),
            blocks: Mutex::default(),
            has_left: AtomicBool::new(false),
        };
        Ok(Some((Arc::new(cluster), acceptor)))
    }

    /// Where the others reach it.
    pub fn address(&self) -> SocketAddr {
        self.me.address
    }

    pub(crate) fn registry(&self) -> Option<Arc<Registry>> {
        self.registry.get()?.upgrade()
    }

    /// Ends the threads that [`Cluster::start`] has started.
    pub(crate) fn note_leaving(&self) {
        self.has_left.store(true, Ordering::Relaxed);
    }

    pub(crate) fn has_left(&self) -> bool {
        self.has_left.load(Ordering::Relaxed)
    }

    /// Another member. Requests to it are about the run with this `key`, if one is given.
    pub(crate) fn peer(&self, name: &str, address: SocketAddr, key: Option<&str>) -> Peer {
        Peer { http: self.http.clone(), name: name.into(), address, key: key.map(String::from) }
    }

    /// The members. Without etcd only this one is known.
    pub(crate) fn machines(&self) -> Outcome<Vec<Machine>> {
        let Some(store) = &self.store else { return Ok(vec![self.me.clone()]) };
        Ok(store.read(PROMPTLY)?.members.iter().map(|member| member.value.clone()).collect())
    }

    /// The blocks of tunnel numbers that are in use here.
    pub(crate) fn blocks(&self) -> Vec<u8> {
        lock(&self.blocks).values().copied().collect()
    }

    /// Notes which block of tunnel numbers the run `key` uses, if any.
    pub(crate) fn set_block(&self, key: &str, block: Option<u8>) {
        match block {
            Some(block) => lock(&self.blocks).insert(key.into(), block),
            None => lock(&self.blocks).remove(key),
        };
    }
}
