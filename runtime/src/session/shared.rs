//! What a session's handles and its thread share.

use std::{
    cell::RefCell,
    os::unix::net::UnixDatagram,
    sync::{Arc, Mutex, atomic::AtomicBool},
};

use host::Store;
use kernel::{Cancel, lock};
use planner::Stage;
use scenario::Control;
use tokio::sync::{Semaphore, broadcast};

use super::snapshot::Snapshot;
use crate::{
    compile::{CompiledScenario, Compiler},
    context::SessionContext,
    events::{Alert, Event, EventKind},
    executor::HiddenFaults,
    placement::{Placement, Placer},
};

/// The most calls that may be waiting for one session. Each holds one of the daemon's threads.
pub(super) const MAX_CALLS: usize = 1024;

thread_local! {
    /// On a session's thread, the client's name for whoever asked for the command in hand.
    pub(super) static SOURCE: RefCell<Option<Arc<str>>> = const { RefCell::new(None) };
}

/// What a session gets from its daemon.
pub(crate) struct Settings {
    pub compiler: Compiler,
    /// The control networks that core.conf gives every session.
    pub default_control: Vec<Control>,
    pub placer: Option<Arc<dyn Placer>>,
    /// Where it is kept while it is not running, if there will be a daemon to restore it.
    pub store: Option<Store>,
    pub events: broadcast::Sender<Event>,
}

pub(crate) struct Shared {
    pub(super) context: Arc<SessionContext>,
    pub(super) settings: Settings,
    pub(super) snapshot: Mutex<Snapshot>,
    /// In a cluster, from a start until its stop.
    pub(super) placement: Mutex<Option<Arc<dyn Placement>>>,
    /// Keeps other daemons off its number while it is stopped and has no folder.
    pub(super) reservation: Mutex<Option<UnixDatagram>>,
    /// Abandons a start or change, and ends its hooks.
    pub(super) interrupt: Cancel,
    /// Ends every wait, those of a stop too. Once it is set, the session can only be deleted.
    pub(super) hurry: Cancel,
    /// Has a permit for each of [`MAX_CALLS`].
    pub(super) calls: Arc<Semaphore>,
    /// It has started, and has a journal.
    pub(super) is_adoptable: AtomicBool,
    /// It has failed to take its leader's last report of progress.
    pub(super) lags_leader: AtomicBool,
    /// Those of the assignment that it is, once core-daemon has given them.
    pub(super) hidden_faults: Mutex<Option<Arc<HiddenFaults>>>,
}

impl Shared {
    pub(crate) fn new(
        context: SessionContext,
        settings: Settings,
        compiled: CompiledScenario,
        placement: Option<Arc<dyn Placement>>,
        reservation: Option<UnixDatagram>,
    ) -> Self {
        Self {
            snapshot: Mutex::new(Snapshot::new(compiled, &context.dir)),
            context: Arc::new(context),
            settings,
            placement: Mutex::new(placement),
            reservation: Mutex::new(reservation),
            interrupt: Cancel::default(),
            hurry: Cancel::default(),
            calls: Semaphore::new(MAX_CALLS).into(),
            is_adoptable: AtomicBool::new(false),
            lags_leader: AtomicBool::new(false),
            hidden_faults: Mutex::default(),
        }
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        lock(&self.snapshot).clone()
    }

    pub(super) fn placement(&self) -> Option<Arc<dyn Placement>> {
        lock(&self.placement).clone()
    }

    /// Whether another machine leads the session.
    pub(super) fn follows(&self) -> bool {
        self.placement().is_some_and(|placement| !placement.leads())
    }

    /// Fails if another machine leads the session.
    pub(super) fn check_leads(&self) -> crate::Result<()> {
        self.placement().map_or(Ok(()), |placement| placement.check_leads())
    }

    pub(super) fn emit(&self, what: EventKind) {
        if let EventKind::Alert(Alert { message, .. }) = &what {
            tracing::warn!(session = self.context.id, "{message}");
            if let Some(placement) = self.placement() {
                placement.forward_alert(message);
            }
        }
        let source = SOURCE.with_borrow(Clone::clone);
        // This fails only when nobody listens.
        let _ = self.settings.events.send(Event { session: self.context.id, source, what });
    }

    pub(super) fn alert(&self, message: impl ToString) {
        self.emit(EventKind::Alert(message.to_string().into()));
    }

    /// Tells how far a plan has got.
    pub(super) fn progress(&self) -> impl Fn(Stage, usize, usize) + Sync {
        |stage, done, total| {
            // At most a hundred events, however large the plan, and none for a small edit's steps.
            if done == total || (done * 100 / total != (done - 1) * 100 / total && total > 20) {
                self.emit(EventKind::Progress { stage: stage.label().into(), done, total });
            }
        }
    }
}
