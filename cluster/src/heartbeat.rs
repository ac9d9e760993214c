//! How the machines of a run notice that one has gone, has come back, or has missed something.
//!
//! The leader sends each follower a heartbeat once a second. A follower that hears none asks after the leader.
//! Each such call has a thread of its own, so a machine that is silent holds up no other's news.

use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::http::Method;
use kernel::{Cancel, lock};
use runtime::{Session, events::EventKind};

use crate::{
    error::Outcome,
    http::{PROMPTLY, after},
    leadership::{Action, Answer},
    protocol::{Heartbeat, RunStatus},
    run_state::State,
    session::ClusterSession,
};

/// A daemon that answers probes gets this long to answer a heartbeat.
const HEARTBEAT_TIMEOUT: Duration = Duration::from_secs(15);
/// How long a move waits for the followers to have it.
const PROGRESS_WAIT: Duration = Duration::from_millis(500);
/// How long the leader waits to try again after it has failed to bring a follower up to date.
const CATCH_UP_PAUSE: Duration = Duration::from_secs(10);

impl RunStatus {
    /// `None` if it is from a member of the first release, which says too little.
    pub(crate) fn answer(&self) -> Option<Answer> {
        match self {
            Self::Unknown => Some(Answer::Unknown),
            Self::Ended => Some(Answer::Ended),
            Self::Held { leadership, .. } => leadership.clone().map(Answer::Held),
        }
    }
}

pub(crate) fn alert(session: &Session, message: String) {
    session.emit(EventKind::Alert(message.into()));
}

impl ClusterSession {
    /// Does what is due once a second. It does not wait.
    pub(crate) fn tick(self: &Arc<Self>, session: &Session) {
        self.catch_up(session);
        self.send_heartbeats();
        let mut state = lock(&self.state);
        if let Some(leader) = state.leadership.silent_leader(Instant::now())
            && !std::mem::replace(&mut state.catch_up.is_asking, true)
        {
            self.in_background(move |run| {
                run.ask_after(leader);
                lock(&run.state).catch_up.is_asking = false;
            });
        }
    }

    fn in_background(self: &Arc<Self>, work: impl FnOnce(&Arc<Self>) + Send + 'static) {
        let run = self.clone();
        self.cluster.http.runtime.spawn_blocking(move || work(&run));
    }

    /// Has the session's thread act on the placement, if there is need.
    pub(crate) fn catch_up(self: &Arc<Self>, session: &Session) {
        if !session.has_started() {
            return;
        }
        let mut state = lock(&self.state);
        let is_needed = state.catch_up.is_needed || state.has_follower_behind();
        let is_due = state.catch_up.not_before.is_none_or(|time| Instant::now() >= time);
        if !is_needed
            || !is_due
            || state.catch_up.is_under_way
            || state.is_applying
            || state.is_ending
        {
            return;
        }
        state.catch_up.is_under_way = true;
        let term = state.leadership.record().term;
        drop(state);
        let run = self.clone();
        session.follow_placement(move || {
            let mut state = lock(&run.state);
            state.catch_up.is_under_way = false;
            if state.leadership.record().term == term {
                state.catch_up.is_needed &= state.leadership.leads();
                let has_failed = state.catch_up.is_needed || state.has_follower_behind();
                state.catch_up.not_before = has_failed.then(|| Instant::now() + CATCH_UP_PAUSE);
            }
        });
    }

    /// Sends each follower a heartbeat, after the one that is on its way. It does not wait.
    pub(crate) fn send_heartbeats(self: &Arc<Self>) {
        for (&machine, follower) in &mut lock(&self.state).followers {
            follower.needs_another = true;
            if !std::mem::replace(&mut follower.is_being_called, true) {
                self.in_background(move |run| {
                    while run.takes_turn(machine) {
                        run.send_heartbeat(machine);
                    }
                });
            }
        }
    }

    /// Waits a little for the heartbeats to be answered. One that is not is sent again and again anyway.
    pub(crate) fn await_heartbeats(&self) {
        let are_answered = || {
            let State { followers, lost, .. } = &*lock(&self.state);
            Ok(followers
                .iter()
                .all(|(machine, follower)| !follower.is_being_called || lost.contains(machine)))
        };
        let _ = Cancel::default().poll(PROGRESS_WAIT, are_answered);
    }

    /// Says whether `machine` is due another heartbeat.
    fn takes_turn(&self, machine: SocketAddr) -> bool {
        let mut state = lock(&self.state);
        let Some(follower) = state.followers.get_mut(&machine) else { return false };
        follower.is_being_called = std::mem::take(&mut follower.needs_another);
        follower.is_being_called
    }

    fn send_heartbeat(self: &Arc<Self>, machine: SocketAddr) {
        let Some(session) = self.session() else { return };
        let state = lock(&self.state);
        let Some(known_results) =
            state.followers.get(&machine).map(|follower| follower.known_results)
        else {
            return;
        };
        let peer = self.peer(&state, machine);
        let leadership = state.leadership.record().clone();
        let was_applying = state.is_applying;
        drop(state);
        let heartbeat = Heartbeat { leadership, progress: session.progress(known_results) };
        let reply: Outcome<RunStatus> = peer.call(
            Method::POST,
            "/cluster/share/heartbeat",
            &heartbeat,
            &after(HEARTBEAT_TIMEOUT),
        );
        match reply {
            // The version that has been sent meanwhile may have given it a share.
            Ok(RunStatus::Unknown)
                if was_applying
                    || *lock(&self.state).leadership.record() != heartbeat.leadership => {}
            Ok(status) => self.note_follower(&session, machine, status),
            Err(why) => self.note_silence(&session, machine, &why.to_string()),
        }
        self.catch_up(&session);
    }

    fn note_follower(
        self: &Arc<Self>,
        session: &Arc<Session>,
        machine: SocketAddr,
        status: RunStatus,
    ) {
        let Some(answer) = status.answer() else { return };
        let action =
            lock(&self.state).update(|own| own.note_answer(machine, &answer, Instant::now()));
        if let Some(action) = action {
            return self.leave_run(session, &action);
        }
        let mut state = lock(&self.state);
        let name = state.name_of(machine);
        let Some(follower) = state.followers.get_mut(&machine) else { return };
        let was_empty = std::mem::replace(&mut follower.is_empty, true);
        let was_lost = state.lost.remove(&machine);
        if was_lost {
            state.catch_up.not_before = None;
        }
        let mut alerts = Vec::new();
        match status {
            RunStatus::Held { report, .. } => {
                alerts.extend(
                    was_lost.then(|| {
                        format!("the machine {name} is back, with its nodes as they were")
                    }),
                );
                alerts.extend(state.take_report(machine, report));
            }
            _ if was_empty && !was_lost => {}
            _ => alerts.push(format!("the machine {name} is back, and its nodes start afresh")),
        }
        drop(state);
        for message in alerts {
            alert(session, message);
        }
    }

    fn note_silence(&self, session: &Session, machine: SocketAddr, why: &str) {
        let snapshot = session.snapshot();
        let mut state = lock(&self.state);
        let is_watched = state.followers.contains_key(&machine)
            || state.leadership.silent_leader(Instant::now()) == Some(machine);
        let news =
            if is_watched { state.lose(machine, snapshot.network().scenario(), why) } else { None };
        drop(state);
        if let Some(message) = news {
            alert(session, message);
        }
    }

    fn ask_after(self: &Arc<Self>, leader: SocketAddr) {
        let peer = self.peer(&lock(&self.state), leader);
        let path = format!("/cluster/share?session={}", self.id);
        let reply: Outcome<RunStatus> = peer.call(Method::GET, &path, &(), &after(PROMPTLY));
        let Some(session) = self.session() else { return };
        let status = match reply {
            Ok(status) => status,
            Err(why) => {
                return self.note_silence(&session, leader, &format!("It led the session. {why}"));
            }
        };
        let Some(answer) = status.answer() else { return };
        match answer {
            Answer::Unknown => {
                self.note_silence(&session, leader, "It led the session, and has it no more")
            }
            _ => drop(lock(&self.state).lost.remove(&leader)),
        }
        let action =
            lock(&self.state).update(|own| own.note_answer(leader, &answer, Instant::now()));
        if let Some(action) = action {
            self.leave_run(&session, &action);
        }
    }

    /// Begins to remove this machine's share, because `action` says so.
    pub(crate) fn leave_run(self: &Arc<Self>, session: &Arc<Session>, action: &Action) {
        if std::mem::replace(&mut lock(&self.state).is_ending, true) {
            return;
        }
        if *action == Action::Stop {
            self.cluster.stops.note_end(&self.key);
            tracing::info!(session = self.id, "it has been stopped elsewhere");
        } else {
            tracing::warn!(
                session = self.id,
                "its leader no longer has it, so this machine's share is removed"
            );
        }
        let session = session.clone();
        self.in_background(move |run| {
            if let Some(Err(why)) = run.cluster.registry().map(|registry| registry.remove(&session))
            {
                tracing::warn!("{why}");
            }
        });
    }
}
