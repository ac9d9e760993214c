//! A session: a handle for everyone, and a thread that owns its state.
//!
//! Commands that change the session queue up for the thread. Questions are answered from a
//! snapshot, so a long start or a hook never holds them up, and a hook can ask them.

mod environment;
mod hooks;
mod preflight;
mod runner;
mod view;

use std::{
    path::PathBuf,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
};

use kernel::access::Access;
use machine::Folder;
use scenario::{Network, State, Station, did_you_mean};
use tokio::sync::broadcast;

pub(crate) use self::preflight::Prepared;
use self::runner::Runner;
use crate::{
    Error, Result,
    api::{Event, Happening},
    executor::{Node, Nodes},
    pool::lock,
};

type Job = Box<dyn FnOnce(&mut Runner) + Send>;

/// What a session is, for as long as it exists.
pub(crate) struct Identity {
    pub id: u32,
    pub dir: PathBuf,
    pub file: Option<PathBuf>,
    pub access: Access,
    pub owner: String,
    /// The control socket of the daemon that has it.
    pub socket: PathBuf,
}

/// A session at one moment.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub state: State,
    pub prepared: Arc<Prepared>,
    /// Present from before the first node starts until the last has stopped.
    pub nodes: Option<Arc<Nodes>>,
    pub fabric_pid: Option<u32>,
}

/// What the handle and the thread share.
struct Shared {
    identity: Identity,
    snapshot: Mutex<Snapshot>,
    events: broadcast::Sender<Event>,
    /// Abandons a start or change, and ends its hooks.
    interrupt: AtomicBool,
    /// Ends the hooks of a stop too.
    hurry: AtomicBool,
}

impl Shared {
    fn tell(&self, what: Happening) {
        // It fails only when nobody listens.
        let _ = self.events.send(Event { session: self.identity.id, what });
    }
}

/// The handle on a session. Its commands block until they are done.
pub struct Session {
    shared: Arc<Shared>,
    jobs: mpsc::Sender<Job>,
}

impl Session {
    pub(crate) fn new(
        identity: Identity,
        prepared: Prepared,
        folder: Folder,
        events: broadcast::Sender<Event>,
    ) -> Result<Self> {
        let snapshot = Snapshot {
            state: State::Definition,
            prepared: Arc::new(prepared),
            nodes: None,
            fabric_pid: None,
        };
        let (snapshot, interrupt, hurry) =
            (Mutex::new(snapshot), AtomicBool::new(false), AtomicBool::new(false));
        let shared = Arc::new(Shared { identity, snapshot, events, interrupt, hurry });
        let (jobs, inbox) = mpsc::channel::<Job>();
        let mut runner = Runner::new(shared.clone(), folder);
        let span = tracing::info_span!("session", id = shared.identity.id);
        let serve = move || span.in_scope(|| inbox.into_iter().for_each(|job| job(&mut runner)));
        let thread = std::thread::Builder::new().name(format!("session-{}", shared.identity.id));
        thread
            .spawn(serve)
            .map_err(|error| kernel::Error::new("start the session's thread", error))?;
        shared.tell(Happening::Created);
        Ok(Self { shared, jobs })
    }

    /// Its number.
    pub fn id(&self) -> u32 {
        self.shared.identity.id
    }

    /// Its folder.
    pub fn dir(&self) -> &std::path::Path {
        &self.shared.identity.dir
    }

    /// The control socket that its hooks and nodes are told of.
    pub fn socket(&self) -> &std::path::Path {
        &self.shared.identity.socket
    }

    /// Builds the network and starts its services. If that fails, nothing of it is left.
    pub fn start(&self) -> Result<()> {
        self.command(Runner::start)
    }

    /// Takes the network down, cutting short a start that is under way. It can be started again.
    pub fn stop(&self) -> Result<()> {
        self.shared.interrupt.store(true, Ordering::Relaxed);
        self.command(Runner::stop)
    }

    /// Stops it for good.
    pub(crate) fn close(&self) -> Result<()> {
        self.shared.interrupt.store(true, Ordering::Relaxed);
        self.command(Runner::close)
    }

    pub(crate) fn hurry(&self) {
        self.shared.hurry.store(true, Ordering::Relaxed);
    }

    fn command<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Runner) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, result) = mpsc::channel();
        let _ = self.jobs.send(Box::new(move |runner| drop(reply.send(work(runner)))));
        result
            .recv()
            .unwrap_or_else(|_| Err(Error::Failed("the session's thread has crashed".into())))
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        lock(&self.shared.snapshot).clone()
    }
}

impl Snapshot {
    pub(crate) fn network(&self) -> &Network {
        &self.prepared.network
    }

    pub(crate) fn station(&self, name: &str) -> Result<&Station> {
        self.network().station(name).ok_or_else(|| {
            let hint = did_you_mean(
                name,
                self.network().stations().iter().map(|station| station.name.as_str()),
            );
            Error::NotFound(format!("there is no node `{name}`; {hint}"))
        })
    }

    /// The running node for `station`.
    pub(crate) fn node(&self, station: &Station) -> Result<Arc<Node>> {
        if !station.kind.runs_programs() {
            return Err(Error::BadRequest(format!(
                "{} is a {}, which runs nothing",
                station.name, station.kind
            )));
        }
        let node = self.nodes.as_ref().and_then(|nodes| nodes.get(station.id).ok());
        node.ok_or_else(|| {
            Error::Conflict(format!(
                "{} is not running: the session's state is {}",
                station.name, self.state
            ))
        })
    }
}
