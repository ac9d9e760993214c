//! The sessions of one daemon.

use std::{
    collections::BTreeMap,
    os::{
        linux::net::SocketAddrExt,
        unix::{
            fs::MetadataExt,
            net::{SocketAddr, UnixDatagram},
        },
    },
    path::PathBuf,
    sync::{Arc, Mutex},
};

use kernel::access::Access;
use machine::{Config, Folder, Terms};
use scenario::{Network, Scenario, format::Search};
use services::Surroundings;
use tokio::sync::broadcast;

use crate::{
    Error, Result, Session,
    api::{Event, NewSession, ServiceInfo},
    cluster::{Cluster, Crew, Order},
    library::Library,
    plan::Layout,
    pool::{self, lock},
    session::{Equipment, Identity, Prepared, add_usual_control},
};

/// A listener that falls this far behind loses events, and is told so. No session waits for it.
const EVENT_BACKLOG: usize = 4096;
const MAX_SESSION_ID: u32 = 65_535;

#[derive(Default)]
struct Sessions {
    by_id: BTreeMap<u32, Arc<Session>>,
    closing: bool,
}

/// The sessions, and the stream of their events. Its commands block.
pub struct Daemon {
    pub(crate) library: Arc<Library>,
    pub(crate) gui: crate::rest::gui::Gui,
    socket: Option<PathBuf>,
    sessions: Mutex<Sessions>,
    events: broadcast::Sender<Event>,
}

impl Daemon {
    /// A daemon whose sessions follow `config`, and are told that it serves at
    /// `socket`. With no `socket`, each is told of a place in its own folder, [`Session::socket`].
    pub fn new(config: Config, socket: Option<PathBuf>) -> Arc<Self> {
        Arc::new(Self {
            library: Library::new(config).into(),
            gui: Default::default(),
            socket,
            sessions: Mutex::default(),
            events: broadcast::channel(EVENT_BACKLOG).0,
        })
    }

    /// Its control socket, unless each session has its own.
    pub(crate) fn socket(&self) -> Option<&std::path::Path> {
        self.socket.as_deref()
    }

    pub(crate) fn config(&self) -> &Config {
        &self.library.config
    }

    /// Makes a session, in the definition state, for the user `caller`.
    pub fn create(&self, request: NewSession, caller: u32) -> Result<Arc<Session>> {
        self.make(request, caller, None)
    }

    /// Makes the session that carries out a leader's orders here. It has the leader's number if that is free.
    pub(crate) fn create_follower(&self, order: &Order) -> Result<Arc<Session>> {
        let crew =
            Crew::join(self.cluster().expect("only a member gets orders"), order.roster.clone());
        let (scenario, file) = (
            Scenario { preserve_dir: order.scenario.preserve_dir, ..Scenario::default() },
            order.file.clone(),
        );
        self.make(
            NewSession { scenario, file, is_draft: true, ..NewSession::default() },
            0,
            Some((crew, order.session)),
        )
    }

    fn make(
        &self,
        mut request: NewSession,
        caller: u32,
        following: Option<(Arc<Crew>, u32)>,
    ) -> Result<Arc<Session>> {
        let owner = request.owner.unwrap_or(caller);
        if owner != caller && caller != 0 {
            return Err(Error::Forbidden("only root may make a session for another user".into()));
        }
        add_usual_control(&mut request.scenario, &self.config().control);
        let network = Network::resolve(request.scenario).map_err(Error::Invalid)?;
        let (access, preserve) = (Access::for_owner(owner), network.scenario().preserve_dir);
        let equipment = self.equipment(request.file.clone(), access, Surroundings::default());
        let prepared =
            Prepared::new(network, &equipment, request.skip_missing, &Default::default(), None);
        if !request.is_draft {
            prepared.check_host(&Layout::default())?;
        }
        let mut sessions = lock(&self.sessions);
        if sessions.closing {
            return Err(Error::Conflict("the daemon is shutting down".into()));
        }
        let mut reservation = None;
        if let Some(id) = request.id.filter(|id| sessions.by_id.contains_key(id)) {
            return Err(Error::Conflict(format!("there is a session {id} already")));
        }
        let mut numbers = request.id.map_or(1..=MAX_SESSION_ID, |id| id..=id);
        if let Some(register) = self
            .cluster()
            .and_then(|cluster| cluster.register.as_ref())
            .filter(|_| following.is_none())
        {
            let is_free = |id: &u32| {
                !sessions.by_id.contains_key(id)
                    && !Folder::path_for(&self.config().session_root, *id).exists()
            };
            numbers = register.claim(numbers.filter(is_free)).map(|id| id..=id)?;
        }
        let unused = following.iter().map(|(_, id)| *id).chain(numbers).filter(|id| {
            reservation = self.reserve(*id).filter(|_| !sessions.by_id.contains_key(id));
            reservation.is_some()
        });
        let terms = Terms { preserve, is_inherited: self.socket.is_some() };
        let (id, folder) = Folder::claim(&self.config().session_root, unused, access, terms)?;
        let first = sessions.by_id.values().next().map(|session| session.socket().to_owned());
        let mut identity = self.identity(id, &folder, access, equipment);
        identity.reservation = reservation.into();
        identity.socket = first.unwrap_or(identity.socket);
        let crew = following.map(|(crew, _)| crew);
        let session =
            Arc::new(Session::new(identity, prepared, folder, self.events.clone(), crew)?);
        sessions.by_id.insert(id, session.clone());
        Ok(session)
    }

    /// What the networks of a session with this `file` are prepared with.
    pub(crate) fn equipment(
        &self,
        file: Option<PathBuf>,
        access: Access,
        surroundings: Surroundings,
    ) -> Equipment {
        let search = Search { scenario: file, home: access.owner_home() };
        Equipment {
            library: self.library.clone(),
            surroundings,
            search,
            found_netem: None,
            netem_for_varying_rates: false,
        }
    }

    fn identity(&self, id: u32, folder: &Folder, access: Access, equipment: Equipment) -> Identity {
        equipment.surroundings.settle_in(folder.path().into());
        Identity {
            id,
            dir: folder.path().into(),
            file: equipment.search.scenario.clone().into(),
            access,
            owner: access.owner_name(),
            socket: self.socket.clone().unwrap_or_else(|| folder.private().join("daemon.sock")),
            is_inherited: self.socket.is_some(),
            reservation: None.into(),
            equipment,
        }
    }

    /// Makes the session `id` in a `folder` that exists.
    pub(crate) fn enrol(
        &self,
        (id, folder): (u32, Folder),
        access: Access,
        equipment: Equipment,
        prepared: Prepared,
        crew: Option<Arc<Crew>>,
    ) -> Result<Arc<Session>> {
        let identity = Identity {
            reservation: self.reserve(id).into(),
            ..self.identity(id, &folder, access, equipment)
        };
        let session =
            Arc::new(Session::new(identity, prepared, folder, self.events.clone(), crew)?);
        lock(&self.sessions).by_id.insert(id, session.clone());
        Ok(session)
    }

    /// Takes an abstract socket name for a session's number. It goes away with its holder.
    fn reserve(&self, id: u32) -> Option<UnixDatagram> {
        let root =
            self.config().session_root.metadata().map_or((0, 0), |root| (root.dev(), root.ino()));
        UnixDatagram::bind_addr(
            &SocketAddr::from_abstract_name(format!("ferrocore/{}/{}/{id}", root.0, root.1))
                .ok()?,
        )
        .ok()
    }

    /// Every session that it leads, by number.
    pub fn sessions(&self) -> Vec<Arc<Session>> {
        self.all_sessions().into_iter().filter(|session| !session.follows()).collect()
    }

    /// Those, and the ones that follow another machine's.
    pub(crate) fn all_sessions(&self) -> Vec<Arc<Session>> {
        lock(&self.sessions).by_id.values().cloned().collect()
    }

    /// The session numbered `id`, which it leads.
    pub fn session(&self, id: u32) -> Result<Arc<Session>> {
        let session = Some(self.any_session(id)?).filter(|session| !session.follows());
        session.ok_or_else(|| Error::Conflict(format!("another machine leads session {id}")))
    }

    pub(crate) fn any_session(&self, id: u32) -> Result<Arc<Session>> {
        let session = lock(&self.sessions).by_id.get(&id).cloned();
        session.ok_or_else(|| Error::NotFound(format!("there is no session {id}")))
    }

    pub(crate) fn session_of_run(&self, key: &str) -> Result<Arc<Session>> {
        let session = self
            .all_sessions()
            .into_iter()
            .find(|session| session.crew().is_some_and(|crew| crew.key == key));
        session.ok_or_else(|| Error::NotFound("the session does not run here".into()))
    }

    /// Stops a session and forgets it.
    pub fn delete(&self, id: u32) -> Result<()> {
        let outcome = self.remove(&self.session(id)?);
        // If etcd does not answer, the record goes when it does.
        let _ = self.cluster().map(|cluster| cluster.publish(self));
        outcome
    }

    pub(crate) fn remove(&self, session: &Arc<Session>) -> Result<()> {
        let outcome = session.close();
        self.forget(session);
        outcome
    }

    pub(crate) fn forget(&self, session: &Arc<Session>) {
        // By now another delete may have finished, and a new session may have the number.
        lock(&self.sessions).by_id.retain(|_, other| !Arc::ptr_eq(other, session));
    }

    pub(crate) fn cluster(&self) -> Option<&Arc<Cluster>> {
        self.library.cluster.get()
    }

    pub(crate) fn is_closing(&self) -> bool {
        lock(&self.sessions).closing
    }

    /// The services that every session can use.
    pub fn catalog(&self) -> Vec<ServiceInfo> {
        ServiceInfo::all(&self.library.catalog(&[]))
    }

    /// The events of every session from now on.
    pub fn events(&self) -> broadcast::Receiver<Event> {
        self.events.subscribe()
    }

    /// Deletes every session and takes no more. It goes on past a failure, and gives them all.
    pub fn shut_down(&self) -> Vec<Error> {
        lock(&self.sessions).closing = true;
        let outcomes = pool::map(&self.all_sessions(), 8, |session| self.remove(session));
        if let Some((cluster, register)) =
            self.cluster().and_then(|cluster| Some((cluster, cluster.register.as_ref()?)))
        {
            cluster.publish(self).map_or_else(|why| tracing::warn!("{why}"), |()| register.leave());
        }
        outcomes.into_iter().filter_map(Result::err).collect()
    }

    /// Like [`Daemon::shut_down`], but the sessions that run go on, for the next daemon to adopt.
    pub(crate) fn leave(&self) -> Vec<Error> {
        lock(&self.sessions).closing = true;
        pool::map(&self.all_sessions(), 8, |session| session.leave())
            .into_iter()
            .filter_map(Result::err)
            .collect()
    }

    /// Ends the hooks that are holding up [`Daemon::shut_down`].
    pub fn hurry(&self) {
        self.sessions().iter().for_each(|session| session.hurry());
    }
}
