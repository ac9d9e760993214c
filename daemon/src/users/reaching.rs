//! Connections to a user's daemon. The user can make that say anything, or nothing.

use std::{sync::Arc, time::Duration};

use api::Failure;
use axum::{
    body::Body,
    http::{Method, Request, Response, StatusCode},
};
use host::users::{Protocol, User};
use hyper::{body::Incoming, client::conn::http1};
use hyper_util::rt::TokioIo;
use kernel::Context;
use runtime::{Error, ErrorKind, Result};
use serde::{Serialize, de::DeserializeOwned};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpStream, UnixStream},
    sync::OwnedSemaphorePermit,
};

use super::{Users, sign_in::is_member};
use crate::{calls::blocking, listener::Diversion};

/// For what core-daemon itself asks. All of an assignment's checks must end within this.
const CALL_TIMEOUT: Duration = Duration::from_secs(300);
/// What core-daemon reads is outside the user's quota of memory.
const MAX_REPLY_BYTES: usize = 2 << 20;

/// Copies both ways until the server has ended, and calls `on_input` whenever the client has sent something.
pub(crate) async fn pump(
    client: impl AsyncRead + AsyncWrite,
    server: impl AsyncRead + AsyncWrite,
    on_input: impl Fn(),
) {
    let (mut from_client, mut to_client) = tokio::io::split(client);
    let (mut from_server, mut to_server) = tokio::io::split(server);
    let inward = async {
        let mut buffer = vec![0; 8 << 10];
        while let length @ 1.. = from_client.read(&mut buffer).await? {
            on_input();
            to_server.write_all(&buffer[..length]).await?;
        }
        to_server.shutdown().await?;
        std::future::pending::<std::io::Result<()>>().await
    };
    tokio::select! { _ = inward => {}, _ = tokio::io::copy(&mut from_server, &mut to_client) => {} }
    let _ = to_client.shutdown().await;
}

impl Users {
    /// Puts off the stop that idleness would bring.
    pub(crate) fn note_activity(&self, user: &User) {
        self.presence(user).note_activity();
    }

    pub(super) fn is_running(&self, user: &User) -> bool {
        self.presence(user).running().is_some()
    }

    /// Connects to the user's daemon, which is started if need be. The call counts until the permit is dropped.
    async fn connect(
        self: &Arc<Self>,
        user: &User,
        protocol: Protocol,
    ) -> Result<(UnixStream, OwnedSemaphorePermit)> {
        let presence = self.presence(user);
        let permit = presence.admit_call()?;
        let socket = presence.workspace.socket(protocol);
        if let Ok(stream) = UnixStream::connect(&socket).await {
            return Ok((stream, permit));
        }
        let (users, user) = (self.clone(), user.clone());
        blocking(move || users.start(&user)).await?;
        Ok((UnixStream::connect(&socket).await.doing("reach the user's daemon")?, permit))
    }

    /// Has the user's daemon answer `request`. The call counts until the reply has ended and the permit is dropped.
    pub(crate) async fn send(
        self: &Arc<Self>,
        user: &User,
        request: Request<Body>,
    ) -> Result<(Response<Incoming>, Arc<OwnedSemaphorePermit>)> {
        let (stream, permit) = self.connect(user, Protocol::Rest).await?;
        let permit = Arc::new(permit);
        let lost = |why: hyper::Error| {
            let log = self.presence(user).workspace.log();
            let why = format!(
                "the daemon of {} has not answered ({why}); its log is {}",
                user.name,
                log.display()
            );
            Error::external(ErrorKind::Failed, why)
        };
        let (mut sender, connection) =
            http1::handshake(TokioIo::new(stream)).await.map_err(lost)?;
        let held = permit.clone();
        tokio::spawn(async move {
            let _ = connection.with_upgrades().await;
            drop(held);
        });
        Ok((sender.send_request(request).await.map_err(lost)?, permit))
    }

    /// Makes a call of core-daemon's own.
    pub(super) async fn call<T: DeserializeOwned>(
        self: &Arc<Self>,
        user: &User,
        (method, path): (Method, &str),
        body: &impl Serialize,
    ) -> Result<T> {
        let failed = |why: axum::BoxError| Error::external(ErrorKind::Failed, why);
        let body = serde_json::to_vec(body).map_err(|why| failed(why.into()))?;
        let request = Request::builder().method(method).uri(path).header("host", "localhost");
        let request = request.body(body.into()).map_err(|why| failed(why.into()))?;
        let exchange = async {
            let (head, body) = self.send(user, request).await?.0.into_parts();
            let bytes = axum::body::to_bytes(Body::new(body), MAX_REPLY_BYTES).await;
            Ok::<_, Error>((head.status, bytes.map_err(|why| failed(why.into()))?))
        };
        let silent = |_| {
            failed(
                format!("the daemon of {} has not answered within {CALL_TIMEOUT:?}", user.name)
                    .into(),
            )
        };
        let (status, bytes) =
            tokio::time::timeout(CALL_TIMEOUT, exchange).await.map_err(silent)??;
        if status.is_success() {
            return serde_json::from_slice(&bytes).map_err(|why| failed(why.into()));
        }
        let kind = match status {
            StatusCode::BAD_REQUEST | StatusCode::UNPROCESSABLE_ENTITY => {
                ErrorKind::InvalidArgument
            }
            StatusCode::FORBIDDEN => ErrorKind::PermissionDenied,
            StatusCode::NOT_FOUND => ErrorKind::NotFound,
            StatusCode::CONFLICT => ErrorKind::WrongState,
            _ => ErrorKind::Failed,
        };
        let why =
            serde_json::from_slice(&bytes).map_or(status.to_string(), |own: Failure| own.error);
        // It may be shown on a teacher's terminal.
        Err(Error::external(kind, format!("{why:.1000}").replace(char::is_control, " ")))
    }

    /// Takes the connections that members of `core-users` make to one of CORE's APIs, for their own daemons.
    pub(crate) fn diversion(self: &Arc<Self>, protocol: Protocol) -> Diversion {
        let users = self.clone();
        Arc::new(move |uid, stream| {
            if !is_member(uid) {
                return Some(stream);
            }
            let passing = users.clone().pass_on(uid, stream, protocol);
            tokio::spawn(async move {
                passing
                    .await
                    .unwrap_or_else(|why| tracing::warn!("the user {uid} is turned away: {why}"))
            });
            None
        })
    }

    async fn pass_on(
        self: Arc<Self>,
        uid: u32,
        client: TcpStream,
        protocol: Protocol,
    ) -> Result<()> {
        let users = self.clone();
        let user = blocking(move || users.of_account(uid)).await?;
        let (server, _permit) = self.connect(&user, protocol).await?;
        pump(client, server, || self.note_activity(&user)).await;
        Ok(())
    }
}
