//! The browser GUI's listener. It opens when it is first asked for.

use std::{fs, path::PathBuf};

use api::{Failure, GuiRequest, GuiView};
use axum::{Extension, Json, http::StatusCode};
use host::private_file;
use runtime::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};
use tokio::{
    sync::Mutex,
    task::{AbortHandle, JoinHandle},
};

use super::{
    RestApi,
    extract::Body,
    reply::{Refusal, Reply},
    tcp::{self, Hosts},
};
use crate::{
    Daemon,
    listener::{ApiListener, Policy, Token},
};

const USUAL_PORT: u16 = 4039;
const VERSION: u32 = 1;

/// What a daemon keeps beside its socket, so that open pages find it again after a restart.
#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    port: u16,
    token: String,
}

struct Listener {
    record: Record,
    token: Token,
    task: AbortHandle,
    watchers: Vec<JoinHandle<()>>,
}

/// A daemon's GUI.
#[derive(Default)]
pub(crate) struct Gui(Mutex<Option<Listener>>);

fn record_path(daemon: &Daemon) -> Option<PathBuf> {
    Some(daemon.registry.socket()?.with_added_extension("gui"))
}

impl Listener {
    /// Listens on the first of `ports` that is free.
    async fn open(api: &RestApi, ports: &[u16], secret: String) -> Result<Self> {
        let token = Token::new(&secret);
        let mut failure = None;
        for &port in ports {
            match ApiListener::open(&Policy::for_gui(port, token.clone())).await {
                Ok(Some(mut listener)) => {
                    let watchers = std::mem::take(&mut listener.watchers);
                    let record = Record { version: VERSION, port: listener.port(), token: secret };
                    return Ok(Self {
                        record,
                        token,
                        task: spawn(api.clone(), listener),
                        watchers,
                    });
                }
                outcome => failure = outcome.err(),
            }
        }
        Err(Error::external(
            ErrorKind::WrongState,
            failure.map(|why| why.to_string()).unwrap_or_default(),
        ))
    }
}

/// Apart, because what it serves includes the route that calls it.
fn spawn(api: RestApi, listener: ApiListener) -> AbortHandle {
    tokio::spawn(tcp::serve(api, listener, Hosts::Loopback)).abort_handle()
}

/// Serves the GUI again as the last daemon on this socket did, if it did. It must end before the API
/// is served, or a request could open a second listener.
pub(crate) async fn resume(api: &RestApi) {
    let read = |path: PathBuf| private_file::read::<Record>(&path, VERSION).ok();
    if let Some(record) = record_path(&api.daemon).and_then(read) {
        let listener = Listener::open(api, &[record.port], record.token).await;
        *api.gui.0.lock().await = listener.inspect_err(|why| tracing::warn!("{why}")).ok();
    }
}

/// Serve the browser GUI on loopback, unless it is served already
#[utoipa::path(post, path = "/gui", request_body = GuiRequest, responses(
    (status = OK, description = "Where it is", body = GuiView),
    (status = "default", description = "Why not", body = Failure),
))]
pub(super) async fn open_gui(
    Extension(api): Extension<RestApi>,
    Body(request): Body<GuiRequest>,
) -> Reply<Json<GuiView>> {
    let mut slot = api.gui.0.lock().await;
    let Record { port, token, .. } = match &mut *slot {
        Some(listener) => &listener.record,
        None => {
            let ports = request.port.map_or(vec![USUAL_PORT, 0], |port| vec![port]);
            let listener = Listener::open(&api, &ports, host::random_secret()?).await?;
            if let Some(path) = record_path(&api.daemon) {
                private_file::write(&path, &listener.record, false)
                    .inspect_err(|_| listener.task.abort())?;
            }
            &slot.insert(listener).record
        }
    };
    if request.port.is_some_and(|wanted| wanted != 0 && wanted != *port) {
        return Err(Refusal(Error::external(
            ErrorKind::WrongState,
            format!("the GUI is on port {port} already; `corectl gui --close` frees it"),
        )));
    }
    // Not `localhost`, which may lead to another user's listener on ::1.
    Ok(Json(GuiView { url: format!("http://127.0.0.1:{port}/#token={token}") }))
}

/// Stop serving the browser GUI, and withdraw its token
#[utoipa::path(delete, path = "/gui", responses((status = NO_CONTENT, description = "It is not served")))]
pub(super) async fn close_gui(Extension(api): Extension<RestApi>) -> StatusCode {
    if let Some(listener) = api.gui.0.lock().await.take() {
        listener.token.withdraw();
        listener.task.abort();
        // The next call may ask for the same port.
        for watcher in listener.watchers {
            let _ = watcher.await;
        }
    }
    let _ = record_path(&api.daemon).map(fs::remove_file);
    StatusCode::NO_CONTENT
}
