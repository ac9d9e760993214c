//! The REST API's client.

use std::{
    env,
    fs::File,
    io::{BufRead, BufReader, ErrorKind},
    os::{fd::AsRawFd, unix::net::UnixStream},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, anyhow};
use api::{Alert, Event, EventKind, Failure, MEMBER_HEADER, PREFIX, SessionSummary};
use nix::unistd::{AccessFlags, eaccess};
use reqwest::{
    Method, StatusCode, Url,
    blocking::{RequestBuilder, Response},
};
use serde::{Serialize, de::DeserializeOwned};

use crate::{Usage, arguments::Target, output::spaced};

/// The daemon's refusal of a request.
#[derive(Debug)]
pub(crate) struct Refused {
    status: StatusCode,
    pub failure: Failure,
}

impl Refused {
    pub(crate) fn is_callers_fault(&self) -> bool {
        [StatusCode::BAD_REQUEST, StatusCode::NOT_FOUND, StatusCode::UNPROCESSABLE_ENTITY]
            .contains(&self.status)
    }
}

impl std::fmt::Display for Refused {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.failure.error)
    }
}

impl std::error::Error for Refused {}

/// A route and everything under it. The root is /api/v1.
#[derive(Clone)]
pub(crate) struct Client {
    http: reqwest::blocking::Client,
    url: Url,
    /// The member of the cluster that is to answer.
    member: Option<String>,
    _folder: Option<Arc<File>>,
}

impl Target {
    pub(crate) fn socket(&self) -> PathBuf {
        let from_env =
            || env::var_os("CORE_SOCKET").filter(|path| !path.is_empty()).map(PathBuf::from);
        let socket =
            self.socket.clone().or_else(from_env).unwrap_or_else(|| host::DEFAULT_SOCKET.into());
        let is_open = |path: &Path| eaccess(path, AccessFlags::W_OK).is_ok();
        let for_users = host::users::socket_beside(&socket);
        if !is_open(&socket) && is_open(&for_users) { for_users } else { socket }
    }

    pub(crate) fn daemon(&self) -> Result<Client> {
        Client::connect(&self.socket())
    }

    /// The client for the session's own routes.
    pub(crate) fn session(&self) -> Result<Client> {
        let daemon = self.daemon()?;
        Ok(daemon.session(self.session_id(&daemon)?))
    }

    /// The number of the session that is meant.
    pub(crate) fn session_id(&self, daemon: &Client) -> Result<u32> {
        match (self.session, env::var("SESSION").unwrap_or_default()) {
            (Some(id), _) => Ok(id),
            // Some desktops set SESSION to their own name.
            (None, text) => text.parse().or_else(|_| only_session(daemon)),
        }
    }
}

fn only_session(daemon: &Client) -> Result<u32> {
    match &daemon.at("sessions").get::<Vec<SessionSummary>>()?[..] {
        [only] => Ok(only.id),
        [] => Err(anyhow!("the daemon has no session; start one with `corectl up FILE`")),
        many => {
            let ids = spaced(many.iter().map(|session| session.id));
            Err(Usage(format!("there are several sessions ({ids}); choose one with --session"))
                .into())
        }
    }
}

impl Client {
    pub(crate) fn connect(socket: &Path) -> Result<Self> {
        // An address holds 107 bytes, so a longer path is reached through its folder.
        let folder = socket
            .parent()
            .filter(|_| socket.as_os_str().len() > 107)
            .and_then(|folder| File::open(folder).ok());
        let through = |folder: &File| {
            Path::new("/proc/self/fd")
                .join(folder.as_raw_fd().to_string())
                .join(socket.file_name().unwrap_or_default())
        };
        let address = folder.as_ref().map_or(socket.into(), through);
        if let Err(error) = UnixStream::connect(&address) {
            let advice = match error.kind() {
                ErrorKind::PermissionDenied => {
                    "permission denied; use sudo, or join the `core` group, or `core-users`".into()
                }
                ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
                    "none is running; start core-daemon, or use `corectl run`".into()
                }
                _ => error.to_string(),
            };
            return Err(anyhow!("cannot reach a daemon at {}: {advice}", socket.display()));
        }
        let http = reqwest::blocking::Client::builder()
            .unix_socket(address)
            .no_proxy()
            .timeout(None)
            .build()?;
        Ok(Self {
            http,
            member: None,
            _folder: folder.map(Arc::new),
            url: Url::parse(&format!("http://localhost{PREFIX}"))?,
        })
    }

    /// The route one step down. `step` stays one step, whatever it contains.
    pub(crate) fn at(&self, step: impl ToString) -> Self {
        let mut below = self.clone();
        let step = step.to_string();
        // A URL has no way to say these, and nothing has such a name.
        let step =
            if ["", ".", ".."].contains(&step.as_str()) { format!("\"{step}\"") } else { step };
        below.url.path_segments_mut().expect("an http URL").push(&step);
        below
    }

    /// The same route, with a parameter.
    pub(crate) fn with(&self, key: &str, value: impl ToString) -> Self {
        let mut same = self.clone();
        same.url.query_pairs_mut().append_pair(key, &value.to_string());
        same
    }

    /// The same route, at one member of the daemon's cluster.
    pub(crate) fn on_member(&self, name: &str) -> Self {
        Self { member: Some(name.into()), ..self.clone() }
    }

    pub(crate) fn session(&self, id: u32) -> Self {
        self.at("sessions").at(id)
    }

    pub(crate) fn get<T: DeserializeOwned>(&self) -> Result<T> {
        Ok(self.stream()?.json()?)
    }

    /// The body of a GET, to be read as it comes.
    pub(crate) fn stream(&self) -> Result<Response> {
        send(self.request(Method::GET))
    }

    pub(crate) fn post<T: DeserializeOwned>(&self, body: &impl Serialize) -> Result<T> {
        self.call(Method::POST, body)
    }

    pub(crate) fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        body: &impl Serialize,
    ) -> Result<T> {
        Ok(send(self.request(method).json(body))?.json()?)
    }

    /// A POST with nothing to send and nothing in its reply.
    pub(crate) fn command(&self) -> Result<()> {
        send(self.request(Method::POST)).map(drop)
    }

    /// A POST with nothing in its reply.
    pub(crate) fn submit(&self, body: &impl Serialize) -> Result<()> {
        send(self.request(Method::POST).json(body)).map(drop)
    }

    pub(crate) fn delete(&self) -> Result<()> {
        send(self.request(Method::DELETE)).map(drop)
    }

    /// The events of one session, from the moment that this returns. An alert stands for any that were missed.
    pub(crate) fn events(&self, session: u32) -> Result<impl Iterator<Item = Event> + use<>> {
        let lines = BufReader::new(self.at("events").with("session", session).stream()?)
            .lines()
            .map_while(Result::ok);
        Ok(lines.filter_map(move |line| {
            let data = line.strip_prefix("data:")?;
            let Ok(missed) = data.trim().parse::<u64>() else {
                return serde_json::from_str(data).ok();
            };
            let message = format!("up to {missed} events came too fast to be read");
            Some(Event {
                session,
                source: None,
                what: EventKind::Alert(Alert { message, ..Alert::default() }),
            })
        }))
    }

    fn request(&self, method: Method) -> RequestBuilder {
        let request = self.http.request(method, self.url.clone());
        self.member.iter().fold(request, |request, name| request.header(MEMBER_HEADER, name))
    }
}

fn send(request: RequestBuilder) -> Result<Response> {
    let response =
        request.send().map_err(reqwest::Error::without_url).context("the daemon went away")?;
    let status = response.status();
    if status.is_success() {
        return Ok(response);
    }
    let failure = response.json().unwrap_or(Failure {
        error: format!("the daemon answered {status}"),
        problems: Vec::new(),
    });
    Err(Refused { status, failure }.into())
}
