//! The cluster's state in etcd: its members, each under a lease, and its sessions' records.
//!
//! The records are one value, so that one transaction claims a number, tunnels and room on machines.

use std::{collections::BTreeMap, sync::Mutex};

use api::SessionSummary;
use kernel::lock;
use runtime::{ErrorKind, Result, placement::Machine};
use serde::{Deserialize, Serialize};

use crate::{error::ClusterError, etcd::Etcd};

const MEMBERS: &str = "ferrocore/v1/members/";
const SESSIONS: &str = "ferrocore/v1/sessions";
const LEASE_SECONDS: u64 = 5;
const NO_KEY: &str = "0";
const NO_LEASE: &str = "0";

/// What every member can know of a session.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    pub leader: Machine,
    /// `None` until the session has been made.
    pub summary: Option<SessionSummary>,
    /// While it runs: its block of tunnel numbers, if it needs one.
    pub block: Option<u8>,
    /// While it runs: its machines, each with the nodes that it has.
    pub loads: Vec<(Machine, u64)>,
}

/// By the sessions' numbers.
pub(crate) type Records = BTreeMap<u32, Record>;

pub(crate) struct EtcdStore {
    etcd: Etcd,
    me: Machine,
    lease: Mutex<Option<String>>,
    /// As last read, for when etcd does not answer.
    known: Mutex<Records>,
}

impl EtcdStore {
    pub(crate) fn new(etcd: Etcd, me: Machine) -> Self {
        Self { etcd, me, lease: Mutex::default(), known: Mutex::default() }
    }

    /// A daemon may start before etcd does, but not under another's name.
    pub(crate) fn register_at_start(&self) -> Result<()> {
        match self.register() {
            Err(why) if why.kind() == ErrorKind::WrongState => tracing::warn!("{why}; trying on"),
            other => other?,
        }
        Ok(())
    }

    /// Keeps this machine among the members.
    pub(crate) fn register(&self) -> Result<()> {
        let mut lease = lock(&self.lease);
        if lease.as_ref().map_or(Ok(false), |lease| self.etcd.renew(lease))? {
            return Ok(());
        }
        let Machine { name, address, .. } = &self.me;
        let earlier =
            self.etcd.read::<Machine>(MEMBERS)?.into_iter().find(|(other, _)| other.name == *name);
        if let Some((other, _)) = earlier.as_ref().filter(|(other, _)| other.address != *address) {
            return Err(
                ClusterError::NameTaken { name: name.clone(), address: other.address }.into()
            );
        }
        let new = self.etcd.grant(LEASE_SECONDS)?;
        let revision = earlier.map_or(NO_KEY.into(), |(_, revision)| revision);
        *lease = self
            .etcd
            .replace(&format!("{MEMBERS}{name}"), &revision, &self.me, &new)?
            .then_some(new);
        Ok(())
    }

    pub(crate) fn leave(&self) {
        let _ = lock(&self.lease).take().map(|lease| self.etcd.revoke(&lease));
    }

    pub(crate) fn members(&self) -> Result<Vec<Machine>> {
        Ok(self.etcd.read(MEMBERS)?.into_iter().map(|(member, _)| member).collect())
    }

    /// The records now, or else as they last were.
    pub(crate) fn records(&self) -> Records {
        let _ = self.amend(|_| Ok(()));
        self.known()
    }

    pub(crate) fn known(&self) -> Records {
        lock(&self.known).clone()
    }

    /// Lets `change` at the records, and again if another member gets in first.
    pub(crate) fn amend<T>(&self, mut change: impl FnMut(&mut Records) -> Result<T>) -> Result<T> {
        loop {
            let (mut records, revision) = self
                .etcd
                .read::<Records>(SESSIONS)?
                .pop()
                .unwrap_or((Records::new(), NO_KEY.into()));
            let before = serde_json::json!(records);
            let outcome = change(&mut records)?;
            if serde_json::json!(records) == before
                || self.etcd.replace(SESSIONS, &revision, &records, NO_LEASE)?
            {
                *lock(&self.known) = records;
                return Ok(outcome);
            }
        }
    }

    /// Takes the first of `numbers` that no member has.
    pub(crate) fn claim(&self, numbers: impl Iterator<Item = u32> + Clone) -> Result<u32> {
        self.amend(|records| {
            let number = numbers.clone().find(|number| !records.contains_key(number));
            let number = number.ok_or(ClusterError::NumberTaken)?;
            records.insert(
                number,
                Record { leader: self.me.clone(), summary: None, block: None, loads: Vec::new() },
            );
            Ok(number)
        })
    }
}
