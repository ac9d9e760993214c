//! Routes for the labs that teachers hand to their classes.

use std::sync::Arc;

use api::{AssignmentView, ClassProgress, Failure, NewAssignment, OpenedAssignment};
use axum::{
    Extension, Json,
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
};
use runtime::{Error, ErrorKind, Result};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, InPath, InQuery},
    reply::{Reply, blocking},
};
use crate::users::{Actor, assignments::Assignment, marks_as_csv};

pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> OpenApiRouter<S> {
    OpenApiRouter::new()
        .routes(routes!(list_assignments))
        .routes(routes!(hand_out, withdraw))
        .routes(routes!(open_assignment))
        .routes(routes!(get_progress))
        .routes(routes!(check_class))
        .routes(routes!(get_marks))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct AssignmentPath {
    /// The assignment's name.
    assignment: String,
}

impl AssignmentPath {
    /// Those of other classes are not there, as far as the caller can tell.
    fn find(&self, actor: &Actor) -> Result<Arc<Assignment>> {
        let found = actor.users()?.assignments.get(&self.assignment);
        let missing =
            || Error::NotFound(format!("there is no assignment `{:.100}`", self.assignment));
        found.filter(|own| actor.is_in(&own.class)).ok_or_else(missing)
    }

    fn find_taught(&self, actor: &Actor) -> Result<Arc<Assignment>> {
        let assignment = self.find(actor)?;
        actor.check_teaches(&assignment.class).map(|()| assignment)
    }
}

/// List the assignments of the caller's classes
#[utoipa::path(get, path = "/assignments", responses(
    (status = OK, description = "The assignments, in order of name", body = [AssignmentView]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn list_assignments(Extension(actor): Extension<Actor>) -> Reply<Json<Vec<AssignmentView>>> {
    let own = actor.users()?.assignments.all().into_iter().filter(|own| actor.is_in(&own.class));
    Ok(Json(own.map(|own| own.view(actor.user())).collect()))
}

/// Hand a lab to a class, or replace the one of that name
#[utoipa::path(put, path = "/assignments/{assignment}", params(AssignmentPath), request_body = NewAssignment, responses(
    (status = OK, description = "The assignment", body = AssignmentView),
    (status = "default", description = "Why not", body = Failure),
))]
async fn hand_out(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<AssignmentPath>,
    Body(request): Body<NewAssignment>,
) -> Reply<Json<AssignmentView>> {
    blocking(move || {
        let users = actor.users()?;
        actor.check_teaches(&request.class)?;
        if !actor.identity().classes.contains(&request.class) {
            let why = format!("no user is in a class `{:.100}`", request.class);
            return Err(Error::InvalidArgument(why));
        }
        Ok(Json(users.assignments.hand_out(&path.assignment, request)?.view(None)))
    })
    .await
}

/// Withdraw an assignment, with its marks
#[utoipa::path(delete, path = "/assignments/{assignment}", params(AssignmentPath), responses(
    (status = NO_CONTENT, description = "It is gone, and the students keep their sessions"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn withdraw(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<AssignmentPath>,
) -> Reply<StatusCode> {
    let assignment = path.find_taught(&actor)?;
    blocking(move || {
        actor.users()?.assignments.withdraw(&assignment).map(|()| StatusCode::NO_CONTENT)
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Whose {
    /// Finds this student's session, and makes none.
    student: Option<String>,
}

/// Find the caller's session for an assignment, or make it
#[utoipa::path(post, path = "/assignments/{assignment}/open", params(AssignmentPath, Whose), responses(
    (status = OK, description = "The session", body = OpenedAssignment),
    (status = "default", description = "Why not", body = Failure),
))]
async fn open_assignment(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<AssignmentPath>,
    InQuery(whose): InQuery<Whose>,
) -> Reply<Json<OpenedAssignment>> {
    let (users, assignment) = (actor.users()?, path.find(&actor)?);
    let session = match (whose.student, actor.user()) {
        (Some(name), _) => {
            let found = users.find_session(&actor.overseen(&name)?, &assignment).await?;
            found
                .ok_or_else(|| {
                    Error::NotFound(format!("{name} has no session for {}", assignment.name))
                })?
                .id
        }
        (None, Some(user)) => users.open_assignment(user, &assignment).await?,
        (None, None) => {
            let why = "an administrator has no copy of an assignment; name a student";
            return Err(Error::InvalidArgument(why.into()).into());
        }
    };
    Ok(Json(OpenedAssignment { session }))
}

/// Show how far each student had got at the last check
#[utoipa::path(get, path = "/assignments/{assignment}/progress", params(AssignmentPath), responses(
    (status = OK, description = "The class's progress", body = ClassProgress),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_progress(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<AssignmentPath>,
) -> Reply<Json<ClassProgress>> {
    Ok(Json(path.find_taught(&actor)?.progress(actor.users()?.all())))
}

/// Check the work of each student whose lab is running
#[utoipa::path(post, path = "/assignments/{assignment}/check", params(AssignmentPath), responses(
    (status = OK, description = "The class's progress", body = ClassProgress),
    (status = "default", description = "Why not", body = Failure),
))]
async fn check_class(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<AssignmentPath>,
) -> Reply<Json<ClassProgress>> {
    Ok(Json(actor.users()?.check_class(path.find_taught(&actor)?).await))
}

/// Export the marks
#[utoipa::path(get, path = "/assignments/{assignment}/marks", params(AssignmentPath), responses(
    (status = OK, description = "One row for each student", content_type = "text/csv"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn get_marks(
    Extension(actor): Extension<Actor>,
    InPath(path): InPath<AssignmentPath>,
) -> Reply<impl IntoResponse> {
    let progress = path.find_taught(&actor)?.progress(actor.users()?.all());
    let table = marks_as_csv(&progress).map_err(|why| Error::external(ErrorKind::Failed, why))?;
    Ok(([(CONTENT_TYPE, "text/csv; charset=utf-8")], table))
}
