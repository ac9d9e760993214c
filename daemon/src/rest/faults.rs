//! Routes for network partitions, and for pausing and killing nodes.

use std::sync::Arc;

use api::Failure;
use axum::{Json, http::StatusCode};
use scenario::{NetworkPartition, NodeAction};
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, InPath, Named, NodePath, SessionPath},
    reply::{Reply, blocking},
};
use crate::Daemon;

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(list_partitions, add_partition, heal))
        .routes(routes!(pause_node))
        .routes(routes!(resume_node))
        .routes(routes!(kill_node))
}

async fn done(work: impl FnOnce() -> runtime::Result<()> + Send + 'static) -> Reply<StatusCode> {
    blocking(work).await.map(|()| StatusCode::NO_CONTENT)
}

/// List the partitions that are in force
#[utoipa::path(get, path = "/sessions/{session}/partitions", params(SessionPath), responses(
    (status = OK, description = "The partitions, oldest first", body = [NetworkPartition]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_partitions(Named(session): Named) -> Reply<Json<Vec<NetworkPartition>>> {
    blocking(move || Ok(Json(session.snapshot().partitions().to_vec()))).await
}

/// Cut two groups of nodes apart
///
/// Partitions add up, and hold until they are healed or the session stops.
#[utoipa::path(post, path = "/sessions/{session}/partitions", params(SessionPath), request_body = NetworkPartition, responses(
    (status = NO_CONTENT, description = "It is in force"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn add_partition(
    Named(session): Named,
    Body(partition): Body<NetworkPartition>,
) -> Reply<StatusCode> {
    done(move || session.partition(partition)).await
}

/// Heal every partition
#[utoipa::path(delete, path = "/sessions/{session}/partitions", params(SessionPath), responses(
    (status = NO_CONTENT, description = "None is in force"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn heal(Named(session): Named) -> Reply<StatusCode> {
    done(move || session.heal()).await
}

/// Pause a node
///
/// Its processes are frozen, and its kernel goes on answering.
#[utoipa::path(post, path = "/sessions/{session}/nodes/{node}/pause", params(SessionPath, NodePath), responses(
    (status = NO_CONTENT, description = "It is done"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn pause_node(Named(session): Named, InPath(path): InPath<NodePath>) -> Reply<StatusCode> {
    done(move || session.control_node(path.node, NodeAction::Pause)).await
}

/// Resume a node
///
/// Its processes go on from where they were paused.
#[utoipa::path(post, path = "/sessions/{session}/nodes/{node}/resume", params(SessionPath, NodePath), responses(
    (status = NO_CONTENT, description = "It is done"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn resume_node(Named(session): Named, InPath(path): InPath<NodePath>) -> Reply<StatusCode> {
    done(move || session.control_node(path.node, NodeAction::Resume)).await
}

/// Kill a node
///
/// It ends as in a power cut. A restart brings it back, with its files.
#[utoipa::path(post, path = "/sessions/{session}/nodes/{node}/kill", params(SessionPath, NodePath), responses(
    (status = NO_CONTENT, description = "It is done"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn kill_node(Named(session): Named, InPath(path): InPath<NodePath>) -> Reply<StatusCode> {
    done(move || session.control_node(path.node, NodeAction::Kill)).await
}
