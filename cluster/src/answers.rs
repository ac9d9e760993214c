//! What a member answers when another asks about a run, and which member a client's request is for.

use std::{sync::Arc, time::Instant};

use kernel::lock;
use planner::Assignment;
use runtime::{
    Error, Registry, Result, Session,
    placement::{ApplyRequest, Placement},
};
use scenario::LinkId;

use crate::{
    Cluster, Peer,
    error::ClusterError,
    protocol::{MemberHello, RELEASE, Report, RunStatus},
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
    let resolved_link = &snapshot.network().links()[snapshot.link_index(link)?];
    let node = snapshot.network().nodes()
        [resolved_link.ends[Assignment::link_owner(resolved_link)].node_index]
        .id;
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
    pub fn hello(&self) -> MemberHello {
        MemberHello { release: RELEASE.into(), machine: self.me.clone(), blocks: self.blocks() }
    }

    /// What this machine knows of the run `key`. `asker_term` is the term in which the asker leads, if it does.
    pub fn run_status(&self, registry: &Registry, key: &str, asker_term: Option<u32>) -> RunStatus {
        let session = session_of_run(registry, key).ok();
        let run = session.as_deref().and_then(ClusterSession::of);
        if self.has_ended(key) {
            return RunStatus::Ended;
        }
        let (Some(session), Some(run)) = (session, run) else { return RunStatus::Unknown };
        let mut state = lock(&run.state);
        let term = state.placement_record.term;
        let leader = state.placement_record.assignment.leader;
        if asker_term == Some(term) {
            state.heard = Instant::now();
            state.lost.remove(&leader);
        }
        drop(state);
        let is_leader = asker_term.is_some_and(|own| own >= term);
        RunStatus::Held { term, leader, report: report(&session, is_leader) }
    }

    /// Builds or changes this machine's partition of a run, as its leader asks.
    pub fn apply(self: &Arc<Self>, registry: &Registry, request: ApplyRequest) -> Result<Report> {
        let key = request.placement_record.key.clone();
        let session = session_of_run(registry, &key).or_else(|_| {
            registry.create_follower(
                &request,
                ClusterSession::new(self.clone(), request.placement_record.clone()),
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
            let record = self.store.as_ref().and_then(|store| store.records().remove(&id));
            let leader = record.map(|own| own.leader).filter(|own| own.address != self.me.address);
            return Ok(leader.map(|leader| self.peer(&leader.name, leader.address, None)));
        };
        let Some(run) = ClusterSession::of(&session).filter(|run| !run.leads() && !is_of_node)
        else {
            return Ok(None);
        };
        let placement_record = run.placement_record();
        let is_lost = lock(&run.state).lost.contains(&placement_record.assignment.leader);
        if !is_lost {
            return Ok(Some(run.peer_at(&placement_record, placement_record.assignment.leader)));
        }
        if !is_read {
            run.take_lead(&session)?;
        }
        Ok(None)
    }
}
