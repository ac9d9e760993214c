//! Requests to other members, and to etcd.

use std::{net::SocketAddr, time::Duration};

use axum::{
    body::Body,
    http::{Method, Request, Response, StatusCode},
};
use hyper::body::Incoming;
use hyper_rustls::{FixedServerNameResolver, HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use serde::{Serialize, de::DeserializeOwned};
use tokio::runtime::Handle;
use tokio_rustls::rustls::ClientConfig;

use super::{SHARE_HEADER, credentials::NAME};
use crate::{Error, Result, api::Failure};

/// How long a living member takes to answer a simple question, at the very most.
pub(super) const PROMPTLY: Duration = Duration::from_secs(3);
const MAX_REPLY_BYTES: usize = 1 << 30;

/// Keeps connections open between requests.
#[derive(Clone)]
pub(super) struct Courier {
    client: Client<HttpsConnector<HttpConnector>, Body>,
    pub runtime: Handle,
}

impl Courier {
    pub(super) fn new(tls: ClientConfig) -> Self {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_connect_timeout(Some(PROMPTLY));
        // A request may take any time, so it is the kernel that finds out when the other side has gone.
        tcp.set_keepalive(Some(PROMPTLY));
        tcp.set_keepalive_interval(Some(Duration::from_secs(1)));
        tcp.set_tcp_user_timeout(Some(3 * PROMPTLY));
        let name = FixedServerNameResolver::new(NAME.try_into().expect("it is a name"));
        let connector = HttpsConnectorBuilder::new()
            .with_tls_config(tls)
            .https_or_http()
            .with_server_name_resolver(name);
        let client = Client::builder(TokioExecutor::new())
            .build(connector.enable_http1().wrap_connector(tcp));
        Self { client, runtime: Handle::current() }
    }

    pub(super) async fn send(
        &self,
        request: Request<Body>,
    ) -> std::result::Result<Response<Incoming>, String> {
        self.client.request(request).await.map_err(|error| {
            let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| {
                cause.source()
            });
            causes.last().map(ToString::to_string).unwrap_or_default()
        })
    }

    /// Gives the reply's status and body. It gives up when `is_given_up` says so, which it is asked often.
    pub(super) fn exchange(
        &self,
        request: Request<Body>,
        is_given_up: &dyn Fn() -> bool,
    ) -> std::result::Result<(StatusCode, Vec<u8>), String> {
        let exchange = async {
            let (head, body) = self.send(request).await?.into_parts();
            let body = axum::body::to_bytes(Body::new(body), MAX_REPLY_BYTES).await;
            Ok((head.status, body.map_err(|why| why.to_string())?.into()))
        };
        let give_up = async {
            while !is_given_up() {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        };
        self.runtime.block_on(async { tokio::select! { outcome = exchange => outcome, () = give_up => Err("it is silent".into()) } })
    }
}

/// Says when `time` has passed.
pub(super) fn after(time: Duration) -> impl Fn() -> bool {
    let began = std::time::Instant::now();
    move || began.elapsed() > time
}

/// Another member. Its calls block.
#[derive(Clone)]
pub(crate) struct Peer {
    pub(super) courier: Courier,
    pub(super) name: String,
    pub(super) address: SocketAddr,
    /// The run that requests are about.
    pub(super) key: Option<String>,
}

impl Peer {
    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(super) fn request(&self, method: Method, path: &str) -> axum::http::request::Builder {
        let request =
            Request::builder().method(method).uri(format!("https://{}{path}", self.address));
        self.key.iter().fold(request, |request, key| request.header(SHARE_HEADER, key))
    }

    pub(super) fn silent(&self, why: impl std::fmt::Display) -> Error {
        Error::Failed(format!("{} at {} does not answer: {why}", self.name, self.address))
    }

    pub(super) fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: &impl Serialize,
        is_given_up: &dyn Fn() -> bool,
    ) -> Result<T> {
        let body =
            Body::from(serde_json::to_vec(body).map_err(|why| Error::BadRequest(why.to_string()))?);
        let request = self
            .request(method, path)
            .body(body)
            .map_err(|why| Error::BadRequest(why.to_string()))?;
        let (status, bytes) =
            self.courier.exchange(request, is_given_up).map_err(|why| self.silent(why))?;
        if status.is_success() {
            return serde_json::from_slice(&bytes).map_err(|why| self.silent(why));
        }
        let Failure { error, mut problems } =
            serde_json::from_slice(&bytes).map_err(|_| self.silent(status))?;
        let place = |message: &str| format!("on {}: {message}", self.name);
        problems.iter_mut().for_each(|problem| problem.message = place(&problem.message));
        Err(match status {
            StatusCode::UNPROCESSABLE_ENTITY => Error::Invalid(problems),
            StatusCode::BAD_REQUEST => Error::BadRequest(place(&error)),
            StatusCode::NOT_FOUND => Error::NotFound(place(&error)),
            StatusCode::CONFLICT => Error::Conflict(place(&error)),
            _ => Error::Failed(place(&error)),
        })
    }

    /// Has its share do one of the things in `routes`, however long that takes.
    pub(crate) fn ask<T: DeserializeOwned>(&self, what: &str, body: &impl Serialize) -> Result<T> {
        self.call(Method::POST, &format!("/cluster/share/{what}"), body, &|| false)
    }
}
