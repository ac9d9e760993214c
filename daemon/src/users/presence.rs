//! What core-daemon has in memory about one user.

use std::{
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use host::{
    Config,
    users::{Protocol, Running, User, Workspace, time_since_typing},
};
use kernel::lock;
use nix::sys::signal::Signal;
use runtime::{Error, Result};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::listener::Token;

/// The most calls, streams and terminals that may be open to one user's daemon.
const MAX_CALLS: usize = 200;

pub(super) struct Presence {
    pub workspace: Workspace,
    /// Held for as long as a start or a stop takes. It says whether the user has been removed.
    turn: Mutex<bool>,
    running: Mutex<Option<Arc<Running>>>,
    last_active: Mutex<Instant>,
    calls: Arc<Semaphore>,
    /// Has a permit for each thread that may wait for `turn`. A call that its client has left still waits.
    waiting: Semaphore,
    /// The connections on which the user has signed in end when this is withdrawn. It holds no secret.
    connections: Mutex<Token>,
}

impl Presence {
    pub(super) fn new(workspace: Workspace) -> Arc<Self> {
        Arc::new(Self {
            workspace,
            turn: false.into(),
            running: Mutex::default(),
            last_active: Instant::now().into(),
            calls: Semaphore::new(MAX_CALLS).into(),
            waiting: Semaphore::new(MAX_CALLS),
            connections: Token::new("").into(),
        })
    }

    pub(super) fn running(&self) -> Option<Arc<Running>> {
        lock(&self.running).clone()
    }

    /// Takes over what an earlier daemon has left, and says whether that still runs.
    pub(super) fn take_over(&self, user: &User, config: &Config) -> Result<bool> {
        let Some(running) = self.workspace.find() else {
            return if self.workspace.is_started() {
                self.stop().map(|()| false)
            } else {
                Ok(false)
            };
        };
        let updated = self.workspace.update(&running, user, config);
        *lock(&self.running) = Some(running.into());
        Ok(updated.map(|()| true)?)
    }

    pub(super) fn start(
        &self,
        user: &User,
        config: &Config,
        is_closing: &AtomicBool,
    ) -> Result<()> {
        let is_removed = self.await_turn()?;
        if *is_removed {
            return Err(Error::NotFound(format!("the user {} has been removed", user.name)));
        } else if is_closing.load(Ordering::Relaxed) {
            return Err(Error::DaemonStopping);
        }
        let is_up = self.running().is_some_and(|own| !own.init.has_ended());
        if !is_up || !self.workspace.socket(Protocol::Rest).exists() {
            lock(&self.running).take();
            let running = self.workspace.start(user, config)?;
            self.note_activity();
            *lock(&self.running) = Some(running.into());
            tracing::info!(user = user.name, "the user's daemon has started");
        }
        Ok(())
    }

    pub(super) fn stop(&self) -> Result<()> {
        let _turn = self.await_turn()?;
        self.stop_in_turn()
    }

    fn await_turn(&self) -> Result<MutexGuard<'_, bool>> {
        let busy = |_| {
            Error::Busy("the user's daemon is starting or stopping; try again in a moment".into())
        };
        let _place = self.waiting.try_acquire().map_err(busy)?;
        Ok(lock(&self.turn))
    }

    /// Tells the user's daemon to stop, and does not wait for that.
    pub(super) fn begin_stop(&self) {
        self.running().inspect(|running| drop(running.init.signal(Signal::SIGTERM)));
    }

    /// Stops `running`, unless another start has taken its place by now.
    pub(super) fn stop_this(&self, running: &Arc<Running>) -> Result<()> {
        let _turn = lock(&self.turn);
        if self.running().is_some_and(|now| Arc::ptr_eq(&now, running)) {
            self.stop_in_turn()
        } else {
            Ok(())
        }
    }

    fn stop_in_turn(&self) -> Result<()> {
        let stopped = self.workspace.stop();
        lock(&self.running).take();
        Ok(stopped?)
    }

    pub(super) fn remove(&self) -> Result<()> {
        let mut is_removed = lock(&self.turn);
        self.stop_in_turn()?;
        self.workspace.remove()?;
        *is_removed = true;
        Ok(())
    }

    pub(super) fn note_activity(&self) {
        *lock(&self.last_active) = Instant::now();
    }

    /// Whether `user` has done nothing for as long as `most`.
    pub(super) fn is_idle(&self, user: &User, most: Duration) -> bool {
        let mut last_active = lock(&self.last_active);
        // What is typed into `corectl shell` or `vcmd` goes straight to the node.
        if last_active.elapsed() >= most
            && let Some(typed) =
                user.uid.and_then(time_since_typing).and_then(|ago| Instant::now().checked_sub(ago))
        {
            *last_active = typed.max(*last_active);
        }
        last_active.elapsed() >= most
    }

    /// Counts a call for as long as the result is kept, so that one user cannot take all of the daemon's descriptors.
    pub(super) fn admit_call(&self) -> Result<OwnedSemaphorePermit> {
        let busy = |_| {
            Error::Busy(format!("a user may have {MAX_CALLS} calls, streams and terminals open"))
        };
        self.calls.clone().try_acquire_owned().map_err(busy)
    }

    pub(super) fn connection_token(&self) -> Token {
        lock(&self.connections).clone()
    }

    /// Ends the connections on which the user has signed in so far.
    pub(super) fn disconnect(&self) {
        std::mem::replace(&mut *lock(&self.connections), Token::new("")).withdraw();
    }
}
