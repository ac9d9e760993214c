//! The event stream.

use std::{sync::Arc, time::Duration};

use api::Event;
use axum::{
    extract::{
        State,
        ws::{Message, WebSocket, WebSocketUpgrade, rejection::WebSocketUpgradeRejection},
    },
    response::{IntoResponse, Response, Sse, sse},
};
use serde::{Deserialize, Serialize};
use tokio_stream::{
    Stream, StreamExt,
    wrappers::{BroadcastStream, errors::BroadcastStreamRecvError::Lagged},
};
use utoipa::IntoParams;

use super::{WEBSOCKET_PROTOCOL, extract::InQuery, to_api};
use crate::Daemon;

/// A proxy closes a connection that is silent for long.
const KEEP_ALIVE: Duration = Duration::from_secs(15);
/// A client has nothing to say.
const MAX_MESSAGE_BYTES: usize = 1024;

/// What a client is told.
#[derive(Serialize)]
#[serde(untagged)]
enum Item {
    Event(Event),
    Missed { lagged: u64 },
}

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
///
/// The route also opens as a WebSocket. Each text message is then one event, or `{"lagged": COUNT}`.
#[utoipa::path(get, path = "/events", params(Filter), responses(
    (status = OK, description = "The stream", content_type = "text/event-stream", body = Event),
))]
pub(super) async fn stream(
    State(daemon): State<Arc<Daemon>>,
    InQuery(filter): InQuery<Filter>,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Response {
    let items = BroadcastStream::new(daemon.registry.events()).filter_map(move |item| match item {
        Ok(event) if filter.session.is_some_and(|wanted| wanted != event.session) => None,
        Ok(event) => Some(Item::Event(to_api::event(event))),
        Err(Lagged(lagged)) => Some(Item::Missed { lagged }),
    });
    if let Ok(upgrade) = upgrade {
        let upgrade = upgrade.protocols([WEBSOCKET_PROTOCOL]).max_message_size(MAX_MESSAGE_BYTES);
        return upgrade.on_upgrade(async move |socket| _ = relay(items, socket).await);
    }
    let events = items.map(|item| match item {
        Item::Event(event) => sse::Event::default().json_data(event),
        Item::Missed { lagged } => sse::Event::default().event("lagged").json_data(lagged),
    });
    Sse::new(events).keep_alive(sse::KeepAlive::default()).into_response()
}

/// Sends `items` until the client leaves.
async fn relay(mut items: impl Stream<Item = Item> + Unpin, mut socket: WebSocket) -> Option<()> {
    loop {
        let message = tokio::select! {
            item = items.next() => Message::text(serde_json::to_string(&item?).ok()?),
            () = tokio::time::sleep(KEEP_ALIVE) => Message::Ping(Default::default()),
            received = socket.recv() => {
                received?.ok()?;
                continue;
            }
        };
        socket.send(message).await.ok()?;
    }
}
