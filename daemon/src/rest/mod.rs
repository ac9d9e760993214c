//! The REST API, under /api/v1, on the control socket.

mod events;
mod extract;
mod nodes;
mod sessions;

use std::{os::unix::net::UnixListener, path::Path, sync::Arc};

use axum::{
    Json, Router,
    extract::DefaultBodyLimit,
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::get,
};
use kernel::{Context, access::Access};
use nix::sys::socket::SockType;
use utoipa::openapi::{Info, OpenApi, Paths};
use utoipa_axum::{router::OpenApiRouter, routes};

use self::extract::Caller;
use crate::{
    Daemon, Error, Result,
    api::{About, Failure},
};

/// The path that every route is under.
pub const PREFIX: &str = "/api/v1";

/// The routes, and the OpenAPI document that is generated from them.
fn routes() -> (Router<Arc<Daemon>>, OpenApi) {
    let routes = OpenApiRouter::new()
        .routes(routes!(about))
        .routes(routes!(events::stream))
        .merge(sessions::routes())
        .merge(nodes::routes());
    let document = OpenApi::new(Info::new("Ferrocore", "1"), Paths::new());
    OpenApiRouter::with_openapi(document).nest(PREFIX, routes).split_for_parts()
}

/// Opens the control socket to those whom `access` admits.
pub fn listen(path: &Path, access: Access) -> Result<UnixListener> {
    let listener = UnixListener::from(kernel::seqpacket::listen(path, SockType::Stream, access)?);
    listener.set_nonblocking(true).doing("set up the control socket")?;
    Ok(listener)
}

/// Serves the API until the future is dropped.
pub async fn serve(daemon: Arc<Daemon>, listener: UnixListener) -> std::io::Result<()> {
    let (router, document) = routes();
    let document = Arc::new(document);
    let router = router
        .route(
            &format!("{PREFIX}/openapi.json"),
            get(async move || Json(&*document).into_response()),
        )
        .fallback(async || {
            Error::NotFound(format!("there is no such route; see {PREFIX}/openapi.json"))
        })
        .layer(DefaultBodyLimit::max(scenario::format::MAX_BYTES))
        .with_state(daemon);
    let listener = tokio::net::UnixListener::from_std(listener)?;
    axum::serve(listener, router.into_make_service_with_connect_info::<Caller>()).await
}

/// Runs one of the daemon's blocking commands. It runs to its end even if the client goes away.
async fn blocking<T: Send + 'static>(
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
