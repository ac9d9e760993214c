//! What a member of a cluster serves to the others. They have all shown the cluster's credentials.

use std::sync::Arc;

use api::{PingRequest, RestartRequest, ServiceAction, TraceRequest};
use axum::{
    Extension, Json, Router,
    extract::{ConnectInfo, DefaultBodyLimit, Path, Query, Request, State},
    http::{HeaderMap, StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{MethodRouter, get, post},
};
use cluster::{
    CHANNEL_PROTOCOL, Cluster, Heartbeat, MemberHello, Proposal, RUN_HEADER, Report, RunStatus,
    StopOptions,
};
use runtime::Session;
use scenario::NodeId;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Daemon,
    calls::urgent,
    listener::{ApiListener, Caller},
    rest::{self, Body, Named, Reply, RestApi, blocking},
};

pub(crate) async fn serve(
    api: RestApi,
    cluster: Arc<Cluster>,
    listener: ApiListener,
) -> std::io::Result<()> {
    let own = Router::new()
        .route("/cluster", get(say_hello))
        .route("/cluster/alive", get(StatusCode::NO_CONTENT))
        .route("/cluster/share", get(run_status).put(apply).delete(end))
        .route("/cluster/share/heartbeat", post(heartbeat))
        .route("/cluster/share/channel/{node}", get(open_channel))
        .route("/cluster/share/counters", call(|own, ()| own.snapshot().local_counters()))
        .route("/cluster/share/ping", call(|own, request: PingRequest| own.ping(&request)))
        .route("/cluster/share/addresses", call(|own, nodes: Vec<NodeId>| own.addresses(&nodes)))
        .route("/cluster/share/trace", call(|own, request: TraceRequest| own.traceroute(&request)))
        .route("/cluster/share/restart", call(|own, request: RestartRequest| own.restart(request)))
        .route("/cluster/share/services", call(|own, node: String| own.services(&node)))
        .route("/cluster/share/service", call(control_service))
        .layer(Extension(cluster))
        .layer(DefaultBodyLimit::max(4 * formats::MAX_BYTES))
        .with_state(api.daemon.clone());
    let as_root = async |mut request: Request, next: Next| {
        request.extensions_mut().insert(ConnectInfo(rest::Caller(Some(0))));
        next.run(request).await
    };
    let router = own.merge(api.local_router()).layer(middleware::from_fn(as_root));
    axum::serve(listener, router.into_make_service_with_connect_info::<Caller>()).await
}

/// A route that gives its body to `command`, for the session of the run that the request names.
fn call<In, Out>(command: fn(&Session, In) -> runtime::Result<Out>) -> MethodRouter<Arc<Daemon>>
where
    In: DeserializeOwned + Send + 'static,
    Out: Serialize + Send + 'static,
{
    post(move |Named(session): Named, Body(body): Body<In>| {
        blocking(move || command(&session, body).map(Json))
    })
}

fn control_service(
    session: &Session,
    (node, service, action): (String, String, ServiceAction),
) -> runtime::Result<()> {
    session.control_service(&node, service, action)
}

fn key(headers: &HeaderMap) -> &str {
    headers.get(RUN_HEADER).and_then(|key| key.to_str().ok()).unwrap_or_default()
}

async fn say_hello(
    State(daemon): State<Arc<Daemon>>,
    Extension(cluster): Extension<Arc<Cluster>>,
) -> Reply<Json<MemberHello>> {
    blocking(move || cluster.hello(&daemon.registry).map(Json)).await
}

#[derive(Deserialize)]
struct Subject {
    /// The number of the session whose run is asked about.
    session: Option<u32>,
}

async fn run_status(
    State(daemon): State<Arc<Daemon>>,
    Extension(cluster): Extension<Arc<Cluster>>,
    Query(subject): Query<Subject>,
    headers: HeaderMap,
) -> Reply<Json<RunStatus>> {
    Ok(Json(
        urgent(move || cluster.run_status(&daemon.registry, key(&headers), subject.session))
            .await?,
    ))
}

async fn heartbeat(
    State(daemon): State<Arc<Daemon>>,
    Extension(cluster): Extension<Arc<Cluster>>,
    headers: HeaderMap,
    Body(heartbeat): Body<Heartbeat>,
) -> Reply<Json<RunStatus>> {
    Ok(Json(urgent(move || cluster.heartbeat(&daemon.registry, key(&headers), heartbeat)).await?))
}

async fn apply(
    State(daemon): State<Arc<Daemon>>,
    Extension(cluster): Extension<Arc<Cluster>>,
    Body(proposal): Body<Proposal>,
) -> Reply<Json<Report>> {
    blocking(move || cluster.apply(&daemon.registry, proposal).map(Json)).await
}

async fn end(
    State(daemon): State<Arc<Daemon>>,
    Extension(cluster): Extension<Arc<Cluster>>,
    Query(options): Query<StopOptions>,
    headers: HeaderMap,
) -> Reply<Json<()>> {
    Ok(Json(urgent(move || cluster.end(&daemon.registry, key(&headers), &options)).await?))
}

async fn open_channel(
    Named(session): Named,
    Path(node): Path<u32>,
    request: Request,
) -> Reply<Response> {
    let find = move || {
        let snapshot = session.snapshot();
        let (name, _) = session.numbered(node)?;
        snapshot.local_channel(snapshot.node(&name)?)
    };
    let channel = blocking(find).await?;
    cluster::serve_channel(hyper::upgrade::on(request), channel)?;
    let headers = [(header::CONNECTION, "upgrade"), (header::UPGRADE, CHANNEL_PROTOCOL)];
    Ok((StatusCode::SWITCHING_PROTOCOLS, headers).into_response())
}
