//! Requests to other members, and to etcd.

use std::{
    collections::{BTreeMap, HashMap},
    net::SocketAddr,
    time::Duration,
};

use api::{
    Counters, Failure, PingRequest, PingResult, RestartRequest, Restarted, ServiceAction,
    ServiceView, TraceRequest, Traceroute,
};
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
use runtime::{Error, ErrorKind, Result, placement::RemoteHost};
use scenario::{Address, LinkId, NodeId};
use serde::{Serialize, de::DeserializeOwned};
use tokio::runtime::Handle;
use tokio_rustls::rustls::ClientConfig;

use crate::{RUN_HEADER, credentials::NAME, error::ClusterError};

/// How long a living member takes to answer a simple question, at the very most.
pub(crate) const PROMPTLY: Duration = Duration::from_secs(3);
const MAX_REPLY_BYTES: usize = 1 << 30;

/// Keeps connections open between requests.
#[derive(Clone)]
pub(crate) struct HttpClient {
    client: Client<HttpsConnector<HttpConnector>, Body>,
    pub runtime: Handle,
}

impl HttpClient {
    pub(crate) fn new(tls: ClientConfig) -> Self {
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

    pub(crate) async fn send(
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
    pub(crate) fn exchange(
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
pub(crate) fn after(time: Duration) -> impl Fn() -> bool {
    let began = std::time::Instant::now();
    move || began.elapsed() > time
}

/// Another member. Its calls block.
#[derive(Clone)]
pub struct Peer {
    pub(crate) http: HttpClient,
    pub(crate) name: String,
    pub(crate) address: SocketAddr,
    /// The run that requests are about.
    pub(crate) key: Option<String>,
}

impl Peer {
    pub(crate) fn request(&self, method: Method, path: &str) -> axum::http::request::Builder {
        let request =
            Request::builder().method(method).uri(format!("https://{}{path}", self.address));
        self.key.iter().fold(request, |request, key| request.header(RUN_HEADER, key))
    }

    pub(crate) fn silent(&self, why: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        ClusterError::Unreachable {
            name: self.name.clone(),
            address: self.address,
            source: why.into(),
        }
        .into()
    }

    pub(crate) fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: &impl Serialize,
        is_given_up: &dyn Fn() -> bool,
    ) -> Result<T> {
        let body = Body::from(
            serde_json::to_vec(body).map_err(|why| Error::InvalidArgument(why.to_string()))?,
        );
        let request = self
            .request(method, path)
            .body(body)
            .map_err(|why| Error::InvalidArgument(why.to_string()))?;
        let (status, bytes) =
            self.http.exchange(request, is_given_up).map_err(|why| self.silent(why))?;
        if status.is_success() {
            return serde_json::from_slice(&bytes).map_err(|why| self.silent(why));
        }
        let Failure { error, mut problems } =
            serde_json::from_slice(&bytes).map_err(|_| self.silent(status.to_string()))?;
        let kind = match status {
            StatusCode::UNPROCESSABLE_ENTITY => {
                for problem in &mut problems {
                    problem.message = format!("on {}: {}", self.name, problem.message);
                }
                return Err(Error::InvalidScenario(problems));
            }
            StatusCode::BAD_REQUEST => ErrorKind::InvalidArgument,
            StatusCode::NOT_FOUND => ErrorKind::NotFound,
            StatusCode::CONFLICT => ErrorKind::WrongState,
            _ => ErrorKind::Failed,
        };
        Err(ClusterError::Refused { name: self.name.clone(), kind, message: error }.into())
    }

    /// Has its session do something, however long that takes.
    fn ask<T: DeserializeOwned>(&self, what: &str, body: &impl Serialize) -> Result<T> {
        self.call(Method::POST, &format!("/cluster/share/{what}"), body, &|| false)
    }
}

impl RemoteHost for Peer {
    fn address(&self) -> SocketAddr {
        self.address
    }

    fn addresses(&self, nodes: &[NodeId]) -> Result<HashMap<NodeId, Vec<Address>>> {
        self.ask("addresses", &nodes)
    }

    fn counters(&self) -> Result<BTreeMap<LinkId, [Counters; 2]>> {
        self.ask("counters", &())
    }

    fn ping(&self, request: &PingRequest) -> Result<Vec<PingResult>> {
        self.ask("ping", request)
    }

    fn traceroute(&self, request: &TraceRequest) -> Result<Traceroute> {
        self.ask("trace", request)
    }

    fn restart(&self, request: &RestartRequest) -> Result<Restarted> {
        self.ask("restart", request)
    }

    fn services(&self, node: &str) -> Result<Vec<ServiceView>> {
        self.ask("services", &node)
    }

    fn control_service(&self, node: &str, service: &str, action: ServiceAction) -> Result<()> {
        self.ask("service", &(node, service, action))
    }
}
