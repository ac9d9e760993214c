//! Passing a request on to a user's own daemon.
//!
//! A teacher's browser may be at one end and a student's program at the other. So only the headers that the API
//! needs go either way: no token goes in, and no cookie, redirect or page that could run comes out.

use std::sync::Arc;

use api::{MEMBER_HEADER, PREFIX};
use axum::{
    Extension, Json, Router,
    body::Body,
    extract::Request,
    http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header::*},
    response::{IntoResponse, Response},
    routing::any,
};
use host::users::User;
use hyper_util::rt::TokioIo;
use runtime::Error;

use super::{WEBSOCKET_PROTOCOL, extract::InPath, reply::Reply};
use crate::users::{Actor, Users, pump};

const INWARD: [HeaderName; 9] = [
    ACCEPT,
    CONNECTION,
    CONTENT_LENGTH,
    CONTENT_TYPE,
    IF_MATCH,
    SEC_WEBSOCKET_KEY,
    SEC_WEBSOCKET_VERSION,
    UPGRADE,
    HeaderName::from_static(MEMBER_HEADER),
];
const OUTWARD: [HeaderName; 7] =
    [ALLOW, CONNECTION, CONTENT_TYPE, ETAG, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_PROTOCOL, UPGRADE];

/// Under `/as/USER` is the whole API of that user's daemon.
pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route(&format!("{PREFIX}/as/{{user}}/{{*rest}}"), any(to_other_daemon))
}

async fn to_other_daemon(
    Extension(actor): Extension<Actor>,
    InPath((name, _)): InPath<(String, String)>,
    request: Request,
) -> Reply<Response> {
    // The rest is taken as it was sent, since decoding it would change its steps.
    let rest = target(&request).splitn(6, '/').last().unwrap_or_default();
    let target = format!("{PREFIX}/{rest}");
    relay(actor.users()?, &actor.overseen(&name)?, &target, request).await
}

/// Answers whatever core-daemon does not answer itself for a user.
pub(super) async fn to_own_daemon(
    Extension(actor): Extension<Actor>,
    request: Request,
) -> Reply<Response> {
    let path = target(&request).to_owned();
    let is_public = path.starts_with(&format!("{PREFIX}/")) || request.uri().path() == "/metrics";
    match actor.user().filter(|_| is_public) {
        Some(user) => relay(actor.users()?, user, &path, request).await,
        None => Err(super::reply::no_such_route()),
    }
}

fn target(request: &Request) -> &str {
    request.uri().path_and_query().map_or("/", |own| own.as_str())
}

fn only(names: &[HeaderName], headers: &HeaderMap) -> HeaderMap {
    names.iter().filter_map(|name| Some((name.clone(), headers.get(name)?.clone()))).collect()
}

async fn relay(users: &Arc<Users>, user: &User, target: &str, request: Request) -> Reply<Response> {
    let path = target.split('?').next().unwrap_or_default();
    let steps = Vec::from_iter(path.strip_prefix(PREFIX).unwrap_or_default().split('/').skip(1));
    // An open page reads all the time, whether or not anyone is there.
    if request.method() != Method::GET {
        users.note_activity(user);
    }
    let session = steps.get(1).and_then(|number| number.parse().ok());
    match (request.method(), &steps[..], session) {
        (_, ["gui"], _) => {
            return Err(Error::PermissionDenied(
                "a user reaches the GUI by a personal link".into(),
            )
            .into());
        }
        (&Method::POST, ["sessions", _, "start" | "restart"], Some(session)) => {
            users.give_faults(user, session).await?
        }
        (&Method::POST, ["sessions", _, "tasks", "check"], Some(session)) => {
            if let Some(assignment) = users.assignment_of(user, session).await? {
                return Ok(
                    Json(users.check_work(user, session, &assignment).await?).into_response()
                );
            }
        }
        _ => {}
    }
    exchange(users, user, (target, steps.last() == Some(&"terminal")), request).await
}

async fn exchange(
    users: &Arc<Users>,
    user: &User,
    (target, is_terminal): (&str, bool),
    mut request: Request,
) -> Reply<Response> {
    let client = hyper::upgrade::on(&mut request);
    let mut headers = only(&INWARD, request.headers());
    headers.insert(HOST, HeaderValue::from_static("localhost"));
    // The client's own list has its token.
    if request.headers().contains_key(SEC_WEBSOCKET_PROTOCOL) {
        headers.insert(SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(WEBSOCKET_PROTOCOL));
    }
    let onward = Request::builder().method(request.method()).uri(target).body(request.into_body());
    let mut onward = onward.map_err(|why| Error::InvalidArgument(why.to_string()))?;
    *onward.headers_mut() = headers;
    let (mut reply, permit) = users.send(user, onward).await?;
    if reply.status() == StatusCode::SWITCHING_PROTOCOLS {
        let server = hyper::upgrade::on(&mut reply);
        let (users, user) = (users.clone(), user.clone());
        tokio::spawn(async move {
            if let (Ok(client), Ok(server)) = (client.await, server.await) {
                let on_input = || {
                    if is_terminal {
                        users.note_activity(&user)
                    }
                };
                pump(TokioIo::new(client), TokioIo::new(server), on_input).await;
            }
            drop(permit);
        });
    }
    let mut headers = only(&OUTWARD, reply.headers());
    headers
        .insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static("sandbox; default-src 'none'"));
    Ok((reply.status(), headers, Body::new(reply.into_body())).into_response())
}
