//! Requests to another member.

use std::{
    collections::{BTreeMap, HashMap},
    net::SocketAddr,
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
use runtime::{Error, ErrorKind, Result, placement::RemoteHost};
use scenario::{Address, LinkId, NodeId};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    RUN_HEADER,
    error::ClusterError,
    http::{HttpClient, Silence, given_up},
};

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

    fn unreachable(&self, why: Silence) -> ClusterError {
        ClusterError::Unreachable { name: self.name.clone(), address: self.address, why }
    }

    /// Ends when its daemon no longer answers.
    pub(crate) fn silence(&self) -> impl Future<Output = Silence> + use<> {
        self.http.clone().silence_of(self.address)
    }

    /// Gives the reply once its headers have come, unless its daemon falls silent first.
    pub(crate) async fn send(&self, request: Request<Body>) -> Result<Response<Incoming>> {
        let reply = tokio::select! { reply = self.http.send(request) => reply, why = self.silence() => Err(why) };
        Ok(reply.map_err(|why| self.unreachable(why))?)
    }

    /// Waits for the reply until its daemon falls silent, or `is_given_up` says so.
    pub(crate) fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: &impl Serialize,
        is_given_up: &dyn Fn() -> bool,
    ) -> std::result::Result<T, ClusterError> {
        let invalid = |why: String| ClusterError::Other(Error::InvalidArgument(why));
        let body = serde_json::to_vec(body).map_err(|why| invalid(why.to_string()))?;
        let request =
            self.request(method, path).body(body.into()).map_err(|why| invalid(why.to_string()))?;
        let give_up = async {
            tokio::select! { why = self.silence() => why, why = given_up(is_given_up) => why }
        };
        let (status, bytes) =
            self.http.exchange(request, give_up).map_err(|why| self.unreachable(why))?;
        if !status.is_success() {
            return Err(self.refusal(status, &bytes));
        }
        let json: &[u8] = if bytes.is_empty() { b"null" } else { &bytes };
        serde_json::from_slice(json)
            .map_err(|why| self.unreachable(format!("its reply is not understood: {why}")))
    }

    fn refusal(&self, status: StatusCode, body: &[u8]) -> ClusterError {
        let Ok(Failure { error, mut problems }) = serde_json::from_slice(body) else {
            return self.unreachable(status.to_string());
        };
        let kind = match status {
            StatusCode::UNPROCESSABLE_ENTITY => {
                for problem in &mut problems {
                    problem.message = format!("on {}: {}", self.name, problem.message);
                }
                return ClusterError::Other(Error::InvalidScenario(problems));
            }
            StatusCode::BAD_REQUEST => ErrorKind::InvalidArgument,
            StatusCode::NOT_FOUND => ErrorKind::NotFound,
            StatusCode::CONFLICT => ErrorKind::WrongState,
            StatusCode::SERVICE_UNAVAILABLE => ErrorKind::Busy,
            _ => ErrorKind::Failed,
        };
        ClusterError::Refused { name: self.name.clone(), kind, message: error }
    }

    /// Has its session do something. That has deadlines of its own.
    fn ask<T: DeserializeOwned>(&self, what: &str, body: &impl Serialize) -> Result<T> {
        Ok(self.call(Method::POST, &format!("/cluster/share/{what}"), body, &|| false)?)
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
