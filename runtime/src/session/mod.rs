//! A session: a handle for everyone, and a thread that owns its state.
//!
//! Commands that change the session queue up for the thread. Questions are answered from a
//! snapshot, so a long start or a hook never holds them up, and a hook can ask them.

mod counters;
mod edits;
mod faults;
mod flows;
mod logs;
mod motion;
mod placement;
mod probes;
mod radios;
mod recovery;
mod runner;
mod services;
mod shared;
mod snapshot;
mod switches;
mod view;
mod work;

use std::{
    path::{Path, PathBuf},
    sync::{Arc, mpsc},
};

use formats::Search;
use host::Folder;
use kernel::{Context, lock};
use scenario::{Network, State};
use tokio::sync::OwnedSemaphorePermit;

pub(crate) use self::shared::{Settings, Shared};
pub use self::{
    probes::{Capture, LinkStream},
    snapshot::Snapshot,
};
use self::{
    runner::Runner,
    shared::{MAX_CALLS, SOURCE},
};
use crate::{Error, Result, events::EventKind};

type Work = Box<dyn FnOnce(&mut Runner) + Send>;

/// Something for the session's thread to do.
enum Job {
    /// A start or stop, which waits for the one under way.
    Lifecycle(Work),
    /// A change, which may also be made while a hook runs.
    Edit(Work),
}

/// The handle on a session. Its commands block until they are done.
pub struct Session {
    shared: Arc<Shared>,
    jobs: mpsc::Sender<Job>,
    source: Option<Arc<str>>,
}

impl Session {
    /// Starts the session's thread, which ends when the last handle is dropped.
    pub(crate) fn spawn(shared: Shared, folder: Folder) -> Result<Arc<Self>> {
        let (jobs, inbox) = mpsc::channel();
        let session = Arc::new(Self { shared: Arc::new(shared), jobs, source: None });
        let runner = Runner::new(&session, inbox, folder);
        let span = tracing::info_span!("session", id = session.id());
        let serve = move || {
            span.in_scope(|| runner.serve());
            kernel::limits::trim_memory();
        };
        let thread = std::thread::Builder::new().name(format!("session-{}", session.id()));
        thread.spawn(serve).doing("start the session's thread")?;

        Ok(session)
    }

    /// A handle whose commands' events have this `source`, so that a client can pass over its own.
    pub fn with_source(&self, source: &str) -> Self {
        let source = if source.is_empty() { None } else { Some(source.into()) };
        Self { shared: self.shared.clone(), jobs: self.jobs.clone(), source }
    }

    /// Tells its clients of something.
    pub fn emit(&self, what: EventKind) {
        self.shared.emit(what);
    }

    /// Its number.
    pub fn id(&self) -> u32 {
        self.shared.context.id
    }

    /// Its folder.
    pub fn dir(&self) -> &Path {
        &self.shared.context.dir
    }

    /// The control socket that its hooks and nodes are told of.
    pub fn socket(&self) -> &Path {
        &self.shared.context.socket
    }

    /// Says which file its scenario is from.
    pub fn set_file(&self, file: PathBuf) {
        *lock(&self.shared.context.file) = Some(file);
    }

    /// Where to look for the files that its scenario names.
    pub fn search(&self) -> Search {
        let scenario = lock(&self.shared.context.file).clone();
        Search { scenario, ..self.shared.settings.compiler.search.clone() }
    }

    /// The session at this moment.
    pub fn snapshot(&self) -> Snapshot {
        self.shared.snapshot()
    }

    /// Takes a quick look at its network. Unlike a snapshot, that never makes an edit copy it.
    pub fn with_network<T>(&self, look: impl FnOnce(&Network) -> T) -> T {
        look(lock(&self.shared.snapshot).network())
    }

    /// Its state.
    pub fn state(&self) -> State {
        lock(&self.shared.snapshot).state
    }

    /// Whether its nodes exist.
    pub fn is_live(&self) -> bool {
        lock(&self.shared.snapshot).is_live()
    }

    /// Builds the network and starts its services. If that fails, nothing of it is left.
    pub fn start(&self) -> Result<()> {
        self.check_leads()?;
        self.command(Job::Lifecycle, Runner::start)
    }

    /// Enters the datacollect state, if it is running, and stays there until it is stopped.
    pub fn collect(&self) -> Result<()> {
        self.check_leads()?;
        self.command(Job::Lifecycle, Runner::collect)
    }

    /// Takes the network down, cutting short a start that is under way. It can be started again.
    pub fn stop(&self) -> Result<()> {
        self.check_leads()?;
        let _call = self.admit_call()?;
        self.interrupt();
        self.await_turn(Job::Lifecycle, Runner::stop)
    }

    /// Stops it if it runs, and puts it back in the definition state.
    pub fn redefine(&self) -> Result<()> {
        self.check_leads()?;
        let _call = self.admit_call()?;
        self.interrupt();
        self.await_turn(Job::Lifecycle, Runner::redefine)
    }

    /// Stops it for good.
    pub(crate) fn delete(&self) -> Result<()> {
        self.interrupt();
        self.await_turn(Job::Lifecycle, Runner::delete)
    }

    /// Ends the hooks and the waits of the stop that is under way or comes next, and of all before it.
    pub fn hurry(&self) {
        self.shared.hurry.set();
        self.interrupt();
    }

    fn interrupt(&self) {
        self.shared.interrupt.set();
    }

    /// Fails if another machine leads it.
    pub fn check_leads(&self) -> Result<()> {
        self.shared.check_leads()
    }

    /// Counts a call that may have to wait, for as long as the result is kept. So a session that is stuck
    /// cannot take all of the daemon's threads.
    pub fn admit_call(&self) -> Result<OwnedSemaphorePermit> {
        self.shared.calls.clone().try_acquire_owned().map_err(|_| {
            let id = self.id();
            Error::Busy(format!(
                "session {id} has {MAX_CALLS} calls under way; try again when some have ended"
            ))
        })
    }

    /// Has the thread do `work` in its turn, and does not wait for that.
    fn send(&self, kind: fn(Work) -> Job, work: impl FnOnce(&mut Runner) + Send + 'static) {
        // This fails only if the thread has crashed.
        let _ = self.jobs.send(kind(Box::new(work)));
    }

    /// Has the thread make a client's change, if this machine leads the session when its turn comes.
    fn change<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Runner) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let shared = self.shared.clone();
        self.command(Job::Edit, move |runner| shared.check_leads().and_then(|()| work(runner)))
    }

    /// Has the thread do a client's `work` in its turn, unless a forced stop is waiting behind it by then.
    fn command<T: Send + 'static>(
        &self,
        kind: fn(Work) -> Job,
        work: impl FnOnce(&mut Runner) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let _call = self.admit_call()?;
        let hurry = self.shared.hurry.clone();
        self.await_turn(
            kind,
            move |runner| if hurry.is_set() { Err(Error::Interrupted) } else { work(runner) },
        )
    }

    /// Has the thread do `work` in its turn, and gives the result.
    fn await_turn<T: Send + 'static>(
        &self,
        kind: fn(Work) -> Job,
        work: impl FnOnce(&mut Runner) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, result) = mpsc::channel();
        let source = self.source.clone();
        self.send(kind, move |runner| {
            let outer = SOURCE.replace(source);
            let outcome = runner.check_not_handed_over().and_then(|()| work(runner));
            SOURCE.set(outer);
            let _ = reply.send(outcome);
        });
        result.recv().unwrap_or(Err(Error::Panicked("the session's thread")))
    }
}
