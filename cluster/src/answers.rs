//! What a member answers when another asks about a run, and which member a client's request is for.

use std::{sync::Arc, time::Instant};

use kernel::lock;
use planner::Spread;
use runtime::{
    Error, Registry, Result, Session,
    placement::{ApplyRequest, Placement},
};
use scenario::LinkId;

use crate::{
    Cluster, Peer,
    error::ClusterError,
    protocol::{Greeting, RELEASE, Report, Standing},
    session::ClusterSession,
};

/// The session here that is part of the run `key`.
pub fn session_of_run(registry: &Registry, key: &str) -> Result<Arc<Session>> {
    let is_of_run =
        |session: &Arc<Session>| ClusterSession::of(session).is_some_and(|own| own.key == key);
    let session = registry.all_sessions().into_iter().find(is_of_run);
    session.ok_or_else(|| Error::NotFound("the session does not run here".into()))
}

/// The machine that has a link's engine, unless that is this one.
pub fn link_owner(session: &Session, link: LinkId) -> Result<Option<Peer>> {
    let snapshot = session.snapshot();
    let wire = &snapshot.network().wires()[snapshot.link_position(link)?];
    let node = snapshot.network().stations()[wire.ends[Spread::keeper(wire)].station].id;
    match ClusterSession::of(session) {
        Some(run) if snapshot.is_live() => run.peer_of(node),
        _ => Ok(None),
    }
}

/// Each alert goes to the leader once.
fn report(session: &Session, is_for_leader: bool) -> Report {
    let run = ClusterSession::of(session).filter(|_| is_for_leader);
    let alerts = run.map(|run| std::mem::take(&mut lock(&run.state).alerts)).unwrap_or_default();
    Report { nodes: session.local_nodes(), alerts }
}

impl Cluster {
    /// Answers a member that would use this one.
    pub fn greeting(&self) -> Greeting {
        Greeting { release: RELEASE.into(), machine: self.me.clone(), blocks: self.blocks() }
    }

    /// What this machine knows of the run `key`. `asker_term` is the term in which the asker leads, if it does.
    pub fn standing(&self, registry: &Registry, key: &str, asker_term: Option<u32>) -> Standing {
        let session = session_of_run(registry, key).ok();
        let run = session.as_deref().and_then(ClusterSession::of);
        if self.has_ended(key) {
            return Standing::Ended;
        }
        let (Some(session), Some(run)) = (session, run) else { return Standing::Unknown };
        let mut state = lock(&run.state);
        let term = state.roster.term;
        let leader = state.roster.spread.leader;
        if asker_term == Some(term) {
            state.heard = Instant::now();
            state.lost.remove(&leader);
        }
        drop(state);
        let is_leader = asker_term.is_some_and(|own| own >= term);
        Standing::Held { term, leader, report: report(&session, is_leader) }
    }

    /// Builds or changes this machine's partition of a run, as its leader asks.
    pub fn apply(self: &Arc<Self>, registry: &Registry, request: ApplyRequest) -> Result<Report> {
        let key = request.roster.key.clone();
        let session = session_of_run(registry, &key).or_else(|_| {
            registry.create_follower(
                &request,
                ClusterSession::new(self.clone(), request.roster.clone()),
            )
        })?;
        // After the session is there, so that an end which comes meanwhile finds it or is found.
        if self.has_ended(&key) {
            registry.remove(&session)?;
            return Err(ClusterError::Stopped.into());
        }
        session.follow(request)?;
        Ok(report(&session, true))
    }

    /// Removes this machine's partition of the run `key`.
    pub fn end(&self, registry: &Registry, key: &str) -> Result<()> {
        self.note_end(key);
        session_of_run(registry, key).map_or(Ok(()), |session| registry.remove(&session))
    }

    /// The member that should answer a client's request about session `id`, unless that is this one. A
    /// follower has its own channel for each node, and can show the session when the leader is lost.
    pub fn find_leader(
        &self,
        registry: &Registry,
        id: u32,
        is_read: bool,
        is_of_node: bool,
    ) -> Result<Option<Peer>> {
        let Ok(session) = registry.any_session(id) else {
            let record = self.register.as_ref().and_then(|register| register.records().remove(&id));
            let leader = record.map(|own| own.leader).filter(|own| own.address != self.me.address);
            return Ok(leader.map(|leader| self.peer(&leader.name, leader.address, None)));
        };
        let Some(run) = ClusterSession::of(&session).filter(|run| !run.leads() && !is_of_node)
        else {
            return Ok(None);
        };
        let roster = run.roster();
        let is_lost = lock(&run.state).lost.contains(&roster.spread.leader);
        if !is_lost {
            return Ok(Some(run.peer_at(&roster, roster.spread.leader)));
        }
        if !is_read {
            run.take_lead(&session)?;
        }
        Ok(None)
    }
}
