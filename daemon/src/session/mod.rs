//! A session: a handle for everyone, and a thread that owns its state.
//!
//! Commands that change the session queue up for the thread. Questions are answered from a
//! snapshot, so a long start or a hook never holds them up, and a hook can ask them.

mod edits;
mod environment;
mod hooks;
mod host_checks;
mod motion;
mod needs;
mod preflight;
mod recovery;
mod runner;
mod services;
mod spread;
mod stepwise;
mod view;

use std::{
    cell::RefCell,
    collections::BTreeMap,
    os::unix::net::UnixDatagram,
    path::PathBuf,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
};

use kernel::access::Access;
use machine::Folder;
use scenario::{Control, Link, LinkId, Network, Position, Scenario, State, Station};
use tokio::sync::broadcast;

pub(crate) use self::preflight::{Equipment, HAS_NETEM, Prepared};
use self::runner::Runner;
use crate::{
    Error, Result,
    api::{Alert, Event, Happening},
    cluster::Crew,
    executor::{Handles, Node, obituary},
    plan::Stage,
    pool::lock,
    world::World,
};

type Work = Box<dyn FnOnce(&mut Runner) + Send>;

thread_local! {
    /// On a session's thread, the client's name for whoever asked for the command in hand.
    static SOURCE: RefCell<Option<Arc<str>>> = const { RefCell::new(None) };
}

enum Job {
    /// A start or stop, which waits for the one under way.
    Life(Work),
    /// A change, which may also be made while a hook runs.
    Edit(Work),
}

/// What a session is, for as long as it exists.
pub(crate) struct Identity {
    pub id: u32,
    pub dir: PathBuf,
    pub file: Mutex<Option<PathBuf>>,
    pub access: Access,
    pub owner: String,
    /// The control socket of the daemon that has it.
    pub socket: PathBuf,
    /// The next daemon adopts it.
    pub is_inherited: bool,
    /// Keeps other daemons off its number while it is stopped and has no folder.
    pub reservation: Mutex<Option<UnixDatagram>>,
    pub equipment: Equipment,
}

impl Identity {
    /// CORE's short form of the number.
    fn short_id(&self) -> String {
        format!("{:x}", (self.id >> 8) ^ (self.id & 0xff))
    }
}

/// Gives `scenario` each of the `usual` control networks that it does not set itself.
pub(crate) fn add_usual_control(scenario: &mut Scenario, usual: &[Control]) {
    let own: Vec<u8> = scenario.control.iter().map(|control| control.number).collect();
    scenario.control.extend(usual.iter().filter(|control| !own.contains(&control.number)).cloned());
}

/// A session at one moment.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub state: State,
    pub prepared: Arc<Prepared>,
    /// Present from before the first node starts until the last has stopped.
    pub handles: Option<Handles>,
    /// Present along with `handles`.
    pub world: Option<Arc<World>>,
    /// Present along with `handles`, in a cluster.
    pub crew: Option<Arc<Crew>>,
    /// The session's folder.
    pub dir: Arc<std::path::Path>,
    /// The links that the timeline has changed, as the scenario has them.
    pub written: Arc<BTreeMap<LinkId, Link>>,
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
    /// It has started, and has a journal.
    is_adoptable: AtomicBool,
    /// In a cluster, from a start until its stop.
    crew: Mutex<Option<Arc<Crew>>>,
}

impl Shared {
    fn tell(&self, what: Happening) {
        if let Happening::Alert(Alert { message, .. }) = &what {
            tracing::warn!(session = self.identity.id, "{message}");
            let crew = self.crew();
            crew.inspect(|crew| crew.pass_on(message));
        }
        // It fails only when nobody listens.
        let _ = self.events.send(Event {
            session: self.identity.id,
            source: SOURCE.with_borrow(Clone::clone),
            what,
        });
    }

    /// Tells how far a plan has got.
    fn progress(&self) -> impl Fn(Stage, usize, usize) + Sync {
        |stage, done, total| {
            // At most a hundred events, however large the plan, and none for a small edit's steps.
            if done == total || (done * 100 / total != (done - 1) * 100 / total && total > 20) {
                self.tell(Happening::Progress { stage: stage.label().into(), done, total });
            }
        }
    }

    fn alert(&self, message: String) {
        self.tell(Happening::Alert(message.into()));
    }
}

/// The handle on a session. Its commands block until they are done.
pub struct Session {
    shared: Arc<Shared>,
    jobs: mpsc::Sender<Job>,
    source: Option<Arc<str>>,
}

impl Session {
    pub(crate) fn new(
        identity: Identity,
        prepared: Prepared,
        folder: Folder,
        events: broadcast::Sender<Event>,
        crew: Option<Arc<Crew>>,
    ) -> Result<Self> {
        crew.iter().for_each(|crew| identity.equipment.library.note_crew(crew));
        let snapshot = Snapshot {
            state: State::Definition,
            prepared: Arc::new(prepared),
            handles: None,
            world: None,
            crew: None,
            dir: identity.dir.as_path().into(),
            written: Arc::default(),
        };
        let (snapshot, interrupt, hurry) =
            (Mutex::new(snapshot), AtomicBool::new(false), AtomicBool::new(false));
        let shared = Arc::new(Shared {
            identity,
            snapshot,
            events,
            interrupt,
            hurry,
            is_adoptable: false.into(),
            crew: crew.into(),
        });
        let (jobs, inbox) = mpsc::channel::<Job>();
        let runner = Runner::new(shared.clone(), inbox, folder);
        let span = tracing::info_span!("session", id = shared.identity.id);
        let serve = move || {
            span.in_scope(|| runner.serve());
            kernel::limits::trim_memory();
        };
        let thread = std::thread::Builder::new().name(format!("session-{}", shared.identity.id));
        thread
            .spawn(serve)
            .map_err(|error| kernel::Error::new("start the session's thread", error))?;
        shared.tell(Happening::Created);
        Ok(Self { shared, jobs, source: None })
    }

    /// A handle whose commands' events have this `source`, so that a client can pass over its own.
    pub(crate) fn with_source(&self, source: &str) -> Self {
        let source = Some(source.into()).filter(|_| !source.is_empty());
        Self { shared: self.shared.clone(), jobs: self.jobs.clone(), source }
    }

    /// Tells its clients of something.
    pub(crate) fn tell(&self, what: Happening) {
        self.shared.tell(what);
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
    pub fn start(self: &Arc<Self>) -> Result<()> {
        let handle = Arc::downgrade(self);
        self.command(Job::Life, |runner| runner.start(handle))
    }

    /// Takes the network down, cutting short a start that is under way. It can be started again.
    pub fn stop(&self) -> Result<()> {
        self.shared.interrupt.store(true, Ordering::Relaxed);
        self.command(Job::Life, Runner::stop)
    }

    /// Stops it if it runs, and puts it back in the definition state.
    pub(crate) fn redefine(&self) -> Result<()> {
        self.shared.interrupt.store(true, Ordering::Relaxed);
        self.command(Job::Life, Runner::redefine)
    }

    /// Stops it for good.
    pub(crate) fn close(&self) -> Result<()> {
        self.shared.interrupt.store(true, Ordering::Relaxed);
        self.command(Job::Life, Runner::close)
    }

    /// Ends the hooks of the stop that is under way or comes next.
    pub(crate) fn hurry(&self) {
        self.shared.hurry.store(true, Ordering::Relaxed);
    }

    fn command<T: Send + 'static>(
        &self,
        kind: fn(Work) -> Job,
        work: impl FnOnce(&mut Runner) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, result) = mpsc::channel();
        let source = self.source.clone();
        let _ = self.jobs.send(kind(Box::new(move |runner| {
            let outer = SOURCE.replace(source);
            let outcome = match runner.has_left {
                true => {
                    Err(Error::Conflict("the daemon is restarting; try again in a moment".into()))
                }
                false => work(runner),
            };
            SOURCE.set(outer);
            drop(reply.send(outcome));
        })));
        result
            .recv()
            .unwrap_or_else(|_| Err(Error::Failed("the session's thread has crashed".into())))
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        lock(&self.shared.snapshot).clone()
    }

    /// Takes a quick look at its network. Unlike a snapshot, that never makes an edit copy it.
    pub(crate) fn with_network<T>(&self, look: impl FnOnce(&Network) -> T) -> T {
        look(lock(&self.shared.snapshot).network())
    }

    /// Where one of its nodes is now.
    pub(crate) fn position(&self, node: &scenario::Node) -> Position {
        let world = lock(&self.shared.snapshot).world.clone();
        position(world.as_deref(), node)
    }

    /// What its services' templates know of it.
    pub(crate) fn surroundings(&self) -> ::services::Surroundings {
        self.shared.identity.equipment.surroundings.clone()
    }
}

fn position(world: Option<&World>, node: &scenario::Node) -> Position {
    world
        .zip(node.id)
        .and_then(|(world, id)| world.position(id))
        .or(node.position)
        .unwrap_or_default()
}

impl Snapshot {
    pub(crate) fn network(&self) -> &Network {
        &self.prepared.network
    }

    pub(crate) fn station(&self, name: &str) -> Result<&Station> {
        Ok(&self.network().stations()[self.node_position(name)?])
    }

    pub(crate) fn node_position(&self, name: &str) -> Result<usize> {
        self.network().position(name).ok_or_else(|| edits::no_node(name, self.network().scenario()))
    }

    pub(crate) fn link_position(&self, id: LinkId) -> Result<usize> {
        self.network().wire_position(id).ok_or_else(|| edits::no_link(id))
    }

    pub(crate) fn running(&self) -> Result<&Handles> {
        if self.handles.as_ref().is_some_and(|handles| handles.fabric.process().has_ended()) {
            return Err(Error::Conflict(obituary::OF_FABRIC.into()));
        }
        self.handles.as_ref().ok_or_else(|| {
            Error::Conflict(format!("the session is not running: its state is {}", self.state))
        })
    }

    /// Where one of its nodes is now.
    pub(crate) fn position(&self, node: &scenario::Node) -> Position {
        position(self.world.as_deref(), node)
    }

    pub(crate) fn world(&self) -> Result<&Arc<World>> {
        self.running()?;
        self.world.as_ref().ok_or_else(|| Error::Conflict("the session is not running".into()))
    }

    /// The scenario as it is apart from what its timeline has done.
    pub(crate) fn scenario(&self) -> Scenario {
        let mut scenario = self.network().scenario().clone();
        for (id, link) in self.written.iter() {
            self.network().wire_position(*id).inspect(|&at| scenario.links[at] = link.clone());
        }
        scenario
    }

    /// The running node for `station`.
    pub(crate) fn node(&self, station: &Station) -> Result<Arc<Node>> {
        if !station.kind.runs_programs() {
            return Err(Error::BadRequest(format!(
                "{} is a {}, which runs nothing",
                station.name, station.kind
            )));
        }
        let handles = self.running()?;
        match handles.nodes.get(station.id) {
            Ok(node) if !node.process.has_ended() => Ok(node),
            Err(_) if self.state < State::Runtime => {
                Err(Error::Conflict(format!("{} has not started yet", station.name)))
            }
            _ => Err(Error::Conflict(obituary::of_node(&station.name))),
        }
    }
}
