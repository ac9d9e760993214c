//! Routes for what switches are doing.

use std::sync::Arc;

use api::{Failure, SwitchView};
use axum::Json;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{InPath, Named, NodePath, SessionPath},
    reply::{Reply, blocking},
};
use crate::Daemon;

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new().routes(routes!(list_switches)).routes(routes!(get_switch))
}

/// List the switches that have VLANs or a spanning tree, with the states of their ports
#[utoipa::path(get, path = "/sessions/{session}/switches", params(SessionPath), responses(
    (status = OK, description = "The switches", body = Vec<SwitchView>),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_switches(Named(session): Named) -> Reply<Json<Vec<SwitchView>>> {
    blocking(move || session.managed_switches().map(Json)).await
}

/// Describe any switch, with the addresses that it has learned
#[utoipa::path(get, path = "/sessions/{session}/switches/{node}", params(SessionPath, NodePath), responses(
    (status = OK, description = "The switch", body = SwitchView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_switch(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
) -> Reply<Json<SwitchView>> {
    blocking(move || session.switch(&path.node).map(Json)).await
}
