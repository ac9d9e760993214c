//! The REST API, under /api/v1, on the control socket and over TCP.

mod assignments;
mod containers;
mod events;
mod extract;
mod faults;
mod files;
mod flows;
pub(crate) mod for_users;
mod forwarding;
pub(crate) mod gui;
mod links;
mod metrics;
mod motion;
mod nodes;
mod private;
mod relaying;
mod reply;
mod services;
mod sessions;
mod streaming;
mod switches;
pub(crate) mod tcp;
mod terminal;
mod to_api;
mod users;

use std::{os::unix::net::UnixListener, path::Path, sync::Arc, time::Duration};

use api::{About, Failure, Member, PREFIX};
use axum::{
    Extension, Json, Router,
    extract::{DefaultBodyLimit, State},
    http::{StatusCode, header::CONTENT_TYPE},
    middleware::from_fn_with_state,
    response::IntoResponse,
    routing::get,
};
use kernel::{Context, access::Access};
use nix::sys::socket::SockType;
use runtime::Result;
use tokio::{sync::oneshot, task::JoinHandle};
use utoipa::openapi::{Info, OpenApi, Paths};
use utoipa_axum::{router::OpenApiRouter, routes};

pub(crate) use self::{
    extract::{Body, Caller, Named},
    reply::{Reply, blocking},
};
use crate::{
    Daemon,
    users::{Actor, Users},
};

/// The routes, and the OpenAPI document that is generated from them.
fn routes() -> (Router<Arc<Daemon>>, OpenApi) {
    let routes = OpenApiRouter::new()
        .routes(routes!(about))
        .routes(routes!(metrics))
        .routes(routes!(list_members))
        .routes(routes!(events::stream))
        .routes(routes!(gui::open_gui, gui::close_gui))
        .merge(files::routes())
        .merge(sessions::routes())
        .merge(nodes::routes())
        .merge(containers::routes())
        .merge(links::routes())
        .merge(switches::routes())
        .merge(faults::routes())
        .merge(flows::routes())
        .merge(motion::routes())
        .merge(services::routes())
        .merge(users::routes())
        .merge(assignments::routes());
    let document = OpenApi::new(Info::new("Ferrocore", "1"), Paths::new());
    OpenApiRouter::with_openapi(document).nest(PREFIX, routes).split_for_parts()
}

/// The subprotocol that a client of a WebSocket names, beside the one that carries its token.
const WEBSOCKET_PROTOCOL: &str = "ferrocore";

/// The API, being served on a control socket.
pub struct Server {
    task: JoinHandle<std::io::Result<()>>,
    stop: oneshot::Sender<()>,
}

impl Server {
    /// Serves at `path`, on the current tokio runtime, to those whom `access` admits.
    pub fn start(daemon: Arc<Daemon>, path: &Path, access: Access) -> Result<Self> {
        Ok(Self::serve(&RestApi::new(daemon, None), Self::listen(path, access)?))
    }

    /// Takes the socket. Its clients wait until [`Server::serve`].
    pub(crate) fn listen(path: &Path, access: Access) -> Result<tokio::net::UnixListener> {
        let listener =
            UnixListener::from(kernel::seqpacket::listen(path, SockType::Stream, access)?);
        listener.set_nonblocking(true).doing("set up the control socket")?;
        Ok(tokio::net::UnixListener::from_std(listener).doing("set up the control socket")?)
    }

    pub(crate) fn serve(api: &RestApi, listener: tokio::net::UnixListener) -> Self {
        Self::serve_router(api.router(), listener)
    }

    /// Serves the socket through which core-daemon reaches a user's daemon.
    pub(crate) fn serve_passed_on(daemon: Arc<Daemon>, listener: tokio::net::UnixListener) -> Self {
        let public = RestApi::new(daemon.clone(), None).router();
        Self::serve_router(private::router(daemon).merge(public), listener)
    }

    fn serve_router(router: Router, listener: tokio::net::UnixListener) -> Self {
        let service = router.into_make_service_with_connect_info::<Caller>();
        let (stop, stopped) = oneshot::channel();
        let serving =
            axum::serve(listener, service).with_graceful_shutdown(async { _ = stopped.await });
        Self { task: tokio::spawn(serving.into_future()), stop }
    }

    /// Lets the last replies and events reach their clients. An event stream never ends by itself,
    /// so the wait is short.
    pub async fn finish(self) {
        drop(self.stop);
        let _ = tokio::time::timeout(Duration::from_millis(300), self.task).await;
    }
}

/// The API of one daemon, which each of its listeners serves.
#[derive(Clone)]
pub(crate) struct RestApi {
    pub daemon: Arc<Daemon>,
    gui: Arc<gui::Gui>,
    users: Option<Arc<Users>>,
}

impl RestApi {
    pub(crate) fn new(daemon: Arc<Daemon>, users: Option<Arc<Users>>) -> Self {
        Self { daemon, gui: Arc::default(), users }
    }

    /// The API as clients have it, for the sessions of every member.
    fn router(&self) -> Router {
        self.local_router().layer(from_fn_with_state(self.daemon.clone(), forwarding::forward))
    }

    /// The API for this machine's sessions.
    pub(crate) fn local_router(&self) -> Router {
        let wrong_method =
            Failure { error: "the route does not take that method".into(), problems: Vec::new() };
        routes()
            .0
            .route(
                &format!("{PREFIX}/openapi.json"),
                // Made afresh, since it is large and seldom asked for.
                get(async || Json(routes().1)),
            )
            // Where Prometheus looks by default.
            .route("/metrics", get(metrics))
            .merge(relaying::routes())
            .fallback(async || reply::no_such_route())
            .method_not_allowed_fallback(async || {
                (StatusCode::METHOD_NOT_ALLOWED, Json(wrong_method))
            })
            .layer(DefaultBodyLimit::max(formats::MAX_BYTES))
            .layer(Extension(self.clone()))
            .layer(Extension(Actor::administrator(self.users.clone())))
            .with_state(self.daemon.clone())
    }
}

/// Describe the daemon
#[utoipa::path(get, path = "/daemon", responses((status = OK, description = "The daemon", body = About)))]
async fn about() -> Json<About> {
    // A client may ask because the daemon has run out of descriptors, so these are left out if they cannot be read.
    let (cpu_busy_seconds, cpu_total_seconds) = kernel::usage::machine_cpu().unwrap_or_default();
    Json(About {
        version: env!("CARGO_PKG_VERSION").into(),
        pid: std::process::id(),
        kernel: kernel::sysctl::get("kernel/osrelease").unwrap_or_default(),
        cpus: std::thread::available_parallelism().map_or(1, usize::from),
        cpu_busy_seconds,
        cpu_total_seconds,
    })
}

/// List the members of the daemon's cluster
#[utoipa::path(get, path = "/members", responses(
    (status = OK, description = "The members; none if it works alone", body = [Member]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_members(State(daemon): State<Arc<Daemon>>) -> Reply<Json<Vec<Member>>> {
    blocking(move || daemon.members().map(Json)).await
}

/// Read every link's counters, in Prometheus's text format
#[utoipa::path(get, path = "/metrics", responses((status = OK, description = "The figures", content_type = "text/plain")))]
async fn metrics(State(daemon): State<Arc<Daemon>>) -> Reply<impl IntoResponse> {
    let text = blocking(move || Ok(metrics::render(&daemon))).await?;
    Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}
