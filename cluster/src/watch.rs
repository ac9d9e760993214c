//! Noticing that a member has gone or come back, and keeping etcd up to date.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use axum::http::Method;
use kernel::{Context, lock, parallel};
use runtime::{
    Registry, Result, Session,
    events::EventKind,
    placement::{Machine, Placement, PlacementRecord},
};

use crate::{
    Cluster,
    error::ClusterError,
    peer::{PROMPTLY, after},
    placing::claims,
    protocol::RunStatus,
    session::ClusterSession,
    store::Record,
};

const INTERVAL: Duration = Duration::from_secs(1);
/// The most nodes that an alert names.
const MAX_NAMED: usize = 200;

/// Does `work` once a second for as long as the registry exists, and logs each new reason why it fails.
fn repeat(
    name: &str,
    registry: &Arc<Registry>,
    work: impl Fn(&Registry) -> Result<()> + Send + 'static,
) -> Result<()> {
    let registry = Arc::downgrade(registry);
    let serve = move || {
        let mut last_failure = None;
        while let Some(registry) = registry.upgrade() {
            let failure = work(&registry).err().map(|why| why.to_string());
            if let Some(why) = failure.as_ref().filter(|_| failure != last_failure) {
                tracing::warn!("{why}");
            }
            last_failure = failure;
            std::thread::sleep(INTERVAL);
        }
    };
    std::thread::Builder::new().name(name.into()).spawn(serve).doing("start a thread")?;
    Ok(())
}

fn watch_runs(registry: &Registry) -> Result<()> {
    parallel::for_each(&registry.all_sessions(), 16, |session| match ClusterSession::of(session) {
        Some(run) if run.leads() => run.watch_followers(registry, session),
        Some(run) => run.watch_leader(registry, session),
        None => {}
    });
    Ok(())
}

impl Cluster {
    /// Joins the members, with the sessions that `registry` has adopted, and starts to watch the others.
    pub fn start(self: &Arc<Self>, registry: &Arc<Registry>) -> Result<()> {
        if let Some(store) = &self.store {
            store.register_at_start()?;
        }
        // Each has a thread, so that etcd's silence holds up no member's news, nor a member's the lease.
        repeat("cluster-watch", registry, watch_runs)?;
        let cluster = self.clone();
        repeat("cluster-lease", registry, move |registry| match &cluster.store {
            Some(store) if !registry.is_closing() => {
                store.register().and_then(|()| cluster.publish(registry))
            }
            _ => Ok(()),
        })
    }

    /// Leaves the members, once `registry` has no more sessions.
    pub fn leave(&self, registry: &Registry) {
        let Some(store) = &self.store else { return };
        match self.publish(registry) {
            Ok(()) => store.leave(),
            Err(why) => tracing::warn!("{why}"),
        }
    }

    /// Makes the records say what this machine leads, and drops those that no member has any more.
    pub fn publish(&self, registry: &Registry) -> Result<()> {
        let Some(store) = &self.store else { return Ok(()) };
        store.amend(|records| {
            // After the records, so that whoever has made one is among them.
            let members = store.members()?;
            let sessions = registry.sessions();
            let is_there = |machine: &Machine| {
                members.iter().any(|member| member.incarnation == machine.incarnation)
            };
            records.retain(|id, record| {
                if record.leader.incarnation == self.me.incarnation {
                    sessions.iter().any(|session| session.id() == *id)
                } else {
                    is_there(&record.leader)
                        || record.loads.iter().any(|(machine, _)| is_there(machine))
                }
            });
            for session in sessions {
                let placement_record =
                    ClusterSession::of(&session).map(|run| run.placement_record());
                let (block, loads) = placement_record
                    .map(|placement_record| {
                        session.with_network(|network| claims(&placement_record, network))
                    })
                    .unwrap_or_default();
                let own = Record {
                    leader: self.me.clone(),
                    summary: Some(session.summary()),
                    block,
                    loads,
                };
                let record = records.entry(session.id()).or_insert(own.clone());
                // An earlier daemon on this machine may have made the record.
                if record.leader.address == self.me.address {
                    // A start claims before its placement record has caught up.
                    let is_starting =
                        session.state() < scenario::State::Runtime && session.placement().is_some();
                    *record = if is_starting {
                        Record { summary: own.summary, ..record.clone() }
                    } else {
                        own
                    };
                }
            }
            Ok(())
        })
    }
}

fn alert(session: &Session, message: String) {
    session.emit(EventKind::Alert(message.into()));
}

impl ClusterSession {
    fn run_status(&self, placement_record: &PlacementRecord, at: usize) -> Result<RunStatus> {
        let path = if self.leads() {
            format!("/cluster/share?term={}", placement_record.term)
        } else {
            "/cluster/share".into()
        };
        let ask =
            || self.peer_at(placement_record, at).call(Method::GET, &path, &(), &after(PROMPTLY));
        ask().or_else(|_| ask())
    }

    /// Takes note that the machine `at` is gone, and raises an alert that names its nodes.
    fn lose(&self, session: &Session, placement_record: &PlacementRecord, at: usize, why: &str) {
        if lock(&self.state).lost.insert(at) {
            let names = session.with_network(|network| {
                let own = network
                    .nodes()
                    .iter()
                    .filter(|node| placement_record.assignment.hosts.get(&node.id) == Some(&at));
                own.map(|node| node.name.clone()).collect::<Vec<_>>()
            });
            let more = if names.len() > MAX_NAMED {
                format!(" and {} more", names.len() - MAX_NAMED)
            } else {
                String::new()
            };
            let machine = &placement_record.machines[at].name;
            let names = names[..names.len().min(MAX_NAMED)].join(", ");
            alert(
                session,
                format!(
                    "the machine {machine} is lost, with its nodes {names}{more}. The rest run on. {why}"
                ),
            );
        }
    }

    /// Acts on news that the run has ended or has another leader, and says whether it was such.
    fn step_down(
        &self,
        registry: &Registry,
        session: &Arc<Session>,
        run_status: &RunStatus,
    ) -> bool {
        let mut state = lock(&self.state);
        match *run_status {
            RunStatus::Ended if !self.cluster.has_ended(&self.key) => {
                drop(state);
                self.cluster.note_end(&self.key);
                tracing::info!(session = session.id(), "it has been stopped elsewhere");
                registry.remove(session).unwrap_or_else(|why| tracing::warn!("{why}"));
            }
            RunStatus::Held { term, leader, .. }
                if term > state.placement_record.term
                    && leader < state.placement_record.machines.len() =>
            {
                state.placement_record.term = term;
                state.placement_record.assignment.leader = leader;
                state.heard = Instant::now();
                state.lost.clear();
            }
            _ => return false,
        }
        true
    }

    fn watch_followers(&self, registry: &Registry, session: &Arc<Session>) {
        let placement_record = self.placement_record();
        let served = Vec::from_iter(lock(&self.state).reports.keys().copied());
        parallel::for_each(&served, 128, |&at| {
            let run_status = self.run_status(&placement_record, at);
            let name = &placement_record.machines[at].name;
            let was_lost = lock(&self.state).lost.contains(&at);
            match run_status {
                _ if self.cluster.has_ended(&self.key) => return,
                Err(why) => return self.lose(session, &placement_record, at, &why.to_string()),
                Ok(run_status) if self.step_down(registry, session, &run_status) => return,
                Ok(RunStatus::Held { mut report, .. }) => {
                    for message in report.alerts.drain(..) {
                        alert(session, format!("on {name}: {message}"));
                    }
                    lock(&self.state).reports.insert(at, report);
                    if !was_lost {
                        return;
                    }
                    alert(
                        session,
                        format!("the machine {name} is back, with its nodes as they were"),
                    );
                }
                Ok(_) => {
                    self.lose(session, &placement_record, at, "Its daemon has started again");
                    // It is not asked again until it has been given its share.
                    lock(&self.state).reports.remove(&at);
                    alert(
                        session,
                        format!("the machine {name} is back, and its nodes start afresh"),
                    );
                }
            }
            lock(&self.state).lost.remove(&at);
            session.bring_up_to_date();
        });
    }

    fn watch_leader(&self, registry: &Registry, session: &Arc<Session>) {
        if lock(&self.state).heard.elapsed() < PROMPTLY {
            return;
        }
        let placement_record = self.placement_record();
        let leader = placement_record.assignment.leader;
        let here = self.here(&placement_record);
        let ask = |at| (Some(at) != here).then(|| self.run_status(&placement_record, at));
        let all: Vec<_> = (0..placement_record.machines.len()).map(ask).collect();
        if all
            .iter()
            .flatten()
            .flatten()
            .any(|run_status| self.step_down(registry, session, run_status))
        {
            return;
        }
        let is_first =
            all.iter().position(|own| matches!(own, None | Some(Ok(RunStatus::Held { .. }))))
                == here;
        let is_restarted = match &all[leader] {
            Some(Ok(RunStatus::Held { .. })) | None => return,
            Some(answer) => answer.is_ok(),
        };
        self.lose(session, &placement_record, leader, "It led the session");
        // Without etcd, a machine cannot tell that it is not the one which is cut off.
        if is_first && (is_restarted || self.cluster.store.is_some()) {
            self.take_lead(session).unwrap_or_else(|why| tracing::debug!("{why}"));
        }
    }

    /// Leads in place of a leader that is lost. With etcd its lease must have ended, and only one succeeds.
    pub(crate) fn take_lead(&self, session: &Arc<Session>) -> Result<()> {
        let placement_record = self.placement_record();
        let old = &placement_record.machines[placement_record.assignment.leader];
        let here = self.here(&placement_record).unwrap_or_default();
        if let Some(store) = &self.cluster.store {
            store.amend(|records| {
                let members = store.members()?;
                let record = records.get_mut(&session.id()).filter(|record| {
                    !members.iter().any(|member| member.incarnation == record.leader.incarnation)
                });
                record
                    .map(|record| record.leader = self.cluster.me.clone())
                    .ok_or_else(|| ClusterError::StillLed(old.name.clone()).into())
            })?;
        }
        self.lose(
            session,
            &placement_record,
            placement_record.assignment.leader,
            "It led the session",
        );
        {
            let mut state = lock(&self.state);
            state.placement_record.term = placement_record.term + 1;
            state.placement_record.assignment.leader = here;
            state.reports = (0..placement_record.machines.len())
                .filter(|&at| at != here)
                .map(|at| (at, Default::default()))
                .collect();
        }
        alert(
            session,
            format!(
                "{} leads the session now. Its clock does not run until it is started again",
                self.cluster.me.name
            ),
        );
        session.bring_up_to_date();
        Ok(())
    }
}
