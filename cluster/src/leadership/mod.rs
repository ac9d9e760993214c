//! Who leads one run of a session, as one of its machines knows that. It does no I/O and has no clock.
//!
//! Without etcd, the machine that began the run leads it for good. With etcd, a machine leads a term because
//! it has written that term into the run's record, by compare-and-swap. So a term has one leader.
//!
//! Each edit makes a new [`Version`] of the scenario, and is acknowledged in one of two ways:
//!
//! - Every machine of the run has built it. Then whichever is elected has it.
//! - The leader has written it into the run's record. Only a machine that has the record's version may
//!   stand for election, and a leader whose term is over cannot write.

#[cfg(test)]
mod simulation;

use std::{
    collections::{BTreeMap, BTreeSet},
    net::SocketAddr,
    time::{Duration, Instant},
};

use runtime::placement::{LeadershipRecord, Version};
use serde::{Deserialize, Serialize};

/// How long a follower goes without word from the leader before it asks after it.
const PATIENCE: Duration = Duration::from_secs(3);

/// What etcd has of a run on several machines.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RunRecord {
    pub leadership: LeadershipRecord,
    /// The run has been stopped, and some of its machines may not have heard of that.
    pub is_stopped: bool,
}

impl RunRecord {
    /// The record of a run that a machine with the knowledge `known` has stopped. It names every machine
    /// that has to be told.
    pub(crate) fn stopped(stored: Option<&Self>, known: &LeadershipRecord) -> Self {
        let mut leadership = stored.map_or(known, |stored| &stored.leadership).clone();
        leadership.machines.extend(&known.machines);
        Self { leadership, is_stopped: true }
    }
}

/// What another machine says of the run.
#[derive(Debug, Clone)]
pub(crate) enum Answer {
    /// It has no share of it.
    Unknown,
    /// The run has been stopped.
    Ended,
    /// It has a share, and knows this.
    Held(LeadershipRecord),
}

/// What the machine has to do about some news.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// Remove its share for good, because the run has been stopped.
    Stop,
    /// Remove its share, because no leader knows of it. A leader may give it another.
    Abandon,
    /// Write this over the record that was read. If that succeeds, call [`Leadership::note_written`].
    Write(RunRecord),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Leader,
    /// It has won a term, and has yet to finish what the last leader asked of it.
    Elected,
    Follower,
}

/// What the machine that a follower takes for the leader last said of itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum LeaderClaim {
    Leads,
    DoesNotLead,
    HasNoShare,
}

/// One machine's view of a run.
#[derive(Debug)]
pub(crate) struct Leadership {
    here: SocketAddr,
    has_etcd: bool,
    role: Role,
    record: LeadershipRecord,
    /// For a leader: the version that each follower has said it has.
    followers: BTreeMap<SocketAddr, Version>,
    /// For a leader: its record when it last acknowledged an edit.
    acknowledged: Option<LeadershipRecord>,
    /// For a follower: when it last heard from the leader.
    heard_at: Instant,
    leader_claim: LeaderClaim,
}

impl Leadership {
    /// The view of the machine `here`, which knows `record` from its journal or from a leader.
    pub(crate) fn new(
        here: SocketAddr,
        has_etcd: bool,
        record: LeadershipRecord,
        now: Instant,
    ) -> Self {
        Self {
            here,
            has_etcd,
            role: if record.leader == here { Role::Leader } else { Role::Follower },
            record,
            followers: BTreeMap::new(),
            acknowledged: None,
            heard_at: now,
            leader_claim: LeaderClaim::Leads,
        }
    }

    /// The view of a machine that begins a run.
    pub(crate) fn begin(here: SocketAddr, has_etcd: bool, now: Instant) -> Self {
        let record = LeadershipRecord {
            term: 0,
            leader: here,
            version: Version::default(),
            machines: [here].into(),
        };
        Self::new(here, has_etcd, record, now)
    }

    /// The view of a machine that `leader` asks to build a share, before it has built any.
    pub(crate) fn join(
        here: SocketAddr,
        has_etcd: bool,
        leader: &LeadershipRecord,
        now: Instant,
    ) -> Self {
        Self::new(
            here,
            has_etcd,
            LeadershipRecord { version: Version::default(), ..leader.clone() },
            now,
        )
    }

    /// What it knows. A journal keeps this.
    pub(crate) fn record(&self) -> &LeadershipRecord {
        &self.record
    }

    pub(crate) fn leads(&self) -> bool {
        self.role == Role::Leader
    }

    pub(crate) fn is_elected(&self) -> bool {
        self.role == Role::Elected
    }

    /// The other machines of the run.
    pub(crate) fn others(&self) -> impl Iterator<Item = SocketAddr> {
        self.record.machines.iter().copied().filter(|machine| *machine != self.here)
    }

    /// Makes the next version, which is for `machines`, if this machine leads. Save it before sending it.
    pub(crate) fn propose(&mut self, machines: BTreeSet<SocketAddr>) -> Option<LeadershipRecord> {
        if !self.leads() {
            return None;
        }
        let revision = self.record.version.revision + 1;
        self.record.version = Version { term: self.record.term, revision };
        self.record.machines.extend(machines);
        Some(self.record.clone())
    }

    /// Whether `follower` is not known to have the leader's version.
    pub(crate) fn is_behind(&self, follower: SocketAddr) -> bool {
        self.followers.get(&follower) != Some(&self.record.version)
    }

    /// Acknowledges the present version if that needs no write to etcd, and says whether it has.
    pub(crate) fn acknowledge(&mut self) -> bool {
        let is_everywhere = self.others().all(|follower| !self.is_behind(follower));
        let is_safe = self.leads() && (is_everywhere || !self.has_etcd);
        if is_safe {
            self.acknowledged = Some(self.record.clone());
        }
        is_safe
    }

    /// What to write over `stored` to acknowledge the present version, unless this machine's term is over.
    pub(crate) fn acknowledgement(
        &mut self,
        stored: Option<&RunRecord>,
        now: Instant,
    ) -> Option<RunRecord> {
        if let Some(stored) = stored {
            self.learn(&stored.leadership, now);
            if stored.is_stopped || stored.leadership.term > self.record.term {
                return None;
            }
        }
        self.leads().then(|| RunRecord { leadership: self.record.clone(), is_stopped: false })
    }

    /// Notes that a record from [`Action::Write`] or [`Leadership::acknowledgement`] is in etcd.
    pub(crate) fn note_written(&mut self, written: &RunRecord) {
        let written = &written.leadership;
        if written.term > self.record.term {
            self.record.term = written.term;
            self.record.leader = self.here;
            self.change_role(Role::Elected);
        } else if self.leads() && *written == self.record {
            self.acknowledged = Some(written.clone());
        }
    }

    /// Makes this machine the leader if it has been elected, and says whether it has.
    pub(crate) fn assume_lead(&mut self) -> bool {
        let is_elected = self.is_elected();
        if is_elected {
            self.change_role(Role::Leader);
        }
        is_elected
    }

    fn change_role(&mut self, role: Role) {
        self.role = role;
        self.followers.clear();
        self.acknowledged = None;
        self.leader_claim = LeaderClaim::Leads;
    }

    /// Follows the leader in `other`, if its term is later. A machine never takes the lead on another's word:
    /// it may have lost what it did in that term.
    fn learn(&mut self, other: &LeadershipRecord, now: Instant) {
        if other.term > self.record.term && other.leader != self.here {
            self.record.term = other.term;
            self.record.leader = other.leader;
            self.heard_at = now;
            self.change_role(Role::Follower);
        }
    }

    /// Notes a message from the leader in `sender`, and says whether its term is the latest known here.
    pub(crate) fn hear(&mut self, sender: &LeadershipRecord, now: Instant) -> bool {
        self.learn(sender, now);
        let is_current = self.role == Role::Follower && sender.term == self.record.term;
        if is_current {
            self.heard_at = now;
            self.leader_claim = LeaderClaim::Leads;
        }
        is_current
    }

    /// Says whether the version in `sender` may be built here.
    pub(crate) fn admit(&mut self, sender: &LeadershipRecord, now: Instant) -> bool {
        self.hear(sender, now) && sender.version >= self.record.version
    }

    /// Notes that a version which was admitted has been built.
    pub(crate) fn note_built(&mut self, sender: &LeadershipRecord) {
        self.record.version = sender.version;
        self.record.machines.clone_from(&sender.machines);
    }

    /// The leader, if this machine follows it and has not heard from it lately.
    pub(crate) fn silent_leader(&self, now: Instant) -> Option<SocketAddr> {
        let is_silent = self.role == Role::Follower && now >= self.heard_at + PATIENCE;
        is_silent.then_some(self.record.leader)
    }

    /// Notes what the machine `from` has answered.
    pub(crate) fn note_answer(
        &mut self,
        from: SocketAddr,
        answer: &Answer,
        now: Instant,
    ) -> Option<Action> {
        let is_from_leader = self.role == Role::Follower && from == self.record.leader;
        match answer {
            Answer::Ended => return Some(Action::Stop),
            Answer::Unknown if is_from_leader && !self.has_etcd => return Some(Action::Abandon),
            Answer::Unknown if is_from_leader => self.leader_claim = LeaderClaim::HasNoShare,
            Answer::Unknown => drop(self.followers.remove(&from)),
            Answer::Held(other) if other.leader == from && self.hear(other, now) => {
                // A leader that has since lost its term gave this machine its share.
                if other.version > self.record.version && !other.machines.contains(&self.here) {
                    return Some(Action::Abandon);
                }
            }
            Answer::Held(other) if other.term > self.record.term => self.learn(other, now),
            Answer::Held(_) if is_from_leader => self.leader_claim = LeaderClaim::DoesNotLead,
            Answer::Held(other) => {
                let known = self.followers.entry(from).or_default();
                *known = other.version.max(*known);
            }
        }
        None
    }

    /// Notes what etcd has. `has_lease` says whether a machine is among the members.
    pub(crate) fn review(
        &mut self,
        stored: Option<&RunRecord>,
        has_lease: impl Fn(SocketAddr) -> bool,
        now: Instant,
    ) -> Option<Action> {
        let Some(RunRecord { leadership: stored, is_stopped }) = stored else {
            // The leader writes the record once the run has started. So this one never got so far.
            if self.leader_claim == LeaderClaim::HasNoShare {
                return Some(Action::Abandon);
            }
            return self.upkeep(|acknowledged| acknowledged.machines.len() > 1);
        };
        if *is_stopped {
            return Some(Action::Stop);
        }
        self.learn(stored, now);
        // If it is still later, this machine has won it without hearing so.
        let is_own_term = stored.term > self.record.term;
        if self.leads() && !is_own_term {
            return self.upkeep(|acknowledged| {
                acknowledged.version > stored.version && acknowledged.machines != stored.machines
            });
        }
        let is_vacant = stored.term == self.record.term
            && self.silent_leader(now).is_some()
            && (!has_lease(stored.leader) || self.leader_claim != LeaderClaim::Leads);
        let is_eligible =
            stored.machines.contains(&self.here) && self.record.version >= stored.version;
        ((is_own_term || is_vacant) && is_eligible).then(|| {
            let leadership =
                LeadershipRecord { term: stored.term + 1, leader: self.here, ..stored.clone() };
            Action::Write(RunRecord { leadership, is_stopped: false })
        })
    }

    /// Writes the last version that was acknowledged, if `is_needed`. One that is still being built would
    /// keep every follower from standing.
    fn upkeep(&self, is_needed: impl Fn(&LeadershipRecord) -> bool) -> Option<Action> {
        let leadership = self.acknowledged.clone().filter(is_needed)?;
        Some(Action::Write(RunRecord { leadership, is_stopped: false }))
    }
}
