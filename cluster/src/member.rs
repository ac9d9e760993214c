//! This machine as a member of a cluster.

use std::{
    collections::{HashMap, VecDeque},
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use host::Membership;
use kernel::{Context, lock};
use runtime::{Result, placement::Machine};
use tokio_rustls::TlsAcceptor;

use crate::{
    credentials,
    error::ClusterError,
    etcd::Etcd,
    peer::{HttpClient, Peer},
    store::EtcdStore,
};

pub(crate) const USUAL_PORT: u16 = 4040;
const NODES_PER_CPU: u64 = 500;
/// How many ended runs are remembered, for members that missed their end.
const MAX_ENDED: usize = 10_000;

/// This machine as a member.
pub struct Cluster {
    pub(crate) me: Machine,
    pub(crate) http: HttpClient,
    pub(crate) store: Option<EtcdStore>,
    /// The block of tunnel numbers of each run that has other machines, by the run's key.
    blocks: Mutex<HashMap<String, u8>>,
    ended: Mutex<VecDeque<String>>,
}

impl Cluster {
    /// The member that core.conf describes, if it describes one, and how to take the others'
    /// connections. Call it on a tokio runtime. The others hear nothing of it until [`Cluster::start`].
    pub fn new(settings: &Membership) -> Result<Option<(Arc<Self>, TlsAcceptor)>> {
        let (file, ip) = match (&settings.credentials, settings.address) {
            _ if *settings == Membership::default() => return Ok(None),
            (Some(file), Some(ip)) if !ip.is_unspecified() => (file, ip),
            _ => return Err(ClusterError::NotConfigured.into()),
        };
        let (acceptor, client) = credentials::load(file)?;
        let host_name = nix::unistd::gethostname().doing("read the host name")?;
        let cpus = std::thread::available_parallelism().map_or(1, |cpus| cpus.get() as u64);
        let me = Machine {
            name: settings.name.clone().unwrap_or(host_name.to_string_lossy().into_owned()),
            address: SocketAddr::new(ip, settings.port.unwrap_or(USUAL_PORT)),
            incarnation: host::random_secret()?,
            capacity: settings.capacity.unwrap_or(cpus * NODES_PER_CPU),
        };
        let http = HttpClient::new(client);
        let store = (!settings.etcd.is_empty())
            .then(|| EtcdStore::new(Etcd::new(http.clone(), settings.etcd.clone()), me.clone()));
        let cluster = Self { me, http, store, blocks: Mutex::default(), ended: Mutex::default() };
        Ok(Some((Arc::new(cluster), acceptor)))
    }

    /// Where the others reach it.
    pub fn address(&self) -> SocketAddr {
        self.me.address
    }

    /// Another member. Requests to it are about the run with this `key`, if one is given.
    pub(crate) fn peer(&self, name: &str, address: SocketAddr, key: Option<&str>) -> Peer {
        Peer { http: self.http.clone(), name: name.into(), address, key: key.map(String::from) }
    }

    /// The members. Without etcd only this one is known.
    pub(crate) fn machines(&self) -> Result<Vec<Machine>> {
        match &self.store {
            Some(store) => store.members(),
            None => Ok(vec![self.me.clone()]),
        }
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

    pub(crate) fn note_end(&self, key: &str) {
        let mut ended = lock(&self.ended);
        ended.truncate(MAX_ENDED);
        ended.push_front(key.into());
    }

    pub(crate) fn has_ended(&self, key: &str) -> bool {
        lock(&self.ended).iter().any(|ended| ended == key)
    }
}
