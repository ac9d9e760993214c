//! The sessions of one daemon.

mod adoption;
mod numbers;
mod restoring;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use api::{NewSession, ServiceInfo};
use formats::{FileCache, Search};
use host::{Config, Folder, FolderPolicy, Store};
use kernel::{access::Access, lock, parallel};
use planner::Layout;
use scenario::{Network, Scenario};
use services::TemplateContext;
use tokio::sync::broadcast;

use self::numbers::Numbering;
use crate::{
    Error, Result, ServiceRegistry, Session,
    compile::{Compiler, Scope},
    context::SessionContext,
    events::{Event, EventKind},
    node_quota::NodeQuota,
    placement::{ApplyRequest, Placement, Placer},
    session::{Settings, Shared},
};

/// A listener that falls this far behind loses events, and is told so. No session waits for it.
const EVENT_BACKLOG: usize = 4096;
/// Each has a thread and a few descriptors, even while it is not running.
const MAX_SESSIONS: usize = 4096;

#[derive(Default)]
struct Sessions {
    by_id: BTreeMap<u32, Arc<Session>>,
    closing: bool,
}

/// The sessions of one daemon, and the stream of their events. Its commands block.
pub struct Registry {
    config: Config,
    socket: Option<PathBuf>,
    /// Whether the next core-daemon adopts the sessions, if this daemon is killed.
    is_inherited: bool,
    store: Store,
    node_quota: NodeQuota,
    services: Arc<ServiceRegistry>,
    placer: Option<Arc<dyn Placer>>,
    sessions: Mutex<Sessions>,
    events: broadcast::Sender<Event>,
}

impl Registry {
    /// Its sessions follow `config`, and are told that the daemon serves at `socket`. With no `socket`,
    /// each is told of a place in its own folder, [`Session::socket`]. With a `placer` they can use
    /// other machines.
    pub fn new(config: Config, socket: Option<PathBuf>, placer: Option<Arc<dyn Placer>>) -> Self {
        Self {
            services: Arc::new(ServiceRegistry::new(&config)),
            store: Store::new(&config),
            node_quota: NodeQuota::new(config.quota.nodes),
            config,
            is_inherited: socket.is_some(),
            socket,
            placer,
            sessions: Mutex::default(),
            events: broadcast::channel(EVENT_BACKLOG).0,
        }
    }

    /// The registry of a daemon that serves one program. No other daemon adopts its sessions.
    pub fn private(config: Config, socket: PathBuf) -> Self {
        Self { is_inherited: false, ..Self::new(config, Some(socket), None) }
    }

    /// The daemon's control socket, unless each session has its own.
    pub fn socket(&self) -> Option<&Path> {
        self.socket.as_deref()
    }

    /// What core.conf says.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The services that every session can use.
    pub fn services(&self) -> &ServiceRegistry {
        &self.services
    }

    /// The same, as clients see them.
    pub fn catalog(&self) -> Vec<ServiceInfo> {
        ServiceInfo::all(&self.services.catalog(&[]))
    }

    /// The events of every session from now on.
    pub fn events(&self) -> broadcast::Receiver<Event> {
        self.events.subscribe()
    }

    /// Makes a session, in the definition state, for the user `caller`.
    pub fn create(&self, request: NewSession, caller: u32) -> Result<Arc<Session>> {
        self.create_numbered(request, caller, None)
    }

    /// The same, with the number `id` if one is given.
    pub fn create_numbered(
        &self,
        request: NewSession,
        caller: u32,
        id: Option<u32>,
    ) -> Result<Arc<Session>> {
        let numbering = id.map_or(Numbering::Any, Numbering::Exactly);
        self.make(request, caller, numbering, None).inspect(|session| session.begin_storing(None))
    }

    /// Makes the session that carries out a leader's requests here.
    pub fn create_follower(
        &self,
        request: &ApplyRequest,
        placement: Arc<dyn Placement>,
    ) -> Result<Arc<Session>> {
        let scenario =
            Scenario { preserve_dir: request.scenario.preserve_dir, ..Scenario::default() };
        let empty = NewSession {
            scenario,
            file: request.file.clone(),
            is_draft: true,
            ..NewSession::default()
        };
        self.make(empty, 0, Numbering::Follower(request.session), Some(placement))
    }

    fn make(
        &self,
        mut request: NewSession,
        caller: u32,
        numbering: Numbering,
        placement: Option<Arc<dyn Placement>>,
    ) -> Result<Arc<Session>> {
        let owner = match request.owner.unwrap_or(caller) {
            // A client knows its user by the host's number, and in here that user is root.
            _ if kernel::rootless::is_active() => 0,
            owner if owner == caller || caller == 0 => owner,
            _ => {
                let why = "only root may make a session for another user";
                return Err(Error::PermissionDenied(why.into()));
            }
        };
        let access = Access::for_owner(owner);
        request.scenario.add_default_control(&self.config.control);
        let network = Network::resolve(request.scenario).map_err(Error::InvalidScenario)?;
        let terms = FolderPolicy {
            preserve: network.scenario().preserve_dir,
            is_inherited: self.is_inherited,
        };
        let settings = self.settings(request.file, access, TemplateContext::default());
        let compiled = settings.compiler.compile(
            network,
            request.skip_missing,
            FileCache::default(),
            Scope::Unplaced,
        );
        if !request.is_draft {
            compiled.check_host(&Layout::default())?;
        }

        // Finding a number may wait for other machines, so the lock is held only to look and to insert.
        let is_new = !matches!(numbering, Numbering::Restored(_));
        self.check_room(&lock(&self.sessions), is_new)?;
        let (id, reservation) = self.take_number(numbering, compiled.network.scenario())?;
        let (id, folder) = Folder::claim(&self.config.session_root, [id], access, terms)?;
        let mut context = self.context(id, &folder, access, &settings.compiler);
        // A daemon with no socket of its own serves at that of its first session.
        if let Some(first) = self.all_sessions().first() {
            context.socket = first.socket().to_owned();
        }
        let shared = Shared::new(context, settings, compiled, placement, Some(reservation));
        let session = Session::spawn(shared, folder)?;
        let mut sessions = lock(&self.sessions);
        if let Err(error) = self.check_room(&sessions, is_new) {
            drop(sessions);
            return session.delete().and(Err(error));
        }
        sessions.by_id.insert(id, session.clone());
        drop(sessions);
        // Whoever hears of it can find it.
        session.emit(EventKind::Created);
        Ok(session)
    }

    fn check_room(&self, sessions: &Sessions, is_new: bool) -> Result<()> {
        if sessions.closing {
            return Err(Error::DaemonStopping);
        }
        if sessions.by_id.len() >= MAX_SESSIONS {
            return Err(Error::Busy(format!(
                "the daemon has {MAX_SESSIONS} sessions, which is its limit"
            )));
        }
        match self.config.quota.sessions {
            // Those that have been stored under a higher quota all come back.
            Some(most) if is_new && sessions.by_id.len() >= most as usize => {
                Err(Error::PermissionDenied(format!(
                    "you may have {most} sessions (user_sessions); delete one first"
                )))
            }
            _ => Ok(()),
        }
    }

    /// What a session whose scenario is from `file` gets from this daemon.
    fn settings(
        &self,
        file: Option<PathBuf>,
        access: Access,
        template_context: TemplateContext,
    ) -> Settings {
        let compiler = Compiler {
            services: self.services.clone(),
            is_clustered: self.placer.is_some(),
            template_context,
            search: Search { scenario: file, home: access.owner_home() },
            found_netem: None,
            netem_for_varying_rates: false,
            plain_routes: false,
        };
        Settings {
            compiler,
            default_control: self.config.control.clone(),
            placer: self.placer.clone(),
            store: Some(self.store.clone()).filter(|_| self.is_inherited),
            events: self.events.clone(),
        }
    }

    fn context(
        &self,
        id: u32,
        folder: &Folder,
        access: Access,
        compiler: &Compiler,
    ) -> SessionContext {
        compiler.template_context.settle_in(folder.path().into());
        SessionContext {
            id,
            dir: folder.path().into(),
            file: compiler.search.scenario.clone().into(),
            access,
            owner: access.owner_name(),
            socket: self.socket.clone().unwrap_or_else(|| folder.private().join("daemon.sock")),
            is_inherited: self.is_inherited,
            template_context: compiler.template_context.clone(),
            node_quota: self.node_quota.clone(),
        }
    }

    /// Every session that it leads, by number.
    pub fn sessions(&self) -> Vec<Arc<Session>> {
        self.all_sessions().into_iter().filter(|session| !session.follows()).collect()
    }

    /// Those, and the ones that follow another machine's.
    pub fn all_sessions(&self) -> Vec<Arc<Session>> {
        lock(&self.sessions).by_id.values().cloned().collect()
    }

    /// The session numbered `id`, which it leads.
    pub fn session(&self, id: u32) -> Result<Arc<Session>> {
        let session = self.any_session(id)?;
        session.check_leads()?;
        Ok(session)
    }

    /// The session numbered `id`, even if it follows another machine's.
    pub fn any_session(&self, id: u32) -> Result<Arc<Session>> {
        lock(&self.sessions).by_id.get(&id).cloned().ok_or(Error::NoSession(id))
    }

    /// Stops a session and forgets it.
    pub fn remove(&self, session: &Arc<Session>) -> Result<()> {
        let outcome = session.delete();
        self.forget(session);
        outcome
    }

    fn forget(&self, session: &Arc<Session>) {
        // By now another delete may have finished, and a new session may have the number.
        lock(&self.sessions).by_id.retain(|_, other| !Arc::ptr_eq(other, session));
    }

    /// Whether it takes no more sessions.
    pub fn is_closing(&self) -> bool {
        lock(&self.sessions).closing
    }

    /// Stops every session and takes no more. Those that are to be kept are stored for the next daemon.
    /// It goes on past a failure, and gives them all.
    pub fn shut_down(&self) -> Vec<Error> {
        self.close_each(|session| {
            let outcome = session.close();
            self.forget(session);
            outcome
        })
    }

    /// Like [`Registry::shut_down`], but the sessions that run go on, for the next daemon to adopt.
    pub fn hand_over(&self) -> Vec<Error> {
        self.close_each(|session| session.hand_over())
    }

    fn close_each(&self, close: impl Fn(&Arc<Session>) -> Result<()> + Sync) -> Vec<Error> {
        lock(&self.sessions).closing = true;
        parallel::map(&self.all_sessions(), 8, close).into_iter().filter_map(Result::err).collect()
    }

    /// Ends the hooks that are holding up [`Registry::shut_down`].
    pub fn hurry(&self) {
        for session in self.all_sessions() {
            session.hurry();
        }
    }
}
