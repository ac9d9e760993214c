//! The two listeners for users who are not root: a socket for members of `core-users`, and a port for browsers.
//!
//! Their router does not have the daemon, so no request to them can reach one of root's sessions.

use std::sync::Arc;

use api::{GuiRequest, GuiView, PREFIX};
use axum::{
    Extension, Json, Router,
    extract::{ConnectInfo, DefaultBodyLimit, Request, State},
    http::StatusCode,
    middleware::{Next, from_fn_with_state},
    response::Response,
    routing::post,
};
use runtime::{Error, Result};
use tokio::net::UnixListener;
use utoipa_axum::router::OpenApiRouter;

use super::{
    assignments,
    extract::Body,
    relaying,
    reply::{Reply, blocking},
    tcp::{self, Hosts},
    users,
};
use crate::{
    calls,
    listener::{ApiListener, Caller, bearer},
    users::{Actor, Users},
};

fn router() -> Router {
    let own: Router =
        OpenApiRouter::new().merge(users::routes()).merge(assignments::routes()).into();
    Router::new().nest(PREFIX, own).merge(relaying::routes()).fallback(relaying::to_own_daemon)
}

/// Has the routes take `request` as coming from `actor`.
fn attribute(request: &mut Request, actor: Actor) {
    // What core-daemon itself reads is outside the user's quota of memory, and only a teacher has a lab to send it.
    let is_teacher = actor.user().is_some_and(|user| user.is_teacher);
    DefaultBodyLimit::max(if is_teacher { formats::MAX_BYTES } else { 4096 }).apply(request);
    request.extensions_mut().insert(actor);
}

/// Serves the members of `core-users`, who are known by their accounts.
pub(crate) async fn serve_socket(users: Arc<Users>, listener: UnixListener) -> std::io::Result<()> {
    let router = router()
        .route(&format!("{PREFIX}/gui"), post(issue_own_link).delete(revoke_own_link))
        .layer(from_fn_with_state(users, admit_account));
    let service = router.into_make_service_with_connect_info::<Caller>();
    axum::serve(ApiListener::on_socket(listener), service).await
}

async fn admit_account(
    State(users): State<Arc<Users>>,
    ConnectInfo(caller): ConnectInfo<Caller>,
    mut request: Request,
    next: Next,
) -> Reply<Response> {
    let uid = caller.admit(None)?;
    let actor = blocking(move || {
        let user = users.of_account(uid)?;
        // `corectl exec` only reads where a node's channel is.
        users.note_activity(&user);
        Ok(Actor::of(users, user))
    });
    attribute(&mut request, actor.await?);
    Ok(next.run(request).await)
}

fn own_name(actor: &Actor) -> &str {
    actor.user().map_or("", |user| &user.name)
}

/// That is what `corectl gui` does for a user.
async fn issue_own_link(
    Extension(actor): Extension<Actor>,
    Body(request): Body<GuiRequest>,
) -> Reply<Json<GuiView>> {
    if request.port.is_some() {
        return Err(
            Error::InvalidArgument("users share one port, which core.conf sets".into()).into()
        );
    }
    blocking(move || Ok(Json(GuiView { url: actor.users()?.issue_link(own_name(&actor))?.url })))
        .await
}

async fn revoke_own_link(Extension(actor): Extension<Actor>) -> Reply<StatusCode> {
    blocking(move || actor.users()?.revoke_link(own_name(&actor)).map(|()| StatusCode::NO_CONTENT))
        .await
}

/// Serves the GUI and the API to those who have a personal link, or whom a reverse proxy names.
pub(crate) async fn serve_port(users: Arc<Users>, listener: ApiListener) -> std::io::Result<()> {
    let router = router().layer(from_fn_with_state(users, admit_signed_in));
    axum::serve(listener, router.into_make_service_with_connect_info::<Caller>()).await
}

async fn admit_signed_in(
    State(users): State<Arc<Users>>,
    ConnectInfo(caller): ConnectInfo<Caller>,
    mut request: Request,
    next: Next,
) -> Response {
    let headers = request.headers().clone();
    let signed_in: Result<_> = calls::urgent(move || {
        let authorization = tcp::authorization(&headers);
        let (user, token) = users.sign_in(authorization.as_ref().and_then(bearer), &headers)?;
        caller.note_sign_in(token)?;
        Ok(Actor::of(users, user))
    })
    .await;
    let admitted = signed_in.map(|actor| attribute(&mut request, actor));
    tcp::answer(request, Hosts::Any, admitted, next).await
}
