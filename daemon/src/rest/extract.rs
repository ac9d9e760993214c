//! Reading requests, so that every refusal has the same JSON body.

use std::sync::Arc;

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, Path, Query, Request, connect_info::Connected},
    http::request::Parts,
    serve::IncomingStream,
};
use runtime::{Error, Session};
use serde::{Deserialize, de::DeserializeOwned};
use tokio::net::UnixListener;
use utoipa::IntoParams;

use super::reply::{Refusal, Reply};
use crate::Daemon;

/// The user id at the other end of the socket.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Caller(pub Option<u32>);

impl Connected<IncomingStream<'_, UnixListener>> for Caller {
    fn connect_info(stream: IncomingStream<'_, UnixListener>) -> Self {
        Self(stream.io().peer_cred().ok().map(|peer| peer.uid()))
    }
}

/// A JSON body. An empty one counts as `{}`.
pub(crate) struct Body<T>(pub T);

impl<T: DeserializeOwned, S: Sync + Send> FromRequest<S> for Body<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, state: &S) -> Reply<Self> {
        let bytes = Bytes::from_request(request, state)
            .await
            .map_err(|why| Refusal(Error::InvalidArgument(why.body_text())))?;
        let json = if bytes.is_empty() { b"{}" } else { &bytes[..] };
        serde_json::from_slice(json)
            .map(Self)
            .map_err(|why| Refusal(Error::InvalidArgument(format!("the body is not valid: {why}"))))
    }
}

/// The parameters in the path.
pub(super) struct InPath<T>(pub T);

impl<T: DeserializeOwned + Send, S: Sync + Send> FromRequestParts<S> for InPath<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Reply<Self> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(value)| Self(value))
            .map_err(|why| Refusal(Error::InvalidArgument(why.body_text())))
    }
}

/// The parameters after the `?`.
pub(super) struct InQuery<T>(pub T);

impl<T: DeserializeOwned, S: Sync + Send> FromRequestParts<S> for InQuery<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Reply<Self> {
        Query::try_from_uri(&parts.uri)
            .map(|Query(value)| Self(value))
            .map_err(|why| Refusal(Error::InvalidArgument(why.body_text())))
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub(super) struct SessionPath {
    /// The session's number.
    pub session: u32,
}

/// The session that the path names.
pub(crate) struct Named(pub Arc<Session>);

impl FromRequestParts<Arc<Daemon>> for Named {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, daemon: &Arc<Daemon>) -> Reply<Self> {
        if let Some(key) = parts.headers.get(cluster::RUN_HEADER) {
            return Ok(Self(cluster::session_of_run(
                &daemon.registry,
                key.to_str().unwrap_or_default(),
            )?));
        }
        let InPath(SessionPath { session }) = InPath::from_request_parts(parts, daemon).await?;
        Ok(Self(daemon.registry.any_session(session)?))
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub(super) struct NodePath {
    /// The node's name.
    pub node: String,
}
