//! The routes of a user's daemon that only core-daemon calls.

use std::sync::Arc;

use api::TaskResult;
use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, State},
    routing::post,
};
use runtime::{Error, ErrorKind, events::EventKind};
use scenario::{Change, Network};

use super::{
    extract::Body,
    reply::{Reply, blocking},
};
use crate::{
    Daemon,
    users::{
        notices,
        private_api::{
            ALERT, ASSIGNMENT, CHECK, EDITS, FAULTS, HandedOut, HiddenFaults, TeachersChecks,
        },
    },
};

/// The keys of a node or a scenario that change as a student works, and make no task easier.
const HARMLESS_KEYS: [&str; 7] =
    ["position", "icon", "canvas", "saved", "name", "metadata", "record"];

pub(super) fn router(daemon: Arc<Daemon>) -> Router {
    Router::new()
        .route(ALERT, post(alert))
        .route(ASSIGNMENT, post(name_assignment))
        .route(FAULTS, post(hide_faults))
        .route(CHECK, post(check))
        .route(EDITS, post(list_edits))
        .layer(DefaultBodyLimit::max(formats::MAX_BYTES))
        .with_state(daemon)
}

/// It needs no thread, since a fork bomb may have left none.
async fn alert(State(daemon): State<Arc<Daemon>>, Body(message): Body<String>) -> Json<()> {
    let mut sessions = daemon.registry.sessions();
    sessions.retain(|session| session.is_live());
    sessions.iter().for_each(|session| session.emit(EventKind::Alert(message.clone().into())));
    if sessions.is_empty() {
        notices::leave(&daemon.registry, &message);
    }
    Json(())
}

async fn name_assignment(
    State(daemon): State<Arc<Daemon>>,
    Body(id): Body<u32>,
) -> Reply<Json<Option<String>>> {
    let session = daemon.registry.session(id)?;
    Ok(Json(session.with_network(|network| {
        network.scenario().metadata.get(scenario::ASSIGNMENT_KEY).cloned()
    })))
}

async fn hide_faults(
    State(daemon): State<Arc<Daemon>>,
    Body(hidden): Body<HiddenFaults>,
) -> Reply<Json<()>> {
    daemon.registry.session(hidden.session)?.hide_faults(hidden.faults);
    Ok(Json(()))
}

async fn check(
    State(daemon): State<Arc<Daemon>>,
    Body(given): Body<TeachersChecks>,
) -> Reply<Json<Vec<TaskResult>>> {
    blocking(move || {
        let session = daemon.registry.session(given.session)?;
        if given.has_faults && session.is_live() && !session.has_hidden_faults() {
            let why = "the lab has not been started as the teacher made it; stop it, and start it in the GUI or with corectl";
            return Err(Error::external(ErrorKind::WrongState, why));
        }
        session.check_given_tasks(given.tasks, &given.checks).map(Json)
    })
    .await
}

async fn list_edits(
    State(daemon): State<Arc<Daemon>>,
    Body(given): Body<HandedOut>,
) -> Reply<Json<Vec<String>>> {
    blocking(move || {
        let original = Network::resolve(given.scenario).map_err(Error::InvalidScenario)?;
        let session = daemon.registry.session(given.session)?;
        let mut edits = session.with_network(|now| original.differences(now));
        edits.retain_mut(|edit| {
            edit.keys.retain(|key| !HARMLESS_KEYS.contains(&key.as_str()));
            edit.change != Change::Change || !edit.keys.is_empty()
        });
        Ok(Json(edits.iter().map(ToString::to_string).collect()))
    })
    .await
}
