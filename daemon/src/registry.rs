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
use machine::{Config, Folder};
use scenario::{Network, format::Search};
use services::Surroundings;
use tokio::sync::broadcast;

use crate::{
    Error, Result, Session,
    api::{Event, NewSession, ServiceInfo},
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
    pub fn create(&self, mut request: NewSession, caller: u32) -> Result<Arc<Session>> {
        let owner = request.owner.unwrap_or(caller);
        if owner != caller && caller != 0 {
            return Err(Error::Forbidden("only root may make a session for another user".into()));
        }
        add_usual_control(&mut request.scenario, &self.config().control);
        let network = Network::resolve(request.scenario).map_err(Error::Invalid)?;
        let (access, preserve) = (Access::for_owner(owner), network.scenario().preserve_dir);
        let equipment = Equipment {
            library: self.library.clone(),
            surroundings: Surroundings::default(),
            search: Search { scenario: request.file.clone(), home: access.owner_home() },
        };
        let prepared =
            Prepared::new(network, &equipment, request.skip_missing, &Default::default());
        if !request.is_draft {
            prepared.check_host(&Layout::default())?;
        }
        let owner = access.owner_name();
        let mut sessions = lock(&self.sessions);
        if sessions.closing {
            return Err(Error::Conflict("the daemon is shutting down".into()));
        }
        let mut reservation = None;
        if let Some(id) = request.id.filter(|id| sessions.by_id.contains_key(id)) {
            return Err(Error::Conflict(format!("there is a session {id} already")));
        }
        let unused = request.id.map_or(1..=MAX_SESSION_ID, |id| id..=id).filter(|id| {
            reservation = self.reserve(*id).filter(|_| !sessions.by_id.contains_key(id));
            reservation.is_some()
        });
        let (id, folder) = Folder::claim(&self.config().session_root, unused, access, preserve)?;

        equipment.surroundings.settle_in(folder.path().into());
        let first = sessions.by_id.values().next().map(|session| session.socket().to_owned());
        let socket =
            self.socket.clone().or(first).unwrap_or_else(|| folder.private().join("daemon.sock"));
        let identity = Identity {
            id,
            dir: folder.path().into(),
            file: request.file.into(),
            access,
            owner,
            socket,
            reservation: reservation.into(),
            equipment,
        };
        let session = Arc::new(Session::new(identity, prepared, folder, self.events.clone())?);
        sessions.by_id.insert(id, session.clone());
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

    /// Every session, by number.
    pub fn sessions(&self) -> Vec<Arc<Session>> {
        lock(&self.sessions).by_id.values().cloned().collect()
    }

    /// The session numbered `id`.
    pub fn session(&self, id: u32) -> Result<Arc<Session>> {
        let session = lock(&self.sessions).by_id.get(&id).cloned();
        session.ok_or_else(|| Error::NotFound(format!("there is no session {id}")))
    }

    /// Stops a session and forgets it.
    pub fn delete(&self, id: u32) -> Result<()> {
        let session = self.session(id)?;
        let outcome = session.close();
        // By now another delete may have finished, and a new session may have the number.
        lock(&self.sessions).by_id.retain(|_, other| !Arc::ptr_eq(other, &session));
        outcome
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
        let failures = Mutex::new(Vec::new());
        pool::for_each(&self.sessions(), 8, |session| match self.delete(session.id()) {
            Ok(()) | Err(Error::NotFound(_)) => {}
            Err(error) => lock(&failures).push(error),
        });
        std::mem::take(&mut lock(&failures))
    }

    /// Ends the hooks that are holding up [`Daemon::shut_down`].
    pub fn hurry(&self) {
        self.sessions().iter().for_each(|session| session.hurry());
    }
}
