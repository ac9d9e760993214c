//! Passing a request about a session on to the member that leads it, or that the request names.

use std::sync::Arc;

use api::{MEMBER_HEADER, PREFIX};
use axum::{
    extract::{Query, Request, State},
    http::Method,
    middleware::Next,
    response::Response,
};

use super::{
    reply::{Reply, blocking},
    sessions::Urgency,
};
use crate::Daemon;

fn is_forced(request: &Request) -> bool {
    Query::<Urgency>::try_from_uri(request.uri()).is_ok_and(|urgency| urgency.force)
}

pub(super) async fn forward(
    State(daemon): State<Arc<Daemon>>,
    request: Request,
    next: Next,
) -> Reply<Response> {
    let path = request.uri().path().strip_prefix(PREFIX).unwrap_or_default();
    let steps: Vec<&str> = path.split('/').skip(1).collect();
    if let Some(name) = request.headers().get(MEMBER_HEADER) {
        let name = String::from_utf8_lossy(name.as_bytes()).into_owned();
        let is_offered = matches!(steps[..], ["sessions", ..] | ["events" | "daemon"]);
        let Some(cluster) = daemon.cluster.clone().filter(|_| is_offered) else {
            let why =
                format!("{MEMBER_HEADER} is for the sessions, events and daemons of a cluster");
            return Err(runtime::Error::InvalidArgument(why).into());
        };
        return Ok(match blocking(move || cluster.other_member(&name)).await? {
            Some(member) => member.relay(request).await?,
            None => next.run(request).await,
        });
    }
    let is_read = request.method() == Method::GET;
    let (number, is_of_node) = match steps[..] {
        ["events"] => {
            (request.uri().query().and_then(|query| query.strip_prefix("session=")), false)
        }
        ["sessions", number, "nodes", _] | ["sessions", number, "nodes", _, "terminal"] => {
            (Some(number), is_read)
        }
        // The leader may be what is stuck, so any member carries out a forced stop itself.
        ["sessions", _] if request.method() == Method::DELETE && is_forced(&request) => {
            (None, false)
        }
        ["sessions", number, ..] => (Some(number), false),
        _ => (None, false),
    };
    let id = number.and_then(|number| number.parse().ok());
    if let (Some(id), Some(cluster)) = (id, daemon.cluster.clone()) {
        let find = move || Ok(cluster.find_leader(&daemon.registry, id, is_of_node));
        if let Some(leader) = blocking(find).await? {
            return Ok(leader.relay(request).await?);
        }
    }
    Ok(next.run(request).await)
}
