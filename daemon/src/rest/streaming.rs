//! Replies whose body comes bit by bit.

use std::{convert::Infallible, time::Duration};

use axum::{
    body::Body as Stream,
    http::header::CONTENT_TYPE,
    response::{IntoResponse, Response},
};
use kernel::Context;
use runtime::LinkStream;
use tokio::sync::mpsc::{self, error::TrySendError};
use tokio_stream::{StreamExt, wrappers::ReceiverStream};

use super::reply::Reply;

/// A reply whose body is `source`, sent from a thread of its own.
pub(super) fn reply(source: impl LinkStream, content_type: &'static str) -> Reply<Response> {
    let (client, chunks) = mpsc::channel(16);
    std::thread::Builder::new()
        .name("stream".into())
        .spawn(move || feed(source, &client))
        .doing("start a thread")?;
    Ok((
        [(CONTENT_TYPE, content_type)],
        Stream::from_stream(ReceiverStream::new(chunks).map(Ok::<_, Infallible>)),
    )
        .into_response())
}

/// A client that does not read loses frames, and keeps nothing of a session that has stopped.
fn feed(mut source: impl LinkStream, client: &mpsc::Sender<Vec<u8>>) {
    while let Some(mut chunk) = source.next_chunk().filter(|_| !client.is_closed()) {
        while !chunk.is_empty() {
            chunk = match client.try_send(chunk) {
                Ok(()) => break,
                Err(TrySendError::Full(chunk)) if source.is_live() => chunk,
                Err(_) => return,
            };
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
