//! The event stream.

use std::sync::Arc;

use api::Event;
use axum::{
    extract::State,
    response::{IntoResponse, Sse, sse},
};
use serde::Deserialize;
use tokio_stream::{
    StreamExt,
    wrappers::{BroadcastStream, errors::BroadcastStreamRecvError::Lagged},
};
use utoipa::IntoParams;

use super::{extract::InQuery, to_api};
use crate::Daemon;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct Filter {
    /// Only this session's events.
    session: Option<u32>,
}

/// Follow events
///
/// Server-sent events, each with one JSON object as its data. A client that reads too slowly gets
/// an event named `lagged`, whose data is the number of events that it missed.
#[utoipa::path(get, path = "/events", params(Filter), responses(
    (status = OK, description = "The stream", content_type = "text/event-stream", body = Event),
))]
pub(super) async fn stream(
    State(daemon): State<Arc<Daemon>>,
    InQuery(filter): InQuery<Filter>,
) -> impl IntoResponse {
    let events =
        BroadcastStream::new(daemon.registry.events()).filter_map(move |event| match event {
            Ok(event) if filter.session.is_some_and(|wanted| wanted != event.session) => None,
            Ok(event) => Some(sse::Event::default().json_data(to_api::event(event))),
            Err(Lagged(missed)) => Some(sse::Event::default().event("lagged").json_data(missed)),
        });
    Sse::new(events).keep_alive(sse::KeepAlive::default())
}
