//! Routes for services.

use std::sync::Arc;

use api::{Failure, ServiceAction, ServiceInfo, ServiceView};
use axum::{Json, extract::State, http::StatusCode};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{InPath, Named, NodePath, SessionPath},
    reply::{Reply, blocking},
};
use crate::Daemon;

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(list_services))
        .routes(routes!(list_session_services))
        .routes(routes!(list_node_services))
        .routes(routes!(control_service))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct ActionPath {
    /// The node's name.
    node: String,
    /// The service's name.
    service: String,
    /// What to do.
    #[param(inline)]
    action: ServiceAction,
}

/// List the services that every session can use
#[utoipa::path(get, path = "/services", responses((status = OK, description = "The services", body = [ServiceInfo])))]
async fn list_services(State(daemon): State<Arc<Daemon>>) -> Reply<Json<Vec<ServiceInfo>>> {
    blocking(move || Ok(Json(daemon.registry.catalog()))).await
}

/// List the services that a session can use, its scenario's own included
#[utoipa::path(get, path = "/sessions/{session}/services", params(SessionPath), responses(
    (status = OK, description = "The services", body = [ServiceInfo]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_session_services(Named(session): Named) -> Reply<Json<Vec<ServiceInfo>>> {
    blocking(move || Ok(Json(session.catalog()))).await
}

/// Render a node's services
#[utoipa::path(get, path = "/sessions/{session}/nodes/{node}/services", params(SessionPath, NodePath), responses(
    (status = OK, description = "The services, in the order in which they start", body = [ServiceView]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_node_services(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
) -> Reply<Json<Vec<ServiceView>>> {
    blocking(move || session.services(&path.node).map(Json)).await
}

/// Start, stop, restart or validate a node's service
#[utoipa::path(post, path = "/sessions/{session}/nodes/{node}/services/{service}/{action}", params(SessionPath, ActionPath), responses(
    (status = NO_CONTENT, description = "It is done"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn control_service(
    Named(session): Named,
    InPath(path): InPath<ActionPath>,
) -> Reply<StatusCode> {
    blocking(move || session.control_service(&path.node, path.service, path.action))
        .await
        .map(|()| StatusCode::NO_CONTENT)
}
