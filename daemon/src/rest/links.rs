//! Routes for links.

use std::sync::Arc;

use api::{
    Applied, CaptureOptions, DirectionCounters, EditOptions, Failure, LatenessView, LinkEdit,
    LinkView, LogOptions,
};
use axum::{Json, response::Response};
use runtime::{Capture, LinkStream, Session};
use scenario::{Link, LinkId};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, InPath, InQuery, Named, SessionPath},
    reply::{Reply, blocking},
    streaming, to_api,
};
use crate::Daemon;

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(list_links, add_link))
        .routes(routes!(change_link, delete_link))
        .routes(routes!(capture))
        .routes(routes!(packet_log))
        .routes(routes!(get_counters))
        .routes(routes!(get_lateness))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct LinkPath {
    /// The link's number.
    link: u32,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Filter {
    /// Only this node's links.
    node: Option<String>,
}

/// List links
#[utoipa::path(get, path = "/sessions/{session}/links", params(SessionPath, Filter), responses(
    (status = OK, description = "The links", body = [LinkView]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_links(
    Named(session): Named,
    InQuery(filter): InQuery<Filter>,
) -> Reply<Json<Vec<LinkView>>> {
    blocking(move || session.links(filter.node.as_deref()).map(Json)).await
}

/// Add a link
#[utoipa::path(post, path = "/sessions/{session}/links", params(SessionPath, EditOptions), request_body = Link, responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn add_link(
    Named(session): Named,
    InQuery(options): InQuery<EditOptions>,
    Body(link): Body<Link>,
) -> Reply<Json<Applied>> {
    blocking(move || session.add_link(link, options).map(to_api::applied)).await
}

/// Change a link's options, or take it down or up
#[utoipa::path(patch, path = "/sessions/{session}/links/{link}", params(SessionPath, LinkPath, EditOptions),
    request_body = LinkEdit, responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn change_link(
    Named(session): Named,
    InPath(path): InPath<LinkPath>,
    InQuery(options): InQuery<EditOptions>,
    Body(edit): Body<LinkEdit>,
) -> Reply<Json<Applied>> {
    blocking(move || session.change_link(LinkId(path.link), edit, options).map(to_api::applied))
        .await
}

/// Remove a link
#[utoipa::path(delete, path = "/sessions/{session}/links/{link}", params(SessionPath, LinkPath, EditOptions), responses(
    (status = OK, description = "What has changed", body = Applied),
    (status = "default", description = "Why not", body = Failure),
))]
async fn delete_link(
    Named(session): Named,
    InPath(path): InPath<LinkPath>,
    InQuery(options): InQuery<EditOptions>,
) -> Reply<Json<Applied>> {
    blocking(move || session.delete_link(LinkId(path.link), options).map(to_api::applied)).await
}

/// Read the counters of each direction of each link
#[utoipa::path(get, path = "/sessions/{session}/counters", params(SessionPath), responses(
    (status = OK, description = "Two entries for each link", body = [DirectionCounters]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_counters(Named(session): Named) -> Reply<Json<Vec<DirectionCounters>>> {
    blocking(move || session.counters().map(Json)).await
}

/// Read how late the user-space engine has delivered frames
///
/// The figures are for the whole run so far. In a cluster they are those of the leader's machine.
#[utoipa::path(get, path = "/sessions/{session}/lateness", params(SessionPath), responses(
    (status = OK, description = "The median, the 99th percentile and the worst", body = LatenessView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_lateness(Named(session): Named) -> Reply<Json<LatenessView>> {
    blocking(move || session.lateness().map(Json)).await
}

/// Follow the per-packet log of one direction of a link
///
/// A stream of lines, which ends at a limit or with the link. The log is running once the reply's headers
/// have arrived. The link must be on the user-space engine.
#[utoipa::path(get, path = "/sessions/{session}/links/{link}/log", params(SessionPath, LinkPath, LogOptions), responses(
    (status = OK, description = "The log", content_type = "text/plain"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn packet_log(
    Named(session): Named,
    InPath(path): InPath<LinkPath>,
    InQuery(options): InQuery<LogOptions>,
    request: axum::extract::Request,
) -> Reply<Response> {
    let start = move |session: Arc<Session>, link| session.packet_log(link, &options);
    stream(session, LinkId(path.link), request, "text/plain; charset=utf-8", start).await
}

/// Capture a link's frames
///
/// A pcapng stream, which ends at a limit or with the link. The capture is running once the reply's
/// headers have arrived.
#[utoipa::path(get, path = "/sessions/{session}/links/{link}/capture", params(SessionPath, LinkPath, CaptureOptions), responses(
    (status = OK, description = "The frames", content_type = "application/x-pcapng"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn capture(
    Named(session): Named,
    InPath(path): InPath<LinkPath>,
    InQuery(options): InQuery<CaptureOptions>,
    request: axum::extract::Request,
) -> Reply<Response> {
    let start = move |session, link| Capture::start(session, link, &options);
    stream(session, LinkId(path.link), request, "application/x-pcapng", start).await
}

/// A reply whose body is the stream that `start` gives. If another machine has the
/// link, `request` is passed on to that.
async fn stream<S: LinkStream>(
    session: Arc<Session>,
    link: LinkId,
    request: axum::extract::Request,
    content_type: &'static str,
    start: impl FnOnce(Arc<Session>, LinkId) -> runtime::Result<S> + Send + 'static,
) -> Reply<Response> {
    let asked = session.clone();
    if let Some(link_owner) = blocking(move || cluster::link_owner(&asked, link)).await? {
        return Ok(link_owner.relay(request).await?);
    }
    let source = blocking(move || start(session, link)).await?;
    streaming::reply(source, content_type)
}
