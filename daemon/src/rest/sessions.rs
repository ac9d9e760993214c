//! Routes for whole sessions.

use std::{
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    sync::Arc,
};

use api::{
    Applied, CheckResult, EditOptions, Failure, NewSession, PingRequest, PingResult,
    SessionSummary, SessionView, TaskResult, TraceRequest, Traceroute,
};
use axum::{
    Json,
    extract::{ConnectInfo, State},
    http::{
        HeaderMap, StatusCode,
        header::{ETAG, IF_MATCH},
    },
    response::{IntoResponse, Response},
};
use runtime::{Error, ErrorKind};
use scenario::Scenario;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, Caller, InPath, InQuery, Named, SessionPath},
    reply::{Refusal, Reply, blocking},
    to_api,
};
use crate::{Daemon, calls::urgent};

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(list_sessions, create_session))
        .routes(routes!(get_session, delete_session))
        .routes(routes!(start_session))
        .routes(routes!(stop_session))
        .routes(routes!(get_scenario, apply_scenario))
        .routes(routes!(ping))
        .routes(routes!(trace))
        .routes(routes!(run_checks))
        .routes(routes!(check_tasks))
}

/// List the sessions
#[utoipa::path(get, path = "/sessions", responses(
    (status = OK, description = "The sessions", body = [SessionSummary]),
))]
async fn list_sessions(State(daemon): State<Arc<Daemon>>) -> Reply<Json<Vec<SessionSummary>>> {
    blocking(move || Ok(Json(daemon.summaries()))).await
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct ChosenNumber {
    /// The session's number. Default: the lowest that is free.
    #[param(value_type = Option<u32>, minimum = 1)]
    id: Option<std::num::NonZeroU32>,
}

/// Make a session, without starting it
#[utoipa::path(post, path = "/sessions", params(ChosenNumber), request_body = NewSession, responses(
    (status = CREATED, description = "The session, in the definition state", body = SessionView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn create_session(
    State(daemon): State<Arc<Daemon>>,
    ConnectInfo(Caller(caller)): ConnectInfo<Caller>,
    InQuery(ChosenNumber { id }): InQuery<ChosenNumber>,
    Body(request): Body<NewSession>,
) -> Reply<(StatusCode, Json<SessionView>)> {
    let caller = caller.ok_or_else(|| Error::PermissionDenied("the caller is unknown".into()))?;
    blocking(move || {
        let session = daemon.registry.create_numbered(request, caller, id.map(u32::from))?;
        Ok((StatusCode::CREATED, Json(session.view())))
    })
    .await
}

/// Describe a session, with its nodes and links
#[utoipa::path(get, path = "/sessions/{session}", params(SessionPath), responses(
    (status = OK, description = "The session", body = SessionView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_session(Named(session): Named) -> Reply<Json<SessionView>> {
    blocking(move || Ok(Json(session.view()))).await
}

#[derive(Default, serde::Deserialize, utoipa::IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct Urgency {
    /// Cuts its hooks short, and does not wait for anything that is stuck or for a machine that is silent.
    pub force: bool,
}

/// Stop a session and forget it
#[utoipa::path(delete, path = "/sessions/{session}", params(SessionPath, Urgency), responses(
    (status = NO_CONTENT, description = "Nothing of it is left"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn delete_session(
    State(daemon): State<Arc<Daemon>>,
    named: Reply<Named>,
    InPath(path): InPath<SessionPath>,
    InQuery(urgency): InQuery<Urgency>,
) -> Reply<StatusCode> {
    if urgency.force {
        urgent(move || daemon.force_delete(path.session)).await?;
    } else {
        let Named(session) = named?;
        blocking(move || daemon.delete(session.id())).await?;
    }
    Ok(StatusCode::NO_CONTENT)
}

/// Start a session
///
/// Replies once IPv4 and IPv6 work and the runtime hooks have ended. A failed start is undone.
#[utoipa::path(post, path = "/sessions/{session}/start", params(SessionPath), responses(
    (status = OK, description = "The session, in the runtime state", body = SessionSummary),
    (status = "default", description = "Why not", body = Failure),
))]
async fn start_session(Named(session): Named) -> Reply<Json<SessionSummary>> {
    blocking(move || session.start().map(|()| Json(session.summary()))).await
}

/// Stop a session, which can then be started again
#[utoipa::path(post, path = "/sessions/{session}/stop", params(SessionPath), responses(
    (status = OK, description = "The session, in the shutdown state", body = SessionSummary),
    (status = "default", description = "Why not", body = Failure),
))]
async fn stop_session(Named(session): Named) -> Reply<Json<SessionSummary>> {
    blocking(move || session.stop().map(|()| Json(session.summary()))).await
}

/// Get a session's scenario, with every assigned number, name and address written out
#[utoipa::path(get, path = "/sessions/{session}/scenario", params(SessionPath), responses(
    (status = OK, description = "The scenario", body = Scenario),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_scenario(Named(session): Named) -> Reply<Response> {
    blocking(move || {
        let scenario = session.scenario();
        Ok(([(ETAG, tag(&scenario))], Json(scenario)).into_response())
    })
    .await
}

fn tag(scenario: &Scenario) -> String {
    let hash =
        BuildHasherDefault::<DefaultHasher>::default().hash_one(serde_json::to_vec(scenario).ok());
    format!("\"{hash:x}\"")
}

/// Make a session match a scenario, touching only what differs
///
/// With `If-Match`, only if the session's scenario still has that `ETag`.
#[utoipa::path(put, path = "/sessions/{session}/scenario", params(SessionPath, EditOptions), request_body = Scenario, responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn apply_scenario(
    Named(session): Named,
    InQuery(options): InQuery<EditOptions>,
    headers: HeaderMap,
    Body(scenario): Body<Scenario>,
) -> Reply<Response> {
    let read = headers.get(IF_MATCH).filter(|read| *read != "*").cloned();
    let is_as_read = |now: &runtime::Snapshot| read.is_none_or(|read| read == tag(&now.scenario()));
    Ok(match blocking(move || session.apply_if(is_as_read, scenario, options)).await? {
        Some(applied) => to_api::applied(applied).into_response(),
        None => (
            StatusCode::PRECONDITION_FAILED,
            Refusal(Error::external(
                ErrorKind::WrongState,
                "the scenario has changed since it was read",
            )),
        )
            .into_response(),
    })
}

/// Trace the path from one node to another
#[utoipa::path(post, path = "/sessions/{session}/trace", params(SessionPath), request_body = TraceRequest, responses(
    (status = OK, description = "The path", body = Traceroute),
    (status = "default", description = "Why not", body = Failure),
))]
async fn trace(
    Named(session): Named,
    Body(request): Body<TraceRequest>,
) -> Reply<Json<Traceroute>> {
    blocking(move || session.traceroute(&request).map(Json)).await
}

/// Ping between nodes
#[utoipa::path(post, path = "/sessions/{session}/ping", params(SessionPath), request_body = PingRequest, responses(
    (status = OK, description = "One result for each pair", body = [PingResult]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn ping(
    Named(session): Named,
    Body(request): Body<PingRequest>,
) -> Reply<Json<Vec<PingResult>>> {
    blocking(move || session.ping(&request).map(Json)).await
}

/// Run the scenario's checks
#[utoipa::path(post, path = "/sessions/{session}/checks", params(SessionPath), responses(
    (status = OK, description = "One result for each check", body = [CheckResult]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn run_checks(Named(session): Named) -> Reply<Json<Vec<CheckResult>>> {
    blocking(move || session.run_checks().map(Json)).await
}

/// Check each of the scenario's tasks
#[utoipa::path(post, path = "/sessions/{session}/tasks/check", params(SessionPath), responses(
    (status = OK, description = "How each stands, in the scenario's order", body = [TaskResult]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn check_tasks(Named(session): Named) -> Reply<Json<Vec<TaskResult>>> {
    blocking(move || session.check_tasks().map(Json)).await
}
