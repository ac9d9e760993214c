//! Routes for positions, radios and scenario time.

use std::sync::Arc;

use api::{
    Applied, ClockAction, ClockView, Contacts, EditOptions, Failure, Moved, Moves, PlayerAction,
    TimelineView,
};
use axum::Json;
use scenario::RadioPair;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, InPath, InQuery, Named, NodePath, SessionPath},
    reply::{Reply, blocking},
    to_api,
};
use crate::Daemon;

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(move_nodes))
        .routes(routes!(list_contacts))
        .routes(routes!(set_pair))
        .routes(routes!(get_clock))
        .routes(routes!(control_clock))
        .routes(routes!(control_mobility))
        .routes(routes!(get_timeline))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct ClockPath {
    /// What to do.
    #[param(inline)]
    action: ClockAction,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct PlayerPath {
    /// The entry's name.
    name: String,
    /// What to do.
    #[param(inline)]
    action: PlayerAction,
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Skip {
    /// Leaves out this many results from the start.
    skip: usize,
}

/// Move nodes, all at once
///
/// Replies once contacts and computed routes have changed.
#[utoipa::path(post, path = "/sessions/{session}/moves", params(SessionPath), request_body = Moves, responses(
    (status = OK, description = "What has changed", body = Moved),
    (status = "default", description = "Why not", body = Failure),
))]
async fn move_nodes(Named(session): Named, Body(request): Body<Moves>) -> Reply<Json<Moved>> {
    blocking(move || session.move_nodes(request.moves).map(to_api::moved)).await
}

/// List the radios that hear each other, and what they have measured
#[utoipa::path(get, path = "/sessions/{session}/contacts", params(SessionPath), responses(
    (status = OK, description = "The contacts", body = Contacts),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_contacts(Named(session): Named) -> Reply<Json<Contacts>> {
    let reply = |(contacts, radios)| Json(Contacts { radios, ..to_api::contacts(contacts) });
    blocking(move || session.contacts().map(reply)).await
}

/// Link or unlink two nodes of a radio network, or give them options of their own
///
/// This replaces what held for the pair. With `nodes` alone, it follows the network again.
#[utoipa::path(put, path = "/sessions/{session}/nodes/{node}/pairs", params(SessionPath, NodePath, EditOptions),
    request_body = RadioPair, responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn set_pair(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
    InQuery(options): InQuery<EditOptions>,
    Body(pair): Body<RadioPair>,
) -> Reply<Json<Applied>> {
    blocking(move || session.set_pair(path.node, pair, options).map(to_api::applied)).await
}

/// Read the scenario clock
#[utoipa::path(get, path = "/sessions/{session}/clock", params(SessionPath), responses(
    (status = OK, description = "The clock", body = ClockView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_clock(Named(session): Named) -> Reply<Json<ClockView>> {
    blocking(move || session.clock().map(Json)).await
}

/// Pause or resume the scenario clock
#[utoipa::path(post, path = "/sessions/{session}/clock/{action}", params(SessionPath, ClockPath), responses(
    (status = OK, description = "The clock", body = ClockView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn control_clock(
    Named(session): Named,
    InPath(path): InPath<ClockPath>,
) -> Reply<Json<ClockView>> {
    blocking(move || session.control_clock(path.action).map(Json)).await
}

/// Start, pause or stop an entry of `mobility`
#[utoipa::path(post, path = "/sessions/{session}/mobility/{name}/{action}", params(SessionPath, PlayerPath), responses(
    (status = OK, description = "The clock", body = ClockView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn control_mobility(
    Named(session): Named,
    InPath(path): InPath<PlayerPath>,
) -> Reply<Json<ClockView>> {
    blocking(move || session.control_mobility(&path.name, path.action).map(Json)).await
}

/// Read what has come of the timeline
#[utoipa::path(get, path = "/sessions/{session}/timeline", params(SessionPath, Skip), responses(
    (status = OK, description = "The results so far", body = TimelineView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_timeline(
    Named(session): Named,
    InQuery(query): InQuery<Skip>,
) -> Reply<Json<TimelineView>> {
    blocking(move || session.timeline(query.skip).map(Json)).await
}
