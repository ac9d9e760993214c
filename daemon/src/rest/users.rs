//! Routes for users who are not root.

use api::{Failure, Identity, PersonalLink, UserEdit, UserView};
use axum::{Extension, Json, http::StatusCode};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, InPath},
    reply::{Reply, blocking},
};
use crate::users::Actor;

/// They have no state, so that the listeners for users can serve them without having root's sessions.
pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> OpenApiRouter<S> {
    OpenApiRouter::new()
        .routes(routes!(identify))
        .routes(routes!(list_users))
        .routes(routes!(put_user, remove_user))
        .routes(routes!(issue_link, revoke_link))
        .routes(routes!(stop_user))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct UserPath {
    /// The user's name.
    user: String,
}

/// Say whom the daemon takes the caller for
#[utoipa::path(get, path = "/me", responses((status = OK, description = "The caller", body = Identity)))]
async fn identify(Extension(actor): Extension<Actor>) -> Reply<Json<Identity>> {
    blocking(move || Ok(Json(actor.identity()))).await
}

/// List the users
///
/// An administrator gets all, a teacher their students, and each user their own entry.
#[utoipa::path(get, path = "/users", responses(
    (status = OK, description = "The users, in order of name", body = [UserView]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_users(Extension(actor): Extension<Actor>) -> Reply<Json<Vec<UserView>>> {
    blocking(move || {
        let users = actor.users()?;
        let overseen = users.all().into_iter().filter(|user| actor.oversees(user));
        Ok(Json(overseen.map(|user| users.view(user)).collect()))
    })
    .await
}

/// Add a user, or change one
#[utoipa::path(put, path = "/users/{user}", params(UserPath), request_body = UserEdit, responses(
    (status = OK, description = "The user", body = UserView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn put_user(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<UserPath>,
    Body(edit): Body<UserEdit>,
) -> Reply<Json<UserView>> {
    let users = actor.administered_users()?.clone();
    blocking(move || Ok(Json(users.view(users.put(&path.user, edit)?)))).await
}

/// Remove a user, with their sessions and files
#[utoipa::path(delete, path = "/users/{user}", params(UserPath), responses(
    (status = NO_CONTENT, description = "Nothing of the user is left"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn remove_user(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<UserPath>,
) -> Reply<StatusCode> {
    let users = actor.administered_users()?.clone();
    blocking(move || users.remove(&path.user).map(|()| StatusCode::NO_CONTENT)).await
}

/// Issue a personal link, in place of any earlier one
#[utoipa::path(post, path = "/users/{user}/link", params(UserPath), responses(
    (status = OK, description = "The link", body = PersonalLink),
    (status = "default", description = "Why not", body = Failure),
))]
async fn issue_link(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<UserPath>,
) -> Reply<Json<PersonalLink>> {
    let users = actor.administered_users()?.clone();
    blocking(move || users.issue_link(&path.user).map(Json)).await
}

/// Revoke a personal link, and end the connections that have been made with it
#[utoipa::path(delete, path = "/users/{user}/link", params(UserPath), responses(
    (status = NO_CONTENT, description = "The user has no link"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn revoke_link(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<UserPath>,
) -> Reply<StatusCode> {
    let users = actor.administered_users()?.clone();
    blocking(move || users.revoke_link(&path.user).map(|()| StatusCode::NO_CONTENT)).await
}

/// Stop a user's daemon and sessions, which keep their work
#[utoipa::path(post, path = "/users/{user}/stop", params(UserPath), responses(
    (status = NO_CONTENT, description = "Nothing of the user's runs"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn stop_user(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<UserPath>,
) -> Reply<StatusCode> {
    blocking(move || {
        actor.users()?.stop(&actor.overseen(&path.user)?).map(|()| StatusCode::NO_CONTENT)
    })
    .await
}
