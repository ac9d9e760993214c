//! Routes for one node.

use std::sync::Arc;

use axum::Json;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    blocking,
    extract::{Body, InPath, Named, SessionPath},
};
use crate::{
    Daemon, Result,
    api::{ExecRequest, ExecResult, Failure, NodeView},
};

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new().routes(routes!(get_node)).routes(routes!(exec))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct NodePath {
    /// The node's name.
    node: String,
}

/// Describe a node
#[utoipa::path(get, path = "/sessions/{session}/nodes/{node}", params(SessionPath, NodePath), responses(
    (status = OK, description = "The node", body = NodeView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_node(Named(session): Named, InPath(path): InPath<NodePath>) -> Result<Json<NodeView>> {
    session.node(&path.node).map(Json)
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
) -> Result<Json<ExecResult>> {
    blocking(move || session.exec(&path.node, &request).map(Json)).await
}
