//! Routes for flows, and for what a recording reads from nodes.

use std::{fs::File, io::Read, sync::Arc};

use api::{Applied, EditOptions, Failure, FlowSamples, FlowView, NodeUsage, RouteChange};
use axum::{
    Json,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use kernel::Context;
use scenario::Flow;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, InPath, InQuery, Named, NodePath, SessionPath},
    reply::{Reply, blocking},
    streaming, to_api,
};
use crate::Daemon;

/// The most bytes of a file in one reply.
const MAX_FILE_BYTES: u64 = 16 << 20;

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(list_flows, add_flow))
        .routes(routes!(delete_flow))
        .routes(routes!(start_flow))
        .routes(routes!(get_samples))
        .routes(routes!(get_usage))
        .routes(routes!(route_log))
        .routes(routes!(read_file))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct FlowPath {
    /// The flow's name.
    flow: String,
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Position {
    /// The `next` of an earlier reply. Default: the start.
    from: u64,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct FilePart {
    /// The file's path in the node, absolute or in the node's folder.
    path: String,
    /// The byte to start at. Default 0.
    from: Option<u64>,
}

/// List the flows, with what they have measured
#[utoipa::path(get, path = "/sessions/{session}/flows", params(SessionPath), responses(
    (status = OK, description = "The flows", body = [FlowView]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_flows(Named(session): Named) -> Reply<Json<Vec<FlowView>>> {
    blocking(move || session.flows().map(Json)).await
}

/// Add a flow
///
/// In a running session it starts at once, unless it is `manual` or its time has not come.
#[utoipa::path(post, path = "/sessions/{session}/flows", params(SessionPath, EditOptions), request_body = Flow, responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn add_flow(
    Named(session): Named,
    InQuery(options): InQuery<EditOptions>,
    Body(flow): Body<Flow>,
) -> Reply<Json<Applied>> {
    blocking(move || session.add_flow(flow, options).map(to_api::applied)).await
}

/// End and remove a flow, with the checks on it
#[utoipa::path(delete, path = "/sessions/{session}/flows/{flow}", params(SessionPath, FlowPath, EditOptions), responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn delete_flow(
    Named(session): Named,
    InPath(path): InPath<FlowPath>,
    InQuery(options): InQuery<EditOptions>,
) -> Reply<Json<Applied>> {
    blocking(move || session.delete_flow(path.flow, options).map(to_api::applied)).await
}

/// Start a flow now
///
/// One that has run before starts afresh.
#[utoipa::path(post, path = "/sessions/{session}/flows/{flow}/start", params(SessionPath, FlowPath), responses(
    (status = NO_CONTENT, description = "It has started"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn start_flow(Named(session): Named, InPath(path): InPath<FlowPath>) -> Reply<StatusCode> {
    blocking(move || session.start_flow(path.flow).map(|()| StatusCode::NO_CONTENT)).await
}

/// Read a part of a flow's time series
#[utoipa::path(get, path = "/sessions/{session}/flows/{flow}/samples", params(SessionPath, FlowPath, Position), responses(
    (status = OK, description = "The samples; none if there are no more for now", body = FlowSamples),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_samples(
    Named(session): Named,
    InPath(path): InPath<FlowPath>,
    InQuery(Position { from }): InQuery<Position>,
) -> Reply<Json<FlowSamples>> {
    blocking(move || session.flow_samples(&path.flow, from).map(Json)).await
}

/// Read the CPU time that each node has used
#[utoipa::path(get, path = "/sessions/{session}/usage", params(SessionPath), responses(
    (status = OK, description = "The running nodes", body = [NodeUsage]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_usage(Named(session): Named) -> Reply<Json<Vec<NodeUsage>>> {
    blocking(move || session.usage().map(Json)).await
}

/// Follow the changes to the nodes' routes
///
/// A stream with one JSON object on each line, which ends with the run.
#[utoipa::path(get, path = "/sessions/{session}/routes/log", params(SessionPath), responses(
    (status = OK, description = "The changes", content_type = "application/x-ndjson", body = RouteChange),
    (status = "default", description = "Why not", body = Failure),
))]
async fn route_log(Named(session): Named) -> Reply<Response> {
    streaming::reply(blocking(move || session.route_log()).await?, "application/x-ndjson")
}

/// Read up to 16 MiB of a file in a node
#[utoipa::path(get, path = "/sessions/{session}/nodes/{node}/file", params(SessionPath, NodePath, FilePart), responses(
    (status = OK, description = "The bytes; none at the file's end", content_type = "application/octet-stream"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn read_file(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
    InQuery(part): InQuery<FilePart>,
) -> Reply<impl IntoResponse> {
    let read = move || {
        let file = session.open_file(&path.node, &part.path)?;
        Ok(read_part(file, part.from.unwrap_or(0)).doing(format_args!("read {}", part.path))?)
    };
    Ok(([(CONTENT_TYPE, "application/octet-stream")], blocking(read).await?))
}

fn read_part(mut file: File, from: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::Seek::seek(&mut file, std::io::SeekFrom::Start(from))?;
    file.take(MAX_FILE_BYTES).read_to_end(&mut bytes).map(|_| bytes)
}
