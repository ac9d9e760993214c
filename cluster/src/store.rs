//! The cluster's state in etcd: a key for each member, under a lease, for each session, and for each run on
//! several machines.

use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use api::SessionSummary;
use kernel::lock;
use runtime::placement::Machine;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    error::{ClusterError, Outcome},
    etcd::{Condition, Etcd, Revision},
    http::{PROMPTLY, after},
    leadership::RunRecord,
};

const ROOT: &str = "ferrocore/v1/";
const MEMBERS: &str = "ferrocore/v1/members/";
const SESSIONS: &str = "ferrocore/v1/session/";
const RUNS: &str = "ferrocore/v1/run/";
const LEASE_SECONDS: u64 = 5;
/// How long a call waits for etcd if it can also do without.
pub(crate) const BRIEFLY: Duration = Duration::from_millis(500);

/// What every member can know of a session.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct SessionRecord {
    pub leader: Machine,
    /// `None` until the session has been made.
    pub summary: Option<SessionSummary>,
    /// While it runs: the key of its run, and its leader's term.
    pub run: Option<(String, u32)>,
    /// While it runs: its block of tunnel numbers, if it needs one.
    pub block: Option<u8>,
    /// While it runs: its machines, each with the nodes that it has.
    pub loads: Vec<(Machine, u64)>,
}

/// A key's value, and its revision.
#[derive(Debug, Clone)]
pub(crate) struct Stored<T> {
    pub value: T,
    revision: Revision,
}

fn revision_of<T>(stored: Option<&Stored<T>>) -> Revision {
    stored.map(|stored| stored.revision).unwrap_or_default()
}

/// All that etcd had at one moment.
#[derive(Debug, Default)]
pub(crate) struct ClusterState {
    revision: Revision,
    pub members: Vec<Stored<Machine>>,
    /// By their numbers.
    pub sessions: BTreeMap<u32, Stored<SessionRecord>>,
    /// By their keys.
    pub runs: BTreeMap<String, Stored<RunRecord>>,
}

impl ClusterState {
    pub(crate) fn has_member(&self, address: SocketAddr) -> bool {
        self.members.iter().any(|member| member.value.address == address)
    }

    pub(crate) fn session(&self, id: u32) -> Option<&SessionRecord> {
        self.sessions.get(&id).map(|stored| &stored.value)
    }

    pub(crate) fn run(&self, key: &str) -> Option<&RunRecord> {
        self.runs.get(key).map(|stored| &stored.value)
    }
}

fn parse<T: DeserializeOwned>(key: &str, value: &[u8], revision: Revision) -> Outcome<Stored<T>> {
    let value =
        serde_json::from_slice(value).map_err(|_| ClusterError::ForeignValue(key.into()))?;
    Ok(Stored { value, revision })
}

/// Each write is made only if its key is still as in the [`ClusterState`] that it is given, and says whether it was.
pub(crate) struct EtcdStore {
    etcd: Etcd,
    me: Machine,
    lease: Mutex<Option<String>>,
    /// As last read, for when etcd does not answer.
    known: Mutex<Arc<ClusterState>>,
}

impl EtcdStore {
    pub(crate) fn new(etcd: Etcd, me: Machine) -> Self {
        Self { etcd, me, lease: Mutex::default(), known: Mutex::default() }
    }

    /// Keeps this machine among the members.
    pub(crate) fn register(&self) -> Outcome<()> {
        let lease = lock(&self.lease).clone();
        if lease.map_or(Ok(false), |lease| self.etcd.renew(&lease))? {
            return Ok(());
        }
        let Machine { name, address, .. } = &self.me;
        let state = self.read(PROMPTLY)?;
        let earlier = state.members.iter().find(|other| other.value.name == *name);
        if let Some(other) = earlier.filter(|other| other.value.address != *address) {
            return Err(ClusterError::NameTaken {
                name: name.clone(),
                address: other.value.address,
            });
        }
        let lease = self.etcd.grant(LEASE_SECONDS)?;
        let key = format!("{MEMBERS}{name}");
        let unchanged = [Condition::KeyIsAt(&key, revision_of(earlier))];
        let is_written = self.etcd.put(&unchanged, &key, &self.me, Some(&lease), PROMPTLY)?;
        *lock(&self.lease) = is_written.then_some(lease);
        Ok(())
    }

    pub(crate) fn leave(&self) -> Outcome<()> {
        let lease = lock(&self.lease).take();
        lease.map_or(Ok(()), |lease| self.etcd.revoke(&lease))
    }

    /// Fails at once if etcd did not answer the last time.
    pub(crate) fn check(&self) -> Outcome<()> {
        self.etcd.check()
    }

    pub(crate) fn read(&self, limit: Duration) -> Outcome<Arc<ClusterState>> {
        let range = self.etcd.read(ROOT, limit)?;
        let mut state = ClusterState { revision: range.revision, ..ClusterState::default() };
        for (key, value, revision) in range.entries {
            if key.starts_with(MEMBERS) {
                state.members.push(parse(&key, &value, revision)?);
            } else if let Some(id) = key.strip_prefix(SESSIONS).and_then(|id| id.parse().ok()) {
                state.sessions.insert(id, parse(&key, &value, revision)?);
            } else if let Some(run) = key.strip_prefix(RUNS) {
                state.runs.insert(run.into(), parse(&key, &value, revision)?);
            }
        }
        let state = Arc::new(state);
        *lock(&self.known) = state.clone();
        Ok(state)
    }

    /// What etcd has now if it says so at once, or else what it last had.
    pub(crate) fn recent(&self) -> Arc<ClusterState> {
        self.check().and_then(|()| self.read(BRIEFLY)).unwrap_or_else(|_| self.known())
    }

    pub(crate) fn known(&self) -> Arc<ClusterState> {
        lock(&self.known).clone()
    }

    /// Gives `attempt` what etcd has, again and again, until it gets its write in. Each call to etcd
    /// may take `limit`, and no attempt begins after that has passed twice.
    pub(crate) fn retry<T>(
        &self,
        limit: Duration,
        mut attempt: impl FnMut(&ClusterState) -> Outcome<Option<T>>,
    ) -> Outcome<T> {
        let is_over = after(2 * limit);
        while !is_over() {
            if let Some(done) = attempt(&*self.read(limit)?)? {
                return Ok(done);
            }
        }
        Err(ClusterError::Contended)
    }

    pub(crate) fn write_session(
        &self,
        state: &ClusterState,
        id: u32,
        record: &SessionRecord,
        limit: Duration,
    ) -> Outcome<bool> {
        let key = format!("{SESSIONS}{id}");
        let unchanged = [Condition::KeyIsAt(&key, revision_of(state.sessions.get(&id)))];
        self.etcd.put(&unchanged, &key, record, None, limit)
    }

    /// The same, for a record that claims what no other session has: so none may have changed.
    pub(crate) fn write_claim(
        &self,
        state: &ClusterState,
        id: u32,
        record: &SessionRecord,
    ) -> Outcome<bool> {
        let unchanged = [Condition::UnwrittenSince(SESSIONS, state.revision)];
        self.etcd.put(&unchanged, &format!("{SESSIONS}{id}"), record, None, PROMPTLY)
    }

    pub(crate) fn delete_session(
        &self,
        state: &ClusterState,
        id: u32,
        limit: Duration,
    ) -> Outcome<bool> {
        self.etcd.delete(&format!("{SESSIONS}{id}"), revision_of(state.sessions.get(&id)), limit)
    }

    pub(crate) fn write_run(
        &self,
        state: &ClusterState,
        run: &str,
        record: &RunRecord,
        limit: Duration,
    ) -> Outcome<bool> {
        let key = format!("{RUNS}{run}");
        let unchanged = [Condition::KeyIsAt(&key, revision_of(state.runs.get(run)))];
        self.etcd.put(&unchanged, &key, record, None, limit)
    }

    pub(crate) fn delete_run(
        &self,
        state: &ClusterState,
        run: &str,
        limit: Duration,
    ) -> Outcome<bool> {
        self.etcd.delete(&format!("{RUNS}{run}"), revision_of(state.runs.get(run)), limit)
    }
}
