//! Routes for one node.

use std::sync::Arc;

use api::{
    Applied, EditOptions, ExecRequest, ExecResult, Failure, NewNode, NodeEdit, NodeView,
    RestartRequest, Restarted,
};
use axum::Json;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, InPath, InQuery, Named, NodePath, SessionPath},
    reply::{Reply, blocking},
    to_api,
};
use crate::Daemon;

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(add_node))
        .routes(routes!(get_node, change_node, delete_node))
        .routes(routes!(exec))
        .routes(routes!(restart))
        .routes(routes!(super::terminal::open_terminal))
}

/// Describe a node
#[utoipa::path(get, path = "/sessions/{session}/nodes/{node}", params(SessionPath, NodePath), responses(
    (status = OK, description = "The node", body = NodeView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_node(Named(session): Named, InPath(path): InPath<NodePath>) -> Reply<Json<NodeView>> {
    blocking(move || session.node(&path.node).map(Json)).await
}

/// Add a node
#[utoipa::path(post, path = "/sessions/{session}/nodes", params(SessionPath, EditOptions), request_body = NewNode, responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn add_node(
    Named(session): Named,
    InQuery(options): InQuery<EditOptions>,
    Body(node): Body<NewNode>,
) -> Reply<Json<Applied>> {
    blocking(move || session.add_node(node, options).map(to_api::applied)).await
}

/// Change a node's kernel settings, or a switch's spanning tree
#[utoipa::path(patch, path = "/sessions/{session}/nodes/{node}", params(SessionPath, NodePath, EditOptions),
    request_body = NodeEdit, responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn change_node(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
    InQuery(options): InQuery<EditOptions>,
    Body(edit): Body<NodeEdit>,
) -> Reply<Json<Applied>> {
    blocking(move || session.edit_node(path.node, edit, options).map(to_api::applied)).await
}

/// Remove a node, with its links and whatever else names it
#[utoipa::path(delete, path = "/sessions/{session}/nodes/{node}", params(SessionPath, NodePath, EditOptions), responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn delete_node(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
    InQuery(options): InQuery<EditOptions>,
) -> Reply<Json<Applied>> {
    blocking(move || session.delete_node(path.node, options).map(to_api::applied)).await
}

/// Run a command in a node
#[utoipa::path(post, path = "/sessions/{session}/nodes/{node}/exec", params(SessionPath, NodePath),
    request_body = ExecRequest, responses(
    (status = OK, description = "What it printed, and how it ended", body = ExecResult),
    (status = "default", description = "Why not", body = Failure),
))]
async fn exec(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
    Body(request): Body<ExecRequest>,
) -> Reply<Json<ExecResult>> {
    blocking(move || session.exec(&path.node, &request).map(Json)).await
}

/// Start nodes afresh, or whatever has ended
#[utoipa::path(post, path = "/sessions/{session}/restart", params(SessionPath), request_body = RestartRequest, responses(
    (status = OK, description = "What has been restarted", body = Restarted),
    (status = "default", description = "Why not", body = Failure),
))]
async fn restart(
    Named(session): Named,
    Body(request): Body<RestartRequest>,
) -> Reply<Json<Restarted>> {
    blocking(move || session.restart(request).map(Json)).await
}
