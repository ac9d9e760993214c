//! What changes in a running session without an edit: where its nodes are, and what time it is.
//!
//! Positions are no part of the plan. They go straight to the fabric, from a thread that keeps to the
//! scenario clock, so that a long edit never holds up mobility. Whatever else falls due is handed to
//! the session's own thread.

mod clock;
mod mirroring;
mod places;
mod playing;
mod resuming;
mod tasks;

use std::{
    sync::{Arc, Condvar, Mutex},
    time::Duration,
};

use fabric::Fabric;
use kernel::lock;
use scenario::{
    Network, Time,
    schedule::{MobilityModel, Playback, Schedule, Transition},
    space::Space,
};

use self::{clock::Clock, tasks::Tasks};
pub(crate) use self::{mirroring::Playhead, places::contacts, tasks::Task};
use crate::{
    events::EventKind,
    journal::{Journal, Timing},
};

/// Work for the session's thread.
pub(crate) enum TimelineJob {
    /// An action of the timeline, other than a move.
    Task(Box<Task>),
    /// A player has started, paused or stopped, and may have a script for that.
    Script(Arc<MobilityModel>, Transition),
    /// Contacts have changed since [`Scheduler::space`] was last called.
    Reroute,
}

/// How the scheduler reaches its session. Neither call may wait.
pub(crate) struct Callbacks {
    pub emit: Box<dyn Fn(EventKind) + Send + Sync>,
    pub send: Box<dyn Fn(TimelineJob) + Send + Sync>,
    pub journal: Arc<Journal>,
}

/// A running session's space and time.
pub(crate) struct Scheduler {
    state: Mutex<State>,
    /// Rung when what is due next may have changed.
    bell: Condvar,
    fabric: Mutex<Arc<Fabric>>,
    callbacks: Callbacks,
}

#[derive(Default)]
struct State {
    /// For names and radios. The positions and link options in it may be out of date.
    network: Arc<Network>,
    space: Space,
    awaits_reroute: bool,
    clock: Clock,
    playback: Playback,
    /// Everything up to this time has been played.
    played: Option<Time>,
    tasks: Tasks,
    /// The worst lag that users have been told of.
    reported_lag: Duration,
    /// The fabric has missed a move, and is to be told where every node is.
    is_fabric_behind: bool,
    /// For a follower: how far its leader had got when it last said.
    leaders_timing: Option<Timing>,
    has_thread: bool,
    is_closed: bool,
}

impl Scheduler {
    /// A scheduler with no nodes, whose clock has not started.
    pub(crate) fn new(fabric: Arc<Fabric>, schedule: Arc<Schedule>, callbacks: Callbacks) -> Self {
        let mut state = State { playback: Playback::new(schedule.clone()), ..State::default() };
        state.clock.set_limit(schedule.duration());
        Self { state: state.into(), bell: Condvar::new(), fabric: fabric.into(), callbacks }
    }

    fn fabric(&self) -> Arc<Fabric> {
        lock(&self.fabric).clone()
    }

    /// Goes on with another fabric, which learns where nodes are from the next [`Scheduler::reshape`].
    pub(crate) fn set_fabric(&self, fabric: Arc<Fabric>) {
        *lock(&self.fabric) = fabric;
    }

    /// Stops it for good.
    pub(crate) fn close(&self) {
        let mut state = lock(&self.state);
        state.clock.set_paused(true);
        state.is_closed = true;
        self.bell.notify_all();
    }

    pub(crate) fn is_closed(&self) -> bool {
        lock(&self.state).is_closed
    }
}
