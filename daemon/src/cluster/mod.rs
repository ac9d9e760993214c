//! Sessions that run on several machines.
//!
//! The daemon that has a session is its *leader*. While it runs, each other machine has a session of its
//! own that *follows*: it is sent the whole scenario, and builds its share of that. Every one of them has a
//! [`Crew`], which knows the others. etcd, if there is one, says who the members are and who leads what.

mod channel;
pub mod credentials;
mod crew;
mod etcd;
mod peer;
mod placing;
mod protocol;
mod register;
mod routes;
mod views;
mod watch;

use std::{
    collections::VecDeque,
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use kernel::Context;

pub(crate) use self::{
    crew::Crew,
    peer::Peer,
    protocol::{Machine, Order, Roster, SHARE_HEADER},
    routes::redirect,
};
use self::{peer::Courier, register::Register};
use crate::{
    Daemon, Error, Result,
    gate::{Gate, Policy},
    pool::lock,
};

const USUAL_PORT: u16 = 4040;
const NODES_PER_CPU: u64 = 500;
/// How many ended runs are remembered, for members that missed their end.
const MAX_ENDED: usize = 10_000;
/// In a session's private folder: the key of the run on several machines that this one leads.
pub(crate) const LED_RUN: &str = "leads";

/// This machine as a member.
pub(crate) struct Cluster {
    pub me: Machine,
    courier: Courier,
    pub register: Option<Register>,
    ended: Mutex<VecDeque<String>>,
}

/// Joins the cluster that core.conf names, if it names one. Call it before there are sessions.
/// The others hear nothing of this daemon until [`serve`] has the gate.
pub(crate) async fn join(daemon: &Arc<Daemon>) -> Result<Option<Gate>> {
    let settings = &daemon.config().membership;
    let (file, ip) = match (&settings.credentials, settings.address) {
        _ if *settings == Default::default() => return Ok(None),
        (Some(file), Some(ip)) if !ip.is_unspecified() => (file, ip),
        _ => {
            let why = "a member of a cluster needs cluster_address, its own, and cluster_credentials in core.conf; `corectl credentials FILE` makes those";
            return Err(Error::BadRequest(why.into()));
        }
    };
    let ((server, client), address) =
        (credentials::load(file)?, SocketAddr::new(ip, settings.port.unwrap_or(USUAL_PORT)));
    let host_name =
        nix::unistd::gethostname().doing("read the host name")?.to_string_lossy().into_owned();
    let cpus = std::thread::available_parallelism().map_or(1, |cpus| cpus.get() as u64);
    let me = Machine {
        name: settings.name.clone().unwrap_or(host_name),
        address,
        life: crate::gate::secret()?,
        capacity: settings.capacity.unwrap_or(cpus * NODES_PER_CPU),
    };
    let gate =
        Gate::open(&Policy::for_cluster(address, server)).await?.expect("it is not optional");
    let courier = Courier::new(client);
    let register = (!settings.etcd.is_empty()).then(|| {
        Register::new(etcd::Etcd::new(courier.clone(), settings.etcd.clone()), me.clone())
    });
    let cluster = Arc::new(Cluster { me, courier, register, ended: Mutex::default() });
    daemon.library.cluster.get_or_init(|| cluster);
    Ok(Some(gate))
}

/// Enrols this machine, with the sessions that it has adopted, and answers the others.
pub(crate) async fn serve(daemon: &Arc<Daemon>, gate: Gate) -> Result<()> {
    tokio::spawn(routes::serve(daemon.clone(), gate));
    let own = daemon.clone();
    let enrol = move || {
        own.cluster()
            .and_then(|cluster| cluster.register.as_ref())
            .map_or(Ok(()), Register::enrol_first)
    };
    crate::rest::blocking(enrol).await?;
    watch::start(daemon)
}

impl Cluster {
    pub(crate) fn note_end(&self, key: &str) {
        let mut ended = lock(&self.ended);
        ended.truncate(MAX_ENDED);
        ended.push_front(key.into());
    }

    fn has_ended(&self, key: &str) -> bool {
        lock(&self.ended).iter().any(|ended| ended == key)
    }

    /// The members. Without etcd only this one is known.
    pub(crate) fn members(&self) -> Result<Vec<Machine>> {
        self.register.as_ref().map_or_else(|| Ok(vec![self.me.clone()]), Register::members)
    }
}
