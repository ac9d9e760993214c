//! What a member answers when another asks about a run, and which member a client's request is for.

use std::{sync::Arc, time::Instant};

use kernel::lock;
use planner::Assignment;
use runtime::{Error, Registry, Result, Session};
use scenario::LinkId;

use crate::{
    Cluster, Peer,
    error::ClusterError,
    leadership::Leadership,
    protocol::{Heartbeat, MemberHello, Proposal, RELEASE, Report, RunStatus},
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
fn report(session: &Session, known_results: Option<usize>) -> Report {
    let run = ClusterSession::of(session);
    let alerts = run.map(|run| std::mem::take(&mut lock(&run.state).alerts)).unwrap_or_default();
    Report { nodes: session.local_nodes(), alerts, known_results }
}

impl ClusterSession {
    fn status(&self, report: Report) -> RunStatus {
        let state = lock(&self.state);
        let leadership = state.leadership.record().clone();
        let leader = state.index_of(leadership.leader).unwrap_or_default();
        RunStatus::Held { term: leadership.term, leader, leadership: Some(leadership), report }
    }
}

impl Cluster {
    /// Answers a member that would use this one.
    pub fn hello(&self, registry: &Registry) -> Result<MemberHello> {
        Ok(MemberHello {
            release: RELEASE.into(),
            machine: self.me.clone(),
            blocks: self.blocks(),
            numbers: registry.numbers_in_use()?,
            has_etcd: self.store.is_some(),
            is_encrypted: self.is_encrypted,
        })
    }

    /// This machine's share of the run `key`.
    pub(crate) fn share(
        &self,
        registry: &Registry,
        key: &str,
    ) -> Option<(Arc<Session>, Arc<ClusterSession>)> {
        let session = session_of_run(registry, key).ok()?;
        ClusterSession::of(&session).map(|run| (session, run))
    }

    /// What this machine knows of the run `key`, which is of the session numbered `id`.
    pub fn run_status(&self, registry: &Registry, key: &str, id: Option<u32>) -> Result<RunStatus> {
        let share = self.share(registry, key);
        if self.stops.has_ended(key) {
            return Ok(RunStatus::Ended);
        }
        match share {
            Some((_, run)) => Ok(run.status(Report::default())),
            None if id.is_some_and(|id| registry.has_left_unadopted(id)) => {
                Err(Error::NotAdoptable("its daemon has not been able to adopt the session"))
            }
            None => Ok(RunStatus::Unknown),
        }
    }

    /// Notes a heartbeat from the leader of the run `key`.
    pub fn heartbeat(
        &self,
        registry: &Registry,
        key: &str,
        heartbeat: Heartbeat,
    ) -> Result<RunStatus> {
        let Some((session, run)) = self.share(registry, key).filter(|_| !self.stops.has_ended(key))
        else {
            return self.run_status(registry, key, None);
        };
        let Heartbeat { leadership, progress } = heartbeat;
        let mut state = lock(&run.state);
        if !state.update(|own| own.hear(&leadership, Instant::now())) {
            drop(state);
            return Ok(run.status(Report::default()));
        }
        state.lost.remove(&leadership.leader);
        // Progress speaks of the nodes and links of one version.
        let is_in_step =
            state.leadership.record().version == leadership.version && !state.is_applying;
        drop(state);
        run.catch_up(&session);
        let known_results =
            progress.filter(|_| is_in_step).and_then(|progress| session.follow_progress(progress));
        Ok(run.status(report(&session, known_results)))
    }

    /// Builds or changes this machine's partition of a run, as its leader asks.
    pub fn apply(self: &Arc<Self>, registry: &Registry, proposal: Proposal) -> Result<Report> {
        let Proposal { leadership, request } = proposal;
        let key = request.placement_record.key.clone();
        if self.stops.has_ended(&key) {
            return Err(ClusterError::Stopped.into());
        }
        let session = session_of_run(registry, &key).or_else(|_| {
            let view = Leadership::join(
                self.me.address,
                self.store.is_some(),
                &leadership,
                Instant::now(),
            );
            let run = ClusterSession::new(
                self.clone(),
                request.session,
                request.placement_record.clone(),
                view,
            );
            registry.create_follower(&request, run)
        })?;
        // Again now that the session is there, so that an end which comes meanwhile finds it or is found.
        if self.stops.has_ended(&key) {
            registry.remove(&session)?;
            return Err(ClusterError::Stopped.into());
        }
        session.follow(leadership, request)?;
        Ok(report(&session, None))
    }

    /// The member that should answer a client's request about session `id`, unless that is this one. A
    /// follower has its own channel for each node, and can show the session when the leader is lost.
    pub fn find_leader(&self, registry: &Registry, id: u32, is_of_node: bool) -> Option<Peer> {
        let Ok(session) = registry.any_session(id) else {
            let state = self.store.as_ref()?.recent();
            let leader = &state.session(id)?.leader;
            return (leader.address != self.me.address)
                .then(|| self.peer(&leader.name, leader.address, None));
        };
        let run = ClusterSession::of(&session).filter(|_| !is_of_node)?;
        let state = lock(&run.state);
        let leader = state.leadership.record().leader;
        (leader != self.me.address && !state.lost.contains(&leader))
            .then(|| run.peer(&state, leader))
    }
}
