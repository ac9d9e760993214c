//! The REST API, under /api/v1, on the control socket and over TCP.

mod events;
mod extract;
mod files;
pub(crate) mod gui;
mod links;
mod motion;
mod nodes;
mod services;
mod sessions;
pub(crate) mod tcp;
mod terminal;

use std::{os::unix::net::UnixListener, path::Path, sync::Arc, time::Duration};

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, State},
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
    routing::get,
};
use kernel::{Context, access::Access};
use nix::sys::socket::SockType;
use tokio::{sync::oneshot, task::JoinHandle};
use utoipa::openapi::{Info, OpenApi, Paths};
use utoipa_axum::{router::OpenApiRouter, routes};

pub(crate) use self::extract::{Body, Caller, Named};
use crate::{
    Daemon, Error, Result,
    api::{About, Failure, Member},
};

/// The path that every route is under.
pub const PREFIX: &str = "/api/v1";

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
        .merge(links::routes())
        .merge(motion::routes())
        .merge(services::routes());
    let document = OpenApi::new(Info::new("Ferrocore", "1"), Paths::new());
    OpenApiRouter::with_openapi(document).nest(PREFIX, routes).split_for_parts()
}

/// The API, being served on a control socket.
pub struct Server {
    task: JoinHandle<std::io::Result<()>>,
    stop: oneshot::Sender<()>,
}

impl Server {
    /// Serves at `path`, on the current tokio runtime, to those whom `access` admits.
    pub fn start(daemon: Arc<Daemon>, path: &Path, access: Access) -> Result<Self> {
        Ok(Self::serve(daemon, Self::listen(path, access)?))
    }

    /// Takes the socket. Its clients wait until [`Server::serve`].
    pub(crate) fn listen(path: &Path, access: Access) -> Result<tokio::net::UnixListener> {
        let listener =
            UnixListener::from(kernel::seqpacket::listen(path, SockType::Stream, access)?);
        listener.set_nonblocking(true).doing("set up the control socket")?;
        Ok(tokio::net::UnixListener::from_std(listener).doing("set up the control socket")?)
    }

    pub(crate) fn serve(daemon: Arc<Daemon>, listener: tokio::net::UnixListener) -> Self {
        let service = router(daemon).into_make_service_with_connect_info::<Caller>();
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

/// The API as clients have it, for the sessions of every member.
fn router(daemon: Arc<Daemon>) -> Router {
    own_router(daemon.clone())
        .layer(axum::middleware::from_fn_with_state(daemon, crate::cluster::redirect))
}

/// The API for this machine's sessions.
pub(crate) fn own_router(daemon: Arc<Daemon>) -> Router {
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
        .fallback(async || {
            Error::NotFound(format!("there is no such route; see {PREFIX}/openapi.json"))
        })
        .method_not_allowed_fallback(async || (StatusCode::METHOD_NOT_ALLOWED, Json(wrong_method)))
        .layer(DefaultBodyLimit::max(scenario::format::MAX_BYTES))
        .with_state(daemon)
}

/// Runs one of the daemon's blocking commands. It runs to its end even if the client goes away.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Error::Failed(error.to_string()))?
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let error = self.to_string();
        let (status, problems) = match self {
            Self::BadRequest(_) => (StatusCode::BAD_REQUEST, Vec::new()),
            Self::Invalid(problems) => (StatusCode::UNPROCESSABLE_ENTITY, problems),
            Self::NotFound(_) => (StatusCode::NOT_FOUND, Vec::new()),
            Self::Forbidden(_) => (StatusCode::FORBIDDEN, Vec::new()),
            Self::Conflict(_) => (StatusCode::CONFLICT, Vec::new()),
            Self::Failed(_) => (StatusCode::INTERNAL_SERVER_ERROR, Vec::new()),
        };
        (status, Json(Failure { error, problems })).into_response()
    }
}

/// Describe the daemon
#[utoipa::path(get, path = "/daemon", responses((status = OK, description = "The daemon", body = About)))]
async fn about() -> Json<About> {
    Json(About { version: env!("CARGO_PKG_VERSION").into(), pid: std::process::id() })
}

/// List the members of the daemon's cluster
#[utoipa::path(get, path = "/members", responses(
    (status = OK, description = "The members; none if it works alone", body = [Member]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_members(State(daemon): State<Arc<Daemon>>) -> Result<Json<Vec<Member>>> {
    blocking(move || daemon.members().map(Json)).await
}

/// Read every link's counters, in Prometheus's text format
#[utoipa::path(get, path = "/metrics", responses((status = OK, description = "The figures", content_type = "text/plain")))]
async fn metrics(State(daemon): State<Arc<Daemon>>) -> Result<impl IntoResponse> {
    let text = blocking(move || Ok(crate::metrics::render(&daemon))).await?;
    Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}
