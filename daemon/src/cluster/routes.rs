//! What a member serves to the others, and how it passes on a client's request for a session led elsewhere.

use std::{collections::BTreeMap, sync::Arc, time::Instant};

use axum::{
    Json, Router,
    body::Body,
    extract::{ConnectInfo, DefaultBodyLimit, Path, Query, Request, State},
    http::{HeaderMap, Method, StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use hyper_util::rt::TokioIo;
use scenario::{LinkId, NodeId, Position};
use serde::Deserialize;

use super::{
    Cluster, Order, Peer, SHARE_HEADER, channel,
    protocol::{Greeting, RELEASE, Report, Standing},
};
use crate::{
    Daemon, Error, Result, Session,
    api::{Counters, PingRequest, RestartRequest, ServiceAction, TraceRequest},
    gate::{Caller, Gate},
    pool::lock,
    rest::{self, Body as In, Named, PREFIX, blocking},
};

/// Serves the connections of `gate`, which have all shown the cluster's credentials.
pub(super) async fn serve(daemon: Arc<Daemon>, gate: Gate) -> std::io::Result<()> {
    let own = Router::new()
        .route("/cluster", get(greet))
        .route("/cluster/share", get(standing).put(obey).delete(end))
        .route("/cluster/share/channel/{node}", get(open_channel))
        .route("/cluster/share/counters", post(counters))
        .route("/cluster/share/positions", post(async |Named(own): Named, In(all): In<Vec<(NodeId, Position)>>| answer(move || own.follow_positions(all)).await))
        .route("/cluster/share/ping", post(async |Named(own): Named, In(request): In<PingRequest>| answer(move || own.ping(&request)).await))
        .route("/cluster/share/addresses", post(async |Named(own): Named, In(nodes): In<Vec<NodeId>>| answer(move || Ok(own.addresses(&nodes))).await))
        .route("/cluster/share/trace", post(async |Named(own): Named, In(request): In<TraceRequest>| answer(move || own.trace(&request)).await))
        .route("/cluster/share/restart", post(async |Named(own): Named, In(request): In<RestartRequest>| answer(move || own.restart(request)).await))
        .route("/cluster/share/services", post(async |Named(own): Named, In(node): In<String>| answer(move || own.services(&node)).await))
        .route(
            "/cluster/share/service",
            post(async |Named(own): Named, In((node, name, action)): In<(String, String, ServiceAction)>| answer(move || own.control_service(&node, name, action)).await),
        )
        .layer(DefaultBodyLimit::max(4 * scenario::format::MAX_BYTES))
        .with_state(daemon.clone());
    let as_root = async |mut request: Request, next: Next| {
        request.extensions_mut().insert(ConnectInfo(rest::Caller(Some(0))));
        next.run(request).await
    };
    let router = own.merge(rest::own_router(daemon)).layer(middleware::from_fn(as_root));
    axum::serve(gate, router.into_make_service_with_connect_info::<Caller>()).await
}

async fn answer<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<Json<T>> {
    blocking(work).await.map(Json)
}

fn cluster(daemon: &Daemon) -> &Arc<Cluster> {
    daemon.cluster().expect("only a member serves this")
}

fn key(headers: &HeaderMap) -> &str {
    headers.get(SHARE_HEADER).and_then(|key| key.to_str().ok()).unwrap_or_default()
}

fn report(session: &Session, is_for_leader: bool) -> Report {
    let crew = session.crew().filter(|_| is_for_leader);
    Report {
        nodes: session.local_nodes(),
        alerts: crew.map(|crew| std::mem::take(&mut lock(&crew.state).alerts)).unwrap_or_default(),
    }
}

async fn greet(State(daemon): State<Arc<Daemon>>) -> Result<Json<Greeting>> {
    answer(move || {
        Ok(Greeting {
            release: RELEASE.into(),
            machine: cluster(&daemon).me.clone(),
            blocks: daemon.library.blocks(),
        })
    })
    .await
}

#[derive(Deserialize)]
struct Asker {
    /// The term in which it leads, if it does.
    term: Option<u32>,
}

async fn standing(
    State(daemon): State<Arc<Daemon>>,
    Query(asker): Query<Asker>,
    headers: HeaderMap,
) -> Result<Json<Standing>> {
    answer(move || {
        let found = daemon
            .session_of_run(key(&headers))
            .ok()
            .and_then(|session| Some((session.crew()?, session)));
        let Some((crew, session)) = found.filter(|_| !cluster(&daemon).has_ended(key(&headers)))
        else {
            return Ok(if cluster(&daemon).has_ended(key(&headers)) {
                Standing::Ended
            } else {
                Standing::Unknown
            });
        };
        let mut state = lock(&crew.state);
        let (term, leader) = (state.roster.term, state.roster.spread.leader);
        let is_leader = asker.term.is_some_and(|own| own >= term);
        if asker.term == Some(term) {
            state.heard = Instant::now();
            state.lost.remove(&leader);
        }
        drop(state);
        Ok(Standing::Held { term, leader, report: report(&session, is_leader) })
    })
    .await
}

async fn obey(State(daemon): State<Arc<Daemon>>, In(order): In<Order>) -> Result<Json<Report>> {
    answer(move || {
        let (cluster, key) = (cluster(&daemon), order.roster.key.clone());
        let session = daemon.session_of_run(&key).or_else(|_| daemon.create_follower(&order))?;
        // After the session is there, so that an end which comes meanwhile finds it or is found.
        if cluster.has_ended(&key) {
            return daemon
                .remove(&session)
                .and(Err(Error::Conflict("the session has been stopped".into())));
        }
        session.follow(order).map(|()| report(&session, true))
    })
    .await
}

async fn end(State(daemon): State<Arc<Daemon>>, headers: HeaderMap) -> Result<Json<()>> {
    answer(move || {
        cluster(&daemon).note_end(key(&headers));
        daemon.session_of_run(key(&headers)).map_or(Ok(()), |session| daemon.remove(&session))
    })
    .await
}

async fn counters(Named(session): Named) -> Result<Json<BTreeMap<LinkId, [Counters; 2]>>> {
    answer(move || Ok(session.snapshot().running()?.meter.read()?)).await
}

async fn open_channel(
    Named(session): Named,
    Path(node): Path<u32>,
    request: Request,
) -> Result<Response> {
    let snapshot = session.snapshot();
    let running = snapshot.node(snapshot.station(&session.numbered(node)?.0)?)?;
    tokio::spawn(channel::serve(hyper::upgrade::on(request), running.channel.clone()));
    Ok((
        StatusCode::SWITCHING_PROTOCOLS,
        [(header::CONNECTION, "upgrade"), (header::UPGRADE, channel::PROTOCOL)],
    )
        .into_response())
}

impl Peer {
    /// Has it answer a client's request. A stream goes on for as long as it lasts, and so does a WebSocket.
    pub(crate) async fn relay(&self, mut request: Request) -> Result<Response> {
        let client = hyper::upgrade::on(&mut request);
        let path = request.uri().path_and_query().map_or("/", |path| path.as_str());
        // By the time that a handler has the request, its path has lost the prefix.
        let path = &format!("{PREFIX}{}", path.strip_prefix(PREFIX).unwrap_or(path));
        let mut onward = self.request(request.method().clone(), path);
        for (name, value) in request.headers().iter().filter(|(name, _)| {
            ![header::HOST, header::AUTHORIZATION].contains(name) && *name != SHARE_HEADER
        }) {
            onward = onward.header(name, value);
        }
        let onward =
            onward.body(request.into_body()).map_err(|why| Error::BadRequest(why.to_string()))?;
        let mut reply = self.courier.send(onward).await.map_err(|why| self.silent(why))?;
        if reply.status() == StatusCode::SWITCHING_PROTOCOLS {
            let server = hyper::upgrade::on(&mut reply);
            tokio::spawn(async {
                let (client, server) = (client.await.ok()?, server.await.ok()?);
                tokio::io::copy_bidirectional(&mut TokioIo::new(client), &mut TokioIo::new(server))
                    .await
                    .ok()
            });
        }
        Ok(reply.map(Body::new))
    }
}

/// Passes a request about a session on to the member that leads it.
pub(crate) async fn redirect(
    State(daemon): State<Arc<Daemon>>,
    request: Request,
    next: Next,
) -> Response {
    let path = request.uri().path().strip_prefix(PREFIX).unwrap_or_default();
    let (steps, is_read): (Vec<&str>, _) =
        (path.split('/').skip(1).collect(), request.method() == Method::GET);
    let (number, is_of_node) = match steps[..] {
        ["events"] => {
            (request.uri().query().and_then(|query| query.strip_prefix("session=")), false)
        }
        ["sessions", number, "nodes", _] | ["sessions", number, "nodes", _, "terminal"] => {
            (Some(number), is_read)
        }
        ["sessions", number, ..] => (Some(number), false),
        _ => (None, false),
    };
    let Some(id) =
        number.and_then(|number| number.parse().ok()).filter(|_| daemon.cluster().is_some())
    else {
        return next.run(request).await;
    };
    match blocking(move || find_leader(&daemon, id, is_read, is_of_node)).await {
        Ok(Some(peer)) => peer.relay(request).await.into_response(),
        Ok(None) => next.run(request).await,
        Err(error) => error.into_response(),
    }
}

/// `None` if the request is this machine's to answer. A follower has its own channel for each node, and
/// can show the session when the leader is lost.
fn find_leader(daemon: &Daemon, id: u32, is_read: bool, is_of_node: bool) -> Result<Option<Peer>> {
    let cluster = cluster(daemon);
    let Ok(session) = daemon.any_session(id) else {
        let record = cluster.register.as_ref().and_then(|register| register.records().remove(&id));
        let leader = record
            .map(|record| record.leader)
            .filter(|leader| leader.address != cluster.me.address);
        return Ok(leader.map(|leader| cluster.peer(&leader.name, leader.address, None)));
    };
    let Some(crew) = session.crew().filter(|crew| !crew.leads() && !is_of_node) else {
        return Ok(None);
    };
    let roster = crew.roster();
    match (lock(&crew.state).lost.contains(&roster.spread.leader), is_read) {
        (false, _) => return Ok(Some(crew.peer_at(&roster, roster.spread.leader))),
        (true, true) => return Ok(None),
        (true, false) => {}
    }
    crew.take_lead(&session).map(|()| None)
}
