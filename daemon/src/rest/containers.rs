//! Routes for the logs of nodes, and for the cache of images.

use std::sync::Arc;

use api::{Failure, ImageView, LogRequest, LogView};
use axum::Json;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{InPath, InQuery, Named, NodePath, SessionPath},
    reply::{Reply, blocking},
};
use crate::Daemon;

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new().routes(routes!(read_log)).routes(routes!(list_images, prune_images))
}

/// Read what a node's own command, or one of its services, has printed
///
/// To follow a log, ask again and again with the last reply's `next` as `from`.
#[utoipa::path(get, path = "/sessions/{session}/nodes/{node}/log", params(SessionPath, NodePath, LogRequest), responses(
    (status = OK, description = "A part of the log", body = LogView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn read_log(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
    InQuery(request): InQuery<LogRequest>,
) -> Reply<Json<LogView>> {
    blocking(move || session.log(&path.node, &request).map(Json)).await
}

/// List the images that have been unpacked on this machine
#[utoipa::path(get, path = "/images", responses(
    (status = OK, description = "The images, most recently used first", body = [ImageView]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_images() -> Reply<Json<Vec<ImageView>>> {
    blocking(|| runtime::list_images().map(Json)).await
}

/// Remove the unpacked images that no session has
#[utoipa::path(delete, path = "/images", responses(
    (status = OK, description = "The images that have been removed", body = [ImageView]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn prune_images() -> Reply<Json<Vec<ImageView>>> {
    blocking(|| runtime::prune_images().map(Json)).await
}
