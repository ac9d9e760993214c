//! HTTP requests to other members and to etcd, and finding out that a member has fallen silent.

use std::{
    collections::HashMap,
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use axum::{
    body::Body,
    http::{Request, Response, StatusCode},
};
use hyper::body::Incoming;
use hyper_rustls::{FixedServerNameResolver, HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use kernel::lock;
use tokio::{
    runtime::Handle,
    time::{sleep, timeout},
};
use tokio_rustls::rustls::ClientConfig;

use crate::credentials::NAME;

/// How long a living member, or etcd, takes to answer a simple question, at the very most.
pub(crate) const PROMPTLY: Duration = Duration::from_secs(4);
/// While a request waits, its member is asked this often whether it is still there.
const PROBE_INTERVAL: Duration = Duration::from_millis(500);
/// How often a wait looks whether it has been given up.
const TICK: Duration = Duration::from_millis(50);
const MAX_REPLY_BYTES: usize = 1 << 30;

/// Why a request got no reply.
pub(crate) type Silence = String;

/// Keeps connections open between requests.
#[derive(Clone)]
pub(crate) struct HttpClient {
    client: Client<HttpsConnector<HttpConnector>, Body>,
    /// When each member last answered a probe. The requests that wait for one member share its probes.
    probed_at: Arc<Mutex<HashMap<SocketAddr, Instant>>>,
    pub runtime: Handle,
}

impl HttpClient {
    pub(crate) fn new(tls: ClientConfig) -> Self {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_connect_timeout(Some(PROMPTLY));
        // The kernel closes a kept connection whose other side has gone.
        tcp.set_keepalive(Some(PROMPTLY));
        tcp.set_keepalive_interval(Some(Duration::from_secs(1)));
        tcp.set_tcp_user_timeout(Some(2 * PROMPTLY));
        let name = FixedServerNameResolver::new(NAME.try_into().expect("it is a name"));
        let connector = HttpsConnectorBuilder::new()
            .with_tls_config(tls)
            .https_or_http()
            .with_server_name_resolver(name);
        let client = Client::builder(TokioExecutor::new())
            .build(connector.enable_http1().wrap_connector(tcp));
        Self { client, probed_at: Arc::default(), runtime: Handle::current() }
    }

    /// Gives the reply once its headers have come. It has no deadline of its own.
    pub(crate) async fn send(&self, request: Request<Body>) -> Result<Response<Incoming>, Silence> {
        self.client.request(request).await.map_err(|error| {
            let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| {
                cause.source()
            });
            causes.last().map(ToString::to_string).unwrap_or_default()
        })
    }

    /// Gives the reply's status and body, unless `give_up` ends first. It blocks.
    pub(crate) fn exchange(
        &self,
        request: Request<Body>,
        give_up: impl Future<Output = Silence>,
    ) -> Result<(StatusCode, Vec<u8>), Silence> {
        let exchange = async {
            let (head, body) = self.send(request).await?.into_parts();
            let body = axum::body::to_bytes(Body::new(body), MAX_REPLY_BYTES).await;
            Ok((head.status, body.map_err(|why| why.to_string())?.into()))
        };
        self.runtime.block_on(async {
            tokio::select! { outcome = exchange => outcome, why = give_up => Err(why) }
        })
    }

    /// Ends when the daemon of `member` no longer answers. A request may rightly take any time, and the
    /// kernel of a daemon that is stuck or stopped keeps its connections alive.
    pub(crate) async fn silence_of(self, member: SocketAddr) -> Silence {
        loop {
            sleep(PROBE_INTERVAL).await;
            if lock(&self.probed_at).get(&member).is_some_and(|at| at.elapsed() < PROBE_INTERVAL) {
                continue;
            }
            let probe = Request::get(format!("https://{member}/cluster/alive")).body(Body::empty());
            match timeout(PROMPTLY, self.send(probe.expect("it is a request"))).await {
                Ok(Ok(_)) => drop(lock(&self.probed_at).insert(member, Instant::now())),
                Ok(Err(why)) => return why,
                Err(_) => return silent_for(PROMPTLY),
            }
        }
    }
}

pub(crate) fn silent_for(time: Duration) -> Silence {
    format!("it has been silent for {time:?}")
}

/// Ends when `is_given_up` says so.
pub(crate) async fn given_up(is_given_up: &dyn Fn() -> bool) -> Silence {
    while !is_given_up() {
        sleep(TICK).await;
    }
    "it is silent".into()
}

/// Says when `time` has passed.
pub(crate) fn after(time: Duration) -> impl Fn() -> bool {
    let began = Instant::now();
    move || began.elapsed() > time
}
